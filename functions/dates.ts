import { inUtc } from "../dialects/mssql/spellings.ts";
import { canonical, toText } from "../dialects/sqlite/temporal-sql.ts";
import { spelledCall, type ByFamily, type CallSpelling } from "../lib/compiler/own-spelling.ts";
import { UsageError } from "../lib/errors.ts";
import { bigint } from "../lib/schema/column-types.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { BIGINT, DOUBLE, TIMESTAMP, WIDE_INTEGER } from "../lib/schema/sql-type.ts";
import { requireNode } from "../lib/sql/brands.ts";
import { wrap } from "../lib/sql/expression.ts";
import { cast } from "../lib/sql/functions.ts";
import { labelOf, oneOf, operand, operation } from "../lib/sql/operand.ts";
import { numberOperators } from "../lib/sql/operators/number.ts";
import { unitsOf } from "../lib/sql/operators/temporal.ts";
import type { Call, NumberArgument, OrCustom } from "../types/calls.ts";
import type { DateExpr, DateUnit, NumberExpr, TimeUnit } from "../types/families.ts";
import type { BaseKind } from "../types/kinds.ts";
import type { AnyArgument, ArgumentFacts, ArgumentNull, Expression, Fitting, Nullish } from "../types/typed.ts";

type Whole = NumberExpr<bigint, never, "bigint">;

const SECOND = 1_000_000n;

export function temporalNode(expression: unknown, subject: string, names: readonly string[]): ExprNode {
  const node = requireNode(expression, `${subject}()`);
  if (names.includes(node.type.name)) return node;
  throw new UsageError(`${subject}() takes a ${names.join(" or ")}, got ${labelOf(node)}`);
}

/** Since 1970 or, for a time of day, since midnight. */
function microseconds(node: ExprNode): Whole {
  const { type } = node;
  const isTime = type.name === "time";
  return wrap(
    spelledCall("microseconds", [node], BIGINT, {
      // The date functions stop at milliseconds.
      sqlite([moment]) {
        const text = isTime ? `'1970-01-01 ' || ${toText(moment, type)}` : toText(moment, type);
        return `(unixepoch(substr(${text}, 1, 19)) * 1000000 + CAST(substr(substr(${text}, 21) || '000000', 1, 6) AS INTEGER))`;
      },
      postgres: ([moment]) => `CAST(EXTRACT(epoch FROM ${moment}) * 1000000 AS bigint)`,
      mysql: ([moment]) =>
        isTime
          ? `((HOUR(${moment}) * 3600 + MINUTE(${moment}) * 60 + SECOND(${moment})) * 1000000 + MICROSECOND(${moment}))`
          : `TIMESTAMPDIFF(MICROSECOND, '1970-01-01 00:00:00', ${moment})`,
      // A time of day becomes a moment on the first day of 1900.
      mssql: ([moment]) =>
        `datediff_big(microsecond, '${isTime ? 1900 : 1970}0101', CAST(${inUtc(moment, type)} AS datetime2))`,
    }),
  );
}

/** The seconds since the start of 1970 in UTC, with their fraction. */
export function epoch<T, F>(
  moment: Expression<T, F, OrCustom<"date" | "timestamp">>,
): NumberExpr<number | Nullish<T>, F, "double"> {
  return microseconds(temporalNode(moment, "epoch", ["date", "timestamp"])).div(SECOND) as never;
}

/** The moment so many seconds after the start of 1970 in UTC, to the nearest millisecond. */
export function fromEpoch<A extends NumberArgument>(seconds: A): Call<Date, "timestamp", A, number> {
  const amount = operation("cast", [operand(seconds, DOUBLE, "typed", "fromEpoch()")], DOUBLE);
  const milliseconds = operation("cast", [numberOperators.mul!(amount, 1000)], BIGINT);
  return wrap(
    spelledCall("fromEpoch", [milliseconds], TIMESTAMP, {
      sqlite: ([n]) => canonical(TIMESTAMP, `${n} / 1000.0, 'unixepoch'`),
      postgres: ([n]) => `(to_timestamp(${n} / 1000) + ${n} % 1000 * INTERVAL '1 millisecond')`,
      mysql: ([n]) => `TIMESTAMPADD(MICROSECOND, ${n} * 1000, TIMESTAMP '1970-01-01 00:00:00')`,
      mssql: ([n]) =>
        `dateadd(millisecond, ${n} % 86400000, dateadd(day, ${n} / 86400000, CAST('19700101' AS datetimeoffset(3))))`,
    }),
  );
}

/** On a calendar whose months all have 32 days, one is as long as the next: so many seconds. */
const MONTH = 2_764_800n;

const SECONDS_IN: Record<string, bigint> = {
  year: 33_177_600n,
  quarter: 8_294_400n,
  month: MONTH,
  week: 604_800n,
  day: 86_400n,
  hour: 3600n,
  minute: 60n,
  second: 1n,
};

function onEvenCalendar(node: ExprNode): Whole {
  const moment = wrap<DateExpr<string, never, "date">>(node);
  const months = cast(moment.extract("year").mul(12).add(moment.extract("month")), bigint());
  return months
    .mul(MONTH * SECOND)
    .add(microseconds(node))
    .sub(microseconds(requireNode(moment.truncate("month"), "")));
}

type UnitFor<K> = BaseKind<K> extends "time" ? TimeUnit : BaseKind<K> extends "date" ? DateUnit : DateUnit | TimeUnit;

/**
 * The whole units that pass from one moment to another of the same type: negative if that is earlier. A month has passed
 * once the same day and time of a later month is reached, so an age in years is `dateDiff(born, currentDate(), "year")`.
 */
export function dateDiff<T, F, K extends OrCustom<"date" | "time" | "timestamp">, A extends AnyArgument<T>>(
  from: Expression<T, F, K>,
  to: Fitting<A, K>,
  unit: UnitFor<K>,
): NumberExpr<number | Nullish<T> | ArgumentNull<A>, F | ArgumentFacts<A, NonNullable<T>>, "integer"> {
  const start = temporalNode(from, "dateDiff", ["date", "time", "timestamp"]);
  const given = operand(to, start.type.with({ storage: undefined }), "typed", "dateDiff()");
  const end = given.type.name === "unknown" ? operation("cast", [given], start.type) : given;
  const length =
    SECOND * SECONDS_IN[oneOf<string>(unit, unitsOf(start), `The unit of dateDiff() on a ${start.type.name}`)]!;
  const measure = length >= MONTH * SECOND ? onEvenCalendar : microseconds;
  const spellings: ByFamily<CallSpelling> = {
    standard: ([n]) => `(${n} / ${length})`,
    mysql: ([n]) => `(${n} DIV ${length})`,
  };
  return wrap(
    spelledCall("dateDiff", [requireNode(measure(end).sub(measure(start)), "")], WIDE_INTEGER, spellings, {
      options: [unit],
    }),
  );
}
