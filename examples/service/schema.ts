import { index, integer, naming, text, timestamp, varchar } from "aludel";

const { table } = naming("snake_case");

const id = () => integer().primaryKey().generated();
const account = () => integer().references(() => accounts.c.id);
const article = () => integer().references(() => articles.c.id);

export const accounts = table("accounts", {
  id: id(),
  email: varchar(200).unique(),
  name: varchar(80),
  bio: varchar(500).nullable(),
  role: varchar(10).default("writer"),
  logins: integer().default(0),
  passwordHash: text(),
});

export const tokens = table("tokens", { hash: varchar(64).primaryKey(), accountId: account() });

export const articles = table(
  "articles",
  {
    id: id(),
    authorId: account(),
    title: varchar(200),
    body: text(),
    writtenAt: timestamp().clientDefault(() => new Date()),
    version: integer(),
    deletedAt: timestamp().nullable(),
  },
  (c) => [index(c.authorId), index(c.writtenAt, c.id)],
);

export const tags = table("tags", { name: varchar(30).primaryKey() });

export const articleTags = table("article_tags", {
  articleId: article().primaryKey(),
  tagName: varchar(30)
    .primaryKey()
    .references(() => tags.c.name),
});

export const favourites = table("favourites", { articleId: article().primaryKey(), accountId: account().primaryKey() });

export const follows = table("follows", { followerId: account().primaryKey(), authorId: account().primaryKey() });
