import { UsageError } from "../lib/errors.ts";
import { integer } from "../lib/schema/column-types.ts";
import type { CteNode } from "../lib/schema/nodes.ts";
import { WIDE_INTEGER } from "../lib/schema/sql-type.ts";
import { nodeOf, requireNode, sourceOf } from "../lib/sql/brands.ts";
import { wrap } from "../lib/sql/expression.ts";
import { literal } from "../lib/sql/functions.ts";
import { recursiveCte } from "../lib/sql/named-queries.ts";
import { operand, operation } from "../lib/sql/operand.ts";
import { temporalOperators } from "../lib/sql/operators/temporal.ts";
import { select } from "../lib/sql/select.ts";
import { SourceObject } from "../lib/sql/source.ts";
import type { OrCustom, Rows, SourceFacts } from "../types/calls.ts";
import type { ColumnType } from "../types/column-def.ts";
import type { Uncorrelated } from "../types/derived.ts";
import type { DateUnit, IntegerArgument, NumberExpr, TimeUnit } from "../types/families.ts";
import type { BaseKind } from "../types/kinds.ts";
import type { AnyArgument, ArgumentFacts, Expression, Fitting } from "../types/typed.ts";

type Series<Name extends string, T, K, F> = Rows<Name, { value: ColumnType<T, K> }, Uncorrelated<SourceFacts<F>>>;

export interface SeriesOptions {
  /** A whole number, which may be negative. It is 1 by default. */
  readonly step?: number | undefined;
}

/** A table of the whole numbers from `start` up to `stop` inclusive, in the column `value`. The bounds can use no other table. */
export function series<A extends IntegerArgument, B extends IntegerArgument, Name extends string>(
  start: A,
  stop: B,
  name: Name,
  options?: SeriesOptions,
): Series<Name, number, "integer", ArgumentFacts<A | B, number>>;
/** A table of dates or timestamps, a day or a `unit` apart. Each is counted from `start`, so a short month shifts none after it. */
export function series<T, F, K extends OrCustom<"date" | "timestamp">, B extends AnyArgument<T>, Name extends string>(
  start: Expression<T, F, K>,
  stop: Fitting<B, K>,
  name: Name,
  options?: SeriesOptions & { readonly unit?: DateUnit | (BaseKind<K> extends "date" ? never : TimeUnit) | undefined },
): Series<Name, NonNullable<T>, K, F | ArgumentFacts<B, NonNullable<T>>>;
export function series(
  start: unknown,
  stop: unknown,
  name: string,
  { step = 1, unit }: SeriesOptions & { unit?: string | undefined } = {},
): unknown {
  if (!Number.isSafeInteger(step) || step === 0)
    throw new UsageError("The step of series() must be a whole number other than 0");
  const given = nodeOf(start)?.type;
  const isMoment = given?.name === "date" || given?.name === "timestamp";
  if (!isMoment && unit !== undefined)
    throw new UsageError("Only a series() that starts at an expression of a date or timestamp has a unit");
  const [first, last] = [start, stop].map((bound) => {
    const node = operand(bound, isMoment ? given : WIDE_INTEGER, "typed", "series()");
    return wrap<Counter>(isMoment ? node : operation("cast", [node], WIDE_INTEGER));
  }) as [Counter, Counter];
  const within = step > 0 ? "lte" : "gte";
  // Every database has recursive CTEs, and only some a function for this.
  const anchor = select({ turn: literal(0, integer()), first, last, value: first }).where(first[within](last));
  const rows = recursiveCte(anchor, name, (self) => {
    const turn = self.c.turn.add(1);
    const next = isMoment
      ? wrap<Counter>(temporalOperators.add!(requireNode(self.c.first, ""), turn.mul(step), unit ?? "day"))
      : self.c.value.add(step);
    return select({ turn, first: self.c.first, last: self.c.last, value: next })
      .from(self)
      .where(next[within](self.c.last));
  });
  return new SourceObject(sourceOf(rows, "").from as CteNode, ["value"], [requireNode(rows.c.value, "")]);
}

/** Numbers and moments are compared alike, so the query is written for the first. */
type Counter = NumberExpr<number, never, "integer">;
