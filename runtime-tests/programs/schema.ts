// What generated programs use. They are compiled against this file, and then run with its exports.
import {
  bigint,
  boolean,
  date,
  decimal,
  double,
  enumeration,
  integer,
  json,
  table,
  text,
  timestamp,
  varchar,
} from "aludel";
import { many, mapped, one } from "aludel/orm";

export const prefsType = json<{ theme: string; size: { width: number }; beta?: boolean }>();
export const tagsType = json<string[]>();

export const users = table("users", {
  id: integer().primaryKey(),
  name: varchar(40).unique(),
  nick: text().nullable(),
  role: enumeration(["admin", "guest"]),
  bossId: integer()
    .nullable()
    .references(() => users.c.id),
  born: date(),
  prefs: prefsType,
  tags: tagsType.nullable(),
});

export const posts = table("posts", {
  id: integer().primaryKey(),
  userId: integer().references(() => users.c.id),
  title: text(),
  price: decimal(10, 2),
  views: bigint(),
  score: double().nullable(),
  live: boolean(),
  at: timestamp(),
  editedAt: timestamp({ storage: "epochMilliseconds" }).nullable(),
});

export const letters = table("letters", {
  id: integer().primaryKey(),
  fromId: integer().references(() => users.c.id),
  toId: integer()
    .nullable()
    .references(() => users.c.id),
  postage: decimal(6, 3).nullable(),
});

/** The table that programs write to. Its own key is its only constraint. */
export const drafts = table("drafts", {
  id: integer().primaryKey(),
  count: integer().nullable(),
  body: text().nullable(),
  role: enumeration(["admin", "guest"]).nullable(),
  price: decimal(20, 4).nullable(),
  due: date().nullable(),
  tags: tagsType.nullable(),
});

export class User extends mapped(users, { posts: () => many(Post), boss: () => one(User), staff: () => many(User) }) {}
export class Post extends mapped(posts, { author: () => one(User) }) {}
