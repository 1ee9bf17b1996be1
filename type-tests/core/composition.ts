// Statements that are built in steps, and helpers over any table or query. None of it may need a cast.
import {
  and,
  count,
  deleteFrom,
  exists,
  insert,
  nested,
  or,
  select,
  subquery,
  update,
  type AnySelect,
  type AnyTable,
  type Condition,
  type Executor,
  type Expr,
  type Expression,
  type InsertRow,
  type OrderKey,
  type Row,
  type RowOf,
  type Statement,
  type UpdateRow,
} from "aludel";
import { expectTypeOf } from "expect-type";
import { byUser, db, onMysql, posts, tags, users, type Post, type User } from "../blog.ts";

declare const wanted: { name?: string; sorted: boolean };

let query = select(users);
if (wanted.name) query = query.where(users.c.name.eq(wanted.name));
if (wanted.name) query = query.where(exists(select(posts).where(byUser)));
if (wanted.name) query = query.join(posts).where(posts.c.title.eq(wanted.name));
if (wanted.sorted) query = query.leftJoin(posts).orderBy(users.c.name.desc()).limit(10).forUpdate();
expectTypeOf(await db.all(query)).toEqualTypeOf<User[]>();
// @ts-expect-error: from:tags
query = query.where(tags.c.label.eq("a"));

let report = select({ name: users.c.name, n: count(posts.c.id) })
  .from(users)
  .leftJoin(posts)
  .groupBy(users.c.name);
if (wanted.name) report = report.where(posts.c.title.eq(wanted.name)).having(count().gt(1));
expectTypeOf(await db.all(report)).toEqualTypeOf<{ name: string; n: number }[]>();

let rename = update(users).set({ name: "a" });
if (wanted.name) rename = rename.where(users.c.name.eq(wanted.name));
let removal = deleteFrom(users);
if (wanted.name) removal = removal.where(users.c.name.eq(wanted.name));
await db.execute(wanted.sorted ? rename : removal);

const either = wanted.sorted ? select(users).orderBy(users.c.id) : select(users).where(users.c.id.gt(1));
expectTypeOf(await db.all(either)).toEqualTypeOf<User[]>();

expectTypeOf(await db.all(wanted.sorted ? select(users) : select(posts))).toEqualTypeOf<(User | Post)[]>();

// Lists of conditions and sort keys.
const conditions: Condition[] = [users.c.id.gt(1)];
const keys: OrderKey[] = [users.c.id.desc(), users.c.name];
query = query
  .where(...conditions, or(...conditions), wanted.name ? users.c.name.eq(wanted.name) : undefined)
  .orderBy(...keys);

const groups: Expression[] = [users.c.name];
await db.all(
  select({ name: users.c.name, n: count() })
    .from(users)
    .groupBy(...groups),
);

// Helpers over expressions.
const isOneOf = (column: Expr<number>, ids: number[]) => and(column.isNotNull(), column.in(ids));
const isBoss = (id: Expression<number>) => users.c.bossId.eq(id);
const renameAll = (name: Expression<string>) => update(users).set({ name }).allRows();
await db.execute(renameAll(users.c.name.upper()));
const isNamed = <Name extends string>(name: Name) => db.all(select(users).where(users.c.name.eq(name)));
expectTypeOf(await db.all(select(users).where(isOneOf(users.c.id, [1]), isBoss(users.c.id)))).toEqualTypeOf<User[]>();
expectTypeOf(await isNamed("Ann")).toEqualTypeOf<User[]>();

// Helpers over queries.
const firstPage = <Q extends AnySelect>(query: Q) => db.all(query.limit(10));
expectTypeOf(await firstPage(report)).toEqualTypeOf<{ name: string; n: number }[]>();

function page<R>(executor: Executor, query: AnySelect<R>, index: number): Promise<R[]> {
  return executor.all(query.limit(10).offset(index * 10));
}
expectTypeOf(await page(onMysql, select(posts), 1)).toEqualTypeOf<Post[]>();

const filtered = <R>(query: AnySelect<R>, condition: Condition) => query.where(condition);
expectTypeOf(await db.all(filtered(select(users), users.c.id.gt(1)))).toEqualTypeOf<User[]>();

const size = <Q extends AnySelect>(query: Q) => db.scalar(select({ n: count() }).from(subquery(query, "q")));
expectTypeOf(await size(report)).toEqualTypeOf<number>();

const collected = <R>(query: AnySelect<R>) => db.scalar(select({ rows: nested(query) }));
expectTypeOf(await collected(select(users))).toEqualTypeOf<User[]>();

const run = <Q extends Statement>(statement: Q): Promise<RowOf<Q>[]> => db.all(statement);
expectTypeOf(await run(rename.returning(users))).toEqualTypeOf<User[]>();

// Helpers over tables.
class Repository<T extends AnyTable<{ id: number }>> {
  constructor(readonly table: T) {}

  find(id: number): Promise<Row<T> | null> {
    return db.oneOrNone(select(this.table).where(this.table.c.id.eq(id)));
  }
  count(): Promise<number> {
    return db.scalar(select({ n: count() }).from(this.table));
  }
  add(row: InsertRow<T>): Promise<Row<T>> {
    return db.one(insert(this.table).values(row).returning(this.table));
  }
  change(id: number, changes: UpdateRow<T>) {
    return db.execute(update(this.table).set(changes).where(this.table.c.id.eq(id)));
  }
  remove(ids: number[]) {
    return db.execute(deleteFrom(this.table).where(this.table.c.id.in(ids)));
  }
}

expectTypeOf(await new Repository(users).find(1)).toEqualTypeOf<User | null>();
expectTypeOf(await new Repository(posts).add({ userId: 1, title: "a" })).toEqualTypeOf<Post>();
// @ts-expect-error: Property 'title' is missing
await new Repository(posts).add({ userId: 1 });
// @ts-expect-error: Property 'id' is missing
new Repository(tags);
