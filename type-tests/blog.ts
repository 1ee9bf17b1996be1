// The schema and engines that the type tests share.
import {
  bigint,
  boolean,
  bytes,
  createEngine,
  date,
  decimal,
  double,
  enumeration,
  integer,
  json,
  table,
  text,
  time,
  timestamp,
  uuid,
  varchar,
} from "aludel";
import { mariadb, mysql } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { sqlite } from "aludel/sqlite";

export const users = table("users", {
  id: integer().primaryKey().generated(),
  name: text().unique(),
  bossId: integer()
    .named("boss_id")
    .nullable()
    .references(() => users.c.id),
});

export const posts = table("posts", {
  id: integer().primaryKey().generated(),
  userId: integer().references(() => users.c.id),
  title: text(),
  price: decimal(10, 2).default("0.00"),
});

export const tags = table("tags", {
  postId: integer()
    .primaryKey()
    .references(() => posts.c.id),
  label: text().primaryKey(),
  weight: double(),
  twice: double().computed(() => tags.c.weight.mul(2)),
});

/** A column of every built-in type. */
export const samples = table("samples", {
  int: integer(),
  float: double(),
  big: bigint(),
  money: decimal(10, 2),
  text: text(),
  code: varchar(3),
  uuid: uuid(),
  state: enumeration(["draft", "live"]),
  flag: boolean(),
  blob: bytes(),
  doc: json<{ size: number; tags: string[]; owner?: { name: string } }>(),
  untyped: json(),
  day: date(),
  clock: time(),
  at: timestamp(),
  exactAt: timestamp({ mode: "string" }),
  note: text().nullable(),
});

export type User = { id: number; name: string; bossId: number | null };
export type Post = { id: number; userId: number; title: string; price: string };

export const byUser = posts.c.userId.eq(users.c.id);

export const db = createEngine(postgres());
export const onSqlite = createEngine(sqlite(":memory:"));
export const onMysql = createEngine(mysql());
export const onMariadb = createEngine(mariadb());
