import {
  alias,
  count,
  foreignKey,
  index,
  insert,
  integer,
  primaryKey,
  schema,
  select,
  table,
  text,
  timestamp,
  uuid,
  view,
  type InsertRow,
  type Row,
  type RowOf,
  type UpdateRow,
} from "aludel";
import { expectNotAssignable, expectType } from "tsd";
import { db, posts, samples, tags, users, type User } from "../blog.ts";

declare function value<T>(): T;

// Each column type has its value type.
expectType<{
  int: number;
  float: number;
  big: bigint;
  money: string;
  text: string;
  code: string;
  uuid: string;
  state: "draft" | "live";
  flag: boolean;
  blob: Uint8Array;
  doc: { size: number; tags: string[]; owner?: { name: string } };
  untyped: unknown;
  day: string;
  clock: string;
  at: Date;
  exactAt: string;
  note: string | null;
}>(await db.one(select(samples)));

// A table's row, insert and update types. A computed column is in the first only.
expectType<User>(value<Row<typeof users>>());
expectType<{ name: string; id?: number | undefined; bossId?: number | null | undefined }>(
  value<InsertRow<typeof users>>(),
);
expectType<{ postId: number; label: string; weight: number; twice: number }>(value<Row<typeof tags>>());
expectType<{ postId: number; label: string; weight: number }>(value<InsertRow<typeof tags>>());
expectType<{ postId?: number | undefined; label?: string | undefined; weight?: number | undefined }>(
  value<UpdateRow<typeof tags>>(),
);
expectNotAssignable<InsertRow<typeof users>>({ bossId: 1 });

// Defaults make a column optional; an on-update value alone does not.
const notes = table("notes", {
  id: uuid().clientDefault(() => crypto.randomUUID()),
  body: text().default(""),
  changedAt: timestamp().onUpdate(() => new Date()),
});
expectType<{ changedAt: Date; id?: string | undefined; body?: string | undefined }>(value<InsertRow<typeof notes>>());

// A composite key that refers to its own table needs no annotation.
const folders = table("folders", { account: integer(), id: integer(), parentId: integer().nullable() }, (c) => [
  primaryKey(c.account, c.id),
  foreignKey([c.account, c.parentId], () => [folders.c.account, folders.c.id]),
  index(c.parentId.desc()).where(c.parentId.isNotNull()),
]);
expectType<{ account: number; id: number } | undefined>(
  (await db.execute(insert(folders).values({ account: 1, id: 2 }))).insertedPrimaryKey,
);

// Nor do two tables that refer to each other.
const teams = table("teams", { id: integer().primaryKey(), captainId: integer().references(() => players.c.id) });
const players = table("players", { id: integer().primaryKey(), teamId: integer().references(() => teams.c.id) });
expectType<{ id: number; teamId: number }>(await db.one(select(players)));

// Aliases, named schemas and views.
expectType<User>(await db.one(select(alias(users, "boss"))));
const invoices = schema("billing").table("invoices", { id: integer().primaryKey(), total: integer() });
expectType<{ total: number; n: number }>(
  await db.one(select({ total: invoices.c.total, n: count() }).from(invoices).groupBy(invoices.c.id)),
);
const titles = select({ name: users.c.name, title: posts.c.title }).from(users).leftJoin(posts);
expectType<{ name: string; title: string | null }>(value<RowOf<typeof titles>>());
expectType<{ name: string; title: string | null }>(await db.one(select(view("titles", titles))));
expectType<{ n: number }>(await db.one(select(view("existing", { n: integer() }))));
