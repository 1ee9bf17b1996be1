import {
  compile,
  count,
  createEngine,
  insert,
  integer,
  param,
  select,
  sql,
  text,
  update,
  type Executor,
  type Result,
} from "aludel";
import { sqlite } from "aludel/sqlite";
import { dialectFor } from "aludel/url";
import { expectAssignable, expectType } from "tsd";
import { db, onMysql, users, type User } from "../blog.ts";

const everyone = select(users);

expectType<User[]>(await db.all(everyone));
expectType<User>(await db.one(everyone));
expectType<User | null>(await db.oneOrNone(everyone));
expectType<User | null>(await db.first(everyone, { timeout: 100, signal: AbortSignal.abort() }));
expectType<number>(await db.scalar(select({ n: count() }).from(users)));
expectType<(number | null)[]>(await db.scalars(select({ id: users.c.bossId }).from(users)));
expectType<Result<User, undefined>>(await db.execute(everyone));
for await (const row of db.stream(everyone)) expectType<User>(row);
for await (const rows of db.stream(everyone).partitions(10)) expectType<User[]>(rows);

const rename = update(users)
  .set({ name: param("name") })
  .where(users.c.id.eq(param("id")));
expectType<Result<User, undefined>>(await db.executeMany(rename.returning(users), { params: [{ id: 1, name: "a" }] }));
expectType<Result<never, { id: number }>>(await db.execute(insert(users).values({ name: "Ann" })));

// SQL text has the types that it is given, and otherwise none.
expectType<Record<string, unknown>[]>(await db.all(sql`SELECT 1`));
expectType<unknown>(await db.scalar(sql`SELECT 1`));
expectType<{ n: number; s: string | null }>(
  await db.one(sql`SELECT ${1}`.rows({ n: integer(), s: text().nullable() })),
);

// Connections and transactions are executors too.
expectType<User>(await db.transaction((tx) => tx.transaction((inner) => inner.one(everyone))));
const connection = await db.connect({ isolation: "autocommit" });
expectType<User[]>(await connection.all(everyone));
expectAssignable<Executor>(connection);
expectAssignable<Executor>(onMysql);
expectAssignable<AsyncDisposable>(connection);

// A dialect that is chosen at run time is trusted to have every feature.
expectType<User[]>(await createEngine(dialectFor("sqlite::memory:")).all(everyone.forUpdate()));

expectType<string>(compile(rename, sqlite(), { params: { id: 1, name: "a" } }).sql);
db.on("afterExecute", ({ duration }) => expectType<number>(duration));
