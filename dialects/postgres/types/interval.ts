import { spelledCall, type CallSpelling } from "../../../lib/compiler/own-spelling.ts";
import { settingsOf } from "../../../lib/schema/column-def.ts";
import { double, nativeType } from "../../../lib/schema/column-types.ts";
import { SqlType, TIMESTAMP } from "../../../lib/schema/sql-type.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { wrap } from "../../../lib/sql/expression.ts";
import { operand } from "../../../lib/sql/operand.ts";
import { sql } from "../../../lib/sql/raw.ts";
import type { OfKind, OrCustom } from "../../../types/calls.ts";
import type { ColumnDef, ColumnType } from "../../../types/column-def.ts";
import type { Expr } from "../../../types/expression.ts";
import type { Needs } from "../../../types/facts.ts";
import type { Custom } from "../../../types/kinds.ts";
import type {
  AnyArgument,
  ArgumentFacts,
  ArgumentNull,
  Expression,
  Fitting,
  Nullish,
  Placeholder,
} from "../../../types/typed.ts";
import { onWallClock } from "../spellings.ts";

/** A length of time. Its parts are kept apart, since months and days differ in length. */
export interface Interval {
  months: number;
  days: number;
  seconds: number;
}

const WRITTEN =
  /^(?:([+-]?\d+) years? ?)?(?:([+-]?\d+) mons? ?)?(?:([+-]?\d+) days? ?)?(?:([+-]?)(\d+):(\d\d):(\d\d)(\.\d+)?)?$/;

function decode(text: string): Interval {
  const [found, years = 0, months = 0, days = 0, sign = "", hours = 0, minutes = 0, seconds = 0, fraction = ""] =
    WRITTEN.exec(text) ?? [];
  if (found === undefined) throw new Error("it is not a finite interval in the IntervalStyle 'postgres'");
  return {
    months: +years * 12 + +months,
    days: +days,
    seconds: Number(`${sign}${+hours * 3600 + +minutes * 60 + +seconds}${fraction}`),
  };
}

function encode({ months, days, seconds }: Interval): string {
  if (Number.isSafeInteger(months) && Number.isSafeInteger(days) && Number.isFinite(seconds))
    return `${months} months ${days} days ${seconds.toFixed(6)} seconds`;
  throw new Error("expected whole months, whole days and seconds");
}

function define(): () => unknown {
  return customType({
    base: nativeType("interval"),
    encode,
    decode,
    operators: {
      add: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} + ${other}` },
      sub: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} - ${other}` },
      mul: { args: [double()], returns: "self", sql: (self, factor) => sql`${self} * ${factor}` },
    },
  });
}

export interface IntervalOperators {
  readonly add: { readonly args: ["self"]; readonly returns: "self" };
  readonly sub: { readonly args: ["self"]; readonly returns: "self" };
  readonly mul: { readonly args: [ColumnType<number, "double">]; readonly returns: "self" };
}

type IntervalKind = Custom<"native interval", IntervalOperators>;

let definition: unknown;

/** PostgreSQL's `interval`. For whole units between two moments on any database, there is `dateDiff()`. */
export function interval(): ColumnDef<Interval, IntervalKind> {
  return (definition ??= define()()) as never;
}

function intervalType(): SqlType {
  return settingsOf(interval(), "interval()").type;
}

/** The days and seconds from one moment to another. */
export function intervalBetween<T, F, K extends OrCustom<"timestamp">, A extends AnyArgument<T>>(
  from: Expression<T, F, K>,
  to: Fitting<A, K>,
): Expr<
  Interval | Nullish<T> | ArgumentNull<A>,
  F | ArgumentFacts<A, NonNullable<T>> | Needs<"intervals">,
  IntervalKind
> {
  const start = operand(from, TIMESTAMP, "typed", "intervalBetween()");
  const end = operand(to, start.type, "typed", "intervalBetween()");
  const standard: CallSpelling = ([first, second], compiler) =>
    `(${compiler.coerce(second, end.type, start.type)} - ${first})`;
  return wrap(spelledCall("intervalBetween", [start, end], intervalType(), { standard }, { needs: "intervals" }));
}

/** The moment that is the interval later, counting its months and days in UTC. */
export function addInterval<
  T,
  F,
  K extends OrCustom<"timestamp">,
  A extends Interval | Placeholder | OfKind<"native interval">,
>(
  moment: Expression<T, F, K>,
  amount: A,
): Expr<T | ArgumentNull<A>, F | ArgumentFacts<A, Interval> | Needs<"intervals">, K> {
  const start = operand(moment, TIMESTAMP, "typed", "addInterval()");
  const standard: CallSpelling = ([first, added]) => onWallClock(first, start.type, (clock) => `(${clock} + ${added})`);
  const args = [start, operand(amount, intervalType(), "typed", "addInterval()")];
  return wrap(spelledCall("addInterval", args, start.type, { standard }, { needs: "intervals" }));
}
