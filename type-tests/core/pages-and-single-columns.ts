import { count, deleteFrom, nested, rowNumber, select, when } from "aludel";
import { expectTypeOf } from "expect-type";
import { db, posts, users } from "../blog.ts";

const names = select(users.c.name).from(users);
expectTypeOf(await db.all(names)).toEqualTypeOf<{ name: string }[]>();
expectTypeOf(await db.scalars(names)).toEqualTypeOf<string[]>();
expectTypeOf(await db.one(select(count()).from(users))).toEqualTypeOf<{ value: number }>();
expectTypeOf(await db.scalars(select(posts.c.title).from(users).leftJoin(posts))).toEqualTypeOf<(string | null)[]>();
// @ts-expect-error: table 'users' is not in FROM
await db.all(select(users.c.name));

const titles = select(posts.c.title).from(posts).where(posts.c.userId.eq(users.c.id));
expectTypeOf(
  await db.one(select({ all: nested.scalars(titles), first: nested.first(titles) }).from(users)),
).toEqualTypeOf<{
  all: string[];
  first: { title: string } | null;
}>();
// @ts-expect-error: this query must select exactly one column
nested.scalars(select(posts));

const sorted = names.orderBy(users.c.name);
const { rows, total } = await db.page(sorted.after(sorted.cursor({ name: "Ann" })), { size: 2 });
expectTypeOf([rows, total] as const).toEqualTypeOf<readonly [{ name: string }[], number]>();
// @ts-expect-error: page() takes a query, not a write
await db.page(deleteFrom(users).allRows(), { size: 2 });

await db.all(select({ band: when(users.c.id.eq(1), "first").else(null), n: rowNumber().over() }).from(users));
// @ts-expect-error: when() needs else()
await db.all(select({ band: when(users.c.id.eq(1), "first") }).from(users));
// @ts-expect-error: a window function needs over()
await db.all(select({ n: rowNumber() }).from(users));
