import { createEngine, deleteFrom, param, select, update } from "aludel";
import { d1 } from "aludel/d1";
import { Session } from "aludel/orm";
import { expectType } from "tsd";
import { db, onMysql, users, type User } from "../blog.ts";

const everyone = select(users);
const rename = update(users).set({ name: "x" }).allRows();

const [rows, renamed, gone] = await db.batch([
  everyone,
  rename,
  deleteFrom(users).allRows().returning({ id: users.c.id }),
]);
expectType<User[]>(rows);
expectType<Awaited<ReturnType<typeof executeRename>>>(renamed);
expectType<{ id: number }[]>(gone);
expectType<User[][]>(await db.batch([1, 2].map((id) => everyone.where(users.c.id.eq(id)))));
expectType<[]>(await db.batch([]));

function executeRename() {
  return db.execute(rename);
}

const byId = everyone.where(users.c.id.eq(param("id")));
await db.batch([byId, everyone], { params: { id: 1 } });
// @ts-expect-error: params
await db.batch([byId, everyone]);
// @ts-expect-error: not assignable to type 'number'
await db.batch([byId, everyone], { params: { id: "1" } });

await onMysql.batch([everyone, rename]);
// @ts-expect-error: RETURNING
await onMysql.batch([everyone, rename.returning(users)]);

declare const binding: {
  prepare(sql: string): { bind(): void };
  batch(statements: { bind(): void }[]): Promise<unknown[]>;
};
const edge = createEngine(d1(binding));
expectType<[User[]]>(await edge.batch([everyone]));
new Session(edge);
await db.transaction(async () => 1);
// @ts-expect-error: has no interactive transactions
await edge.transaction(async () => 1);
// @ts-expect-error: has no interactive transactions
await edge.primary.transaction(async () => 1);
