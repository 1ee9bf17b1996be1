// A fact parameter with nothing to infer from would widen to `Fact`, which switches checks off. The danger is
// greatest in a generic call that is an argument of another, so each expression here is written in place.
import {
  and,
  cast,
  coalesce,
  count,
  exists,
  integer,
  lag,
  literal,
  max,
  nested,
  not,
  now,
  ntile,
  nullIf,
  or,
  param,
  rank,
  rowNumber,
  scalar,
  select,
  sql,
  sqlFunction,
  text,
  tuple,
  union,
  when,
  type Expression,
  type Statement,
} from "aludel";
import { expectTypeOf } from "expect-type";
import { db, posts, users } from "../blog.ts";

/** Takes expressions where any fact would do, as `select()` and `where()` do. */
declare function factsOf<E extends Expression[]>(
  ...expressions: E
): E[number] extends Expression<unknown, infer F> ? F : never;
declare function unmetIn<Q extends Statement>(
  statement: Q,
): Q extends Statement<unknown, unknown, never, infer Used> ? Used : never;

const random = sqlFunction("random", { args: [], returns: integer() });

expectTypeOf(factsOf(and(), or(), and(undefined), or(true, false), not(true), not(and()))).toBeNever();
expectTypeOf(factsOf(literal(1), literal(null, text()), now(), random(), cast(literal(1), text()))).toBeNever();
expectTypeOf(factsOf(sql`1`, sql`${1}`.as(integer()), sql.join([]), sql.join([1, 2]), sql.unsafe("1"))).toBeNever();
expectTypeOf(factsOf(coalesce(literal(1), 2), nullIf(literal(1), 2), when(true, 1).else(2))).toBeNever();
expectTypeOf(factsOf(literal(1).eq(1), literal(1).in([]), literal(1).between(1, 2), literal("a").concat())).toBeNever();
expectTypeOf(factsOf(literal(1).add(random()), tuple(literal(1), random()).in([]))).toBeNever();
expectTypeOf(factsOf(exists(select(users)), nested(select({ one: 1 })), scalar(select({ one: 1 })))).toBeNever();
expectTypeOf(factsOf(exists(union(select(users), select(users))), literal(1).in(select({ one: 1 })))).toBeNever();
expectTypeOf(
  factsOf(count(), count().filter(undefined), count(literal(1)), max(random())),
).toEqualTypeOf<"aggregate">();
expectTypeOf(
  factsOf(count().over(), rank().over({}), ntile(2).over({ rows: [-1, 0] }), lag(now()).over()),
).toEqualTypeOf<"window">();

expectTypeOf(unmetIn(select({ one: 1 }).where().groupBy().having().orderBy().forUpdate())).toBeNever();
expectTypeOf(unmetIn(select({ one: 1 }).from(users).join(posts).where(and(), undefined))).toBeNever();

// And so the checks still hold beside them.
const beside = select({ title: posts.c.title, n: rowNumber().over(), yes: and(), raw: sql`1`, one: literal(1) });
await db.all(beside.from(posts).where(or(undefined)));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(beside.from(users).where(or(undefined)));

await db.all(select({ n: coalesce(count().add(param("n")), 0) }), { params: { n: 1 } });
// @ts-expect-error: parameter 'n' is missing
await db.all(select({ n: coalesce(count().add(param("n")), 0) }));

// An expression that is annotated as `Expression` is itself unchecked, but hides nothing about its neighbours.
declare const anything: Expression<boolean>;
await db.all(select(posts).where(anything, posts.c.id.gt(1)));
// @ts-expect-error: table 'posts' is not in FROM
await db.all(select(users).where(anything, posts.c.id.gt(1)));
