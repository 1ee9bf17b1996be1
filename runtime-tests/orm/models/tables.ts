import { decimal, integer, json, table, text, timestamp } from "aludel";

export const users = table("users", {
  id: integer().primaryKey().generated(),
  name: text().unique(),
  bossId: integer()
    .named("boss_id")
    .nullable()
    .references(() => users.c.id),
  karma: integer().default(5),
  bio: text().nullable(),
  settings: json<{ tags: string[]; theme?: string }>().nullable(),
  seenAt: timestamp().named("seen_at").nullable(),
});

export const posts = table("posts", {
  id: integer().primaryKey().generated(),
  userId: integer()
    .named("user_id")
    .references(() => users.c.id),
  editorId: integer()
    .named("editor_id")
    .nullable()
    .references(() => users.c.id),
  title: text(),
  price: decimal(8, 2).nullable(),
});

export const comments = table("comments", {
  id: integer().primaryKey().generated(),
  postId: integer()
    .named("post_id")
    .references(() => posts.c.id),
  body: text(),
});

export const profiles = table("profiles", {
  id: integer().primaryKey().generated(),
  userId: integer()
    .named("user_id")
    .nullable()
    .unique()
    .references(() => users.c.id),
  motto: text(),
});

export const tags = table("tags", { id: integer().primaryKey().generated(), name: text() });

export const postTags = table("post_tags", {
  postId: integer()
    .named("post_id")
    .primaryKey()
    .references(() => posts.c.id),
  tagId: integer()
    .named("tag_id")
    .primaryKey()
    .references(() => tags.c.id),
});

export const blogTables = [users, posts, comments, profiles, tags, postTags];
