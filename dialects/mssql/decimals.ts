// When a result would have more than 38 digits, SQL Server rounds its fraction to make room for a whole part that may
// never be needed. These casts keep the scale that the result's type promises: a number too large is then an error.
import { UsageError } from "../../lib/errors.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { decimalName, MAX_PRECISION } from "./type-names.ts";

/** Multiplication and division never round to fewer digits than this. */
const SAFE_SCALE = 6;

/** A quotient is cut off, not rounded, so it is computed with more digits and rounded afterwards. */
const GUARD_DIGITS = 2;

export function atScale(sql: string, scale: number, precision?: number): string {
  return `CAST(${sql} AS ${decimalName(scale, precision)})`;
}

/** The most digits before the point. `money` computes by rules of its own, so it counts as unknown. */
function wholeDigits({ name, precision, scale = 0, wide, sqlName = "" }: SqlType): number {
  if (name === "integer" || name === "bigint") return name === "bigint" || wide === true ? 19 : 10;
  return precision === undefined || /money/i.test(sqlName) ? Infinity : precision - scale;
}

/** A term of a sum, or one of several alternatives, whose result has the type `to`. */
export function keepingScale(sql: string, from: SqlType, to: SqlType): string {
  if (to.name !== "decimal" || to.scale === undefined || to.precision !== undefined) return sql;
  const isExact = from.family === "number" && from.name !== "double";
  const own = from.name === "decimal" ? from.scale : 0;
  const isAtRisk = isExact && own !== undefined && own < to.scale && wholeDigits(from) + to.scale >= MAX_PRECISION;
  return isAtRisk ? atScale(sql, to.scale) : sql;
}

/** A product needs the digits of both factors and one more, so those must share the 38. */
export function factors(sql: readonly string[], types: readonly SqlType[], { scale }: SqlType): readonly string[] {
  if (scale === undefined || scale <= SAFE_SCALE) return sql;
  const room = MAX_PRECISION - 1 - scale;
  const [left, right] = types.map(wholeDigits) as [number, number];
  if (left + right <= room) return sql;
  if (room < 2)
    throw new UsageError(`SQL Server cannot multiply to ${scale} digits after the point; round() a factor first`);
  const first = Math.min(left, Math.max(room >> 1, room - right));
  return [first, room - first].map((whole, i) => {
    const own = types[i]!.scale ?? 0;
    return atScale(sql[i]!, own, whole + own);
  });
}

/** The scale of a quotient is that of a 38-digit dividend less that of the divisor. */
export function quotient(dividend: string, divisor: string, by: SqlType, { scale }: SqlType): string {
  if (scale === undefined) return `(${dividend} / ${divisor})`;
  return `round(${atScale(dividend, scale + GUARD_DIGITS + (by.scale ?? 0))} / ${divisor}, ${scale})`;
}

export function average(value: string, { scale }: SqlType, aggregate: (value: string) => string): string {
  return scale === undefined ? aggregate(value) : `round(${aggregate(atScale(value, scale + GUARD_DIGITS))}, ${scale})`;
}

/** Rounding 9.5 as a `decimal(2, 1)` overflows. */
export function rounded(sql: string, { name, scale }: SqlType, digits: number): string {
  return `round(${name === "decimal" && scale !== undefined ? atScale(sql, scale) : sql}, ${digits})`;
}
