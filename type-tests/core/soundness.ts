// Types that say what comes back, where that is not what the operands suggest.
import {
  avg,
  count,
  literal,
  notNull,
  nullIf,
  or,
  recursiveCte,
  rollup,
  scalar,
  select,
  subquery,
  when,
  type Expr,
  type Fact,
} from "aludel";
import { expectTypeOf } from "expect-type";
import { db, posts, samples, users } from "../blog.ts";

const { id, bossId } = users.c;
const { int, money, float } = samples.c;

// Money is a number only beside a double.
const products = {
  fraction: money.mul(int.mul(1.5)),
  written: money.add(literal(0.2)),
  sign: money.mul(when(int.gt(0), 1).else(-1)),
  double: money.mul(float),
  quotient: money.mul(int.div(4)),
};
expectTypeOf(await db.one(select(products).from(samples))).toEqualTypeOf<{
  fraction: string;
  written: string;
  sign: string;
  double: number;
  quotient: number;
}>();
expectTypeOf(await db.scalar(select(avg(money)).from(samples))).toEqualTypeOf<string | null>();
export const one: Expr<number, Fact, "double"> = literal(1);

// A member of an enumeration leaves the checks of the expression as they are.
const unlessDraft = select(nullIf(samples.c.state, "draft"));
expectTypeOf(await db.scalar(unlessDraft.from(samples))).toEqualTypeOf<"draft" | "live" | null>();
// @ts-expect-error: 'samples' is not in FROM
await db.scalar(select(when(true, nullIf(samples.c.state, "draft")).else(null)).from(users));

// An aggregate has one row, unless HAVING or its groups leave none.
const total = select({ n: count() }).from(posts);
const totals = { sure: scalar(total), having: scalar(total.having(count().gt(1))) };
expectTypeOf(await db.one(select(totals))).toEqualTypeOf<{ sure: number; having: number | null }>();

// A null from the step reaches every column that is computed from it.
const rounds = recursiveCte(select({ n: id, a: id, b: id }).from(users), "rounds", (self) =>
  select({ n: self.c.n.add(1), a: nullIf(self.c.a, 1), b: self.c.a.mod(5) }).from(self),
);
expectTypeOf(await db.one(select(rounds))).toEqualTypeOf<{ n: number; a: number | null; b: number | null }>();

// isNotNull() narrows only where it must hold.
const bosses = select({ bossId }).from(users);
const known = bosses.where(bossId.isNotNull());
expectTypeOf(await db.one(known)).toEqualTypeOf<{ bossId: number }>();
expectTypeOf(await db.one(select(subquery(known, "known")))).toEqualTypeOf<{ bossId: number }>();
expectTypeOf(await db.one(select(users).where(bossId.isNotNull()))).toEqualTypeOf<{
  id: number;
  name: string;
  bossId: number;
}>();
declare const isWanted: boolean;
expectTypeOf(await db.scalar(bosses.where(or(bossId.isNotNull(), id.eq(1))))).toEqualTypeOf<number | null>();
expectTypeOf(await db.scalar(bosses.where(isWanted ? bossId.isNotNull() : undefined))).toEqualTypeOf<number | null>();
expectTypeOf(await db.scalar(known.groupBy(rollup(bossId)))).toEqualTypeOf<number | null>();

const titles = select({ title: notNull(posts.c.title), bossId: notNull(bossId) });
expectTypeOf(await db.one(titles.from(users).leftJoin(posts))).toEqualTypeOf<{ title: string; bossId: number }>();
