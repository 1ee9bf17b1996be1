import {
  and,
  avg,
  bigint,
  cast,
  coalesce,
  count,
  currentDate,
  date,
  denseRank,
  double,
  firstValue,
  integer,
  lag,
  lastValue,
  lead,
  literal,
  max,
  min,
  not,
  now,
  ntile,
  nullIf,
  or,
  param,
  percentRank,
  rank,
  rowNumber,
  select,
  sql,
  sqlFunction,
  sum,
  text,
  tuple,
  when,
  type Expression,
} from "aludel";
import { expectTypeOf } from "expect-type";
import { db, samples } from "../blog.ts";

const { int, float, big, money, text: words, state, flag, doc, untyped, day, clock, at, exactAt, note } = samples.c;

declare function valueOf<T>(expression: Expression<T>): T;

// Conditions are booleans, and null where an operand can be.
expectTypeOf(valueOf(int.lt(float))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(words.eq(note))).toEqualTypeOf<boolean | null>();
expectTypeOf(valueOf(note.isNotDistinctFrom(null))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(note.isNull())).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(int.between(1, big))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(int.in([]))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(words.notIn(["a", note]))).toEqualTypeOf<boolean | null>();
expectTypeOf(valueOf(tuple(int, words).in([[1, "a"]]))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(words.like("a%"))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(words.contains(note, { ignoreCase: true }))).toEqualTypeOf<boolean | null>();
expectTypeOf(valueOf(or(true, false))).toEqualTypeOf<boolean>();
expectTypeOf(valueOf(and(flag, undefined, not(note.eq("a"))))).toEqualTypeOf<boolean | null>();

// Arithmetic takes the wider type. Dividing by what may be zero can give null.
expectTypeOf(valueOf(int.add(float))).toEqualTypeOf<number>();
expectTypeOf(valueOf(int.mul(big))).toEqualTypeOf<bigint>();
expectTypeOf(valueOf(big.sub(1n))).toEqualTypeOf<bigint>();
expectTypeOf(valueOf(int.mul(money))).toEqualTypeOf<string>();
expectTypeOf(valueOf(money.mul(float))).toEqualTypeOf<number>();
expectTypeOf(valueOf(big.div(2n))).toEqualTypeOf<number>();
expectTypeOf(valueOf(money.div(int))).toEqualTypeOf<string | null>();
expectTypeOf(valueOf(int.div(param("divisor")))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(int.mod(2))).toEqualTypeOf<number>();
expectTypeOf(valueOf(money.negate().abs().round(1))).toEqualTypeOf<string>();

// Text, dates and JSON.
expectTypeOf(valueOf(state.upper())).toEqualTypeOf<string>();
expectTypeOf(valueOf(note.trim().length())).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(words.concat(" ", note))).toEqualTypeOf<string | null>();
expectTypeOf(valueOf(words.substring(1, int).replace("a", "b"))).toEqualTypeOf<string>();
expectTypeOf(valueOf(at.add(int, "hour").truncate("day"))).toEqualTypeOf<Date>();
expectTypeOf(valueOf(exactAt.add(1, "day"))).toEqualTypeOf<string>();
expectTypeOf(valueOf(day.extract("year").add(clock.extract("hour")))).toEqualTypeOf<number>();
expectTypeOf(valueOf(now())).toEqualTypeOf<Date>();
expectTypeOf(valueOf(currentDate())).toEqualTypeOf<string>();
expectTypeOf(valueOf(doc.get("tags").get(0))).toEqualTypeOf<string | null>();
expectTypeOf(valueOf(doc.get("owner"))).toEqualTypeOf<{ name: string } | null>();
expectTypeOf(valueOf(doc.get("size").asNumber())).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(untyped.get("a").get(1))).toEqualTypeOf<unknown>();
expectTypeOf(valueOf(untyped.get("a").asText())).toEqualTypeOf<string | null>();

// CASE, CAST, coalesce and literals.
expectTypeOf(valueOf(when(flag, "a").when(int.gt(1), "b").else("c"))).toEqualTypeOf<"a" | "b" | "c">();
expectTypeOf(valueOf(when(flag, int).else(null))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(when(flag, 1).else(0))).toEqualTypeOf<number>();
expectTypeOf(valueOf(when(flag, state).else("none"))).toEqualTypeOf<"draft" | "live" | "none">();
expectTypeOf(valueOf(cast(int, bigint()))).toEqualTypeOf<bigint>();
expectTypeOf(valueOf(cast(note, integer()))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(coalesce(note, "none"))).toEqualTypeOf<string>();
expectTypeOf(valueOf(coalesce(note, note))).toEqualTypeOf<string | null>();
expectTypeOf(valueOf(coalesce(sum(money), "0"))).toEqualTypeOf<string>();
expectTypeOf(valueOf(nullIf(int, 0))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(literal(1n))).toEqualTypeOf<bigint>();
expectTypeOf(valueOf(literal("2024-01-01", date()))).toEqualTypeOf<string>();
expectTypeOf(valueOf(literal(null, integer()))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(param("n", integer().nullable()))).toEqualTypeOf<number | null>();

// Every aggregate but count() is null over no rows.
const aggregates = select({
  rows: count(),
  states: count(state).distinct().filter(flag),
  total: sum(big),
  cost: sum(money).filter(flag),
  mean: avg(big),
  meanCost: avg(money),
  first: min(at),
  last: max(state),
});
expectTypeOf(await db.one(aggregates.from(samples))).toEqualTypeOf<{
  rows: number;
  states: number;
  total: bigint | null;
  cost: string | null;
  mean: number | null;
  meanCost: string | null;
  first: Date | null;
  last: "draft" | "live" | null;
}>();

const ordered = { partitionBy: state, orderBy: [at.desc(), int] };
const windows = select({
  int,
  n: rowNumber().over(),
  rank: rank().over(ordered),
  dense: denseRank().over(ordered),
  share: percentRank().over(ordered),
  tile: ntile(4).over(ordered),
  before: lag(at).over(ordered),
  after: lead(big, 2).over(ordered),
  first: firstValue(words).over(ordered),
  last: lastValue(flag).over(ordered),
  running: sum(money).over({ orderBy: at, rows: ["unbounded", 0] }),
  all: count().over(),
});
expectTypeOf(await db.one(windows.from(samples))).toEqualTypeOf<{
  int: number;
  n: number;
  rank: number;
  dense: number;
  share: number;
  tile: number;
  before: Date | null;
  after: bigint | null;
  first: string | null;
  last: boolean | null;
  running: string | null;
  all: number;
}>();

// Declared functions and SQL text.
const repeat = sqlFunction("repeat", { args: [text(), integer()], returns: text() });
expectTypeOf(valueOf(repeat(words, 2))).toEqualTypeOf<string>();
expectTypeOf(valueOf(repeat(note, int).length())).toEqualTypeOf<number | null>();
const stddev = sqlFunction("stddev", { args: [double()], returns: double(), aggregate: true });
expectTypeOf(valueOf(stddev(int).filter(flag))).toEqualTypeOf<number | null>();
expectTypeOf(valueOf(sql`${int} + 1`)).toEqualTypeOf<unknown>();
expectTypeOf(valueOf(sql`${int} + 1`.as(bigint()).add(1n))).toEqualTypeOf<bigint>();
