import { createEngine, decimal, foreignKey, integer, table, text } from "aludel";
import { Session } from "aludel/orm";
import { postgres } from "aludel/postgres";

const id = () => integer().primaryKey().generated();

export const users = table("users", {
  id: id(),
  name: text(),
  bio: text().nullable(),
  bossId: integer()
    .nullable()
    .references(() => users.c.id),
});
export const posts = table("posts", {
  id: id(),
  userId: integer().references(() => users.c.id),
  title: text(),
  price: decimal(8, 2).default("0"),
});
export const comments = table("comments", { id: id(), postId: integer().references(() => posts.c.id), body: text() });
export const tags = table("tags", { id: id(), word: text() });
export const postTags = table("post_tags", {
  postId: integer().references(() => posts.c.id),
  tagId: integer().references(() => tags.c.id),
});
export const profiles = table("profiles", {
  userId: integer()
    .primaryKey()
    .references(() => users.c.id),
  motto: text(),
});
export const messages = table("messages", {
  id: id(),
  fromId: integer().references(() => users.c.id),
  toId: integer()
    .nullable()
    .references(() => users.c.id),
});
export const folders = table(
  "folders",
  { accountId: integer().primaryKey(), folderId: integer().primaryKey(), parentId: integer().nullable() },
  (c) => [foreignKey([c.accountId, c.parentId], () => [folders.c.accountId, folders.c.folderId])],
);

export const session = new Session(createEngine(postgres()));
