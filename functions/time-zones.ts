import { atUtc, isZoned } from "../dialects/postgres/spellings.ts";
import { spelledCall, type ByFamily, type CallSpelling } from "../lib/compiler/own-spelling.ts";
import { ValueError } from "../lib/errors.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { requireNode } from "../lib/sql/brands.ts";
import { wrap } from "../lib/sql/expression.ts";
import { and, not, when } from "../lib/sql/functions.ts";
import type { OrCustom } from "../types/calls.ts";
import type { Expr } from "../types/expression.ts";
import type { Needs } from "../types/facts.ts";
import type { TextExpr } from "../types/families.ts";
import type { ArgumentFacts, ArgumentNull, Expression } from "../types/typed.ts";
import { temporalNode } from "./dates.ts";
import { textNode, type Text } from "./text.ts";

const knownZones = /* @__PURE__ */ new Set<string>();

/** PostgreSQL also takes abbreviations and POSIX offsets, whose sign is the opposite of ISO 8601's. */
function zoneNode(zone: unknown, subject: string): ExprNode {
  if (typeof zone === "string" && !knownZones.has(zone.toLowerCase())) {
    try {
      if (!/^(UTC|[A-Z]+\/.+)$/i.test(zone)) throw new RangeError("It has no region");
      new Intl.DateTimeFormat("en", { timeZone: zone });
    } catch (cause) {
      throw new ValueError(
        `${subject}() takes "UTC" or the name of a time zone with its region, such as "Europe/Berlin"`,
        { cause },
      );
    }
    knownZones.add(zone.toLowerCase());
  }
  const node = textNode(zone, subject);
  if (typeof zone === "string") return node;
  // Only the database sees this name, so it is given one that it will refuse in place of an offset.
  const name = wrap<TextExpr<string, never, "text">>(node);
  return requireNode(
    when(and(not(name.like("%/%")), name.upper().ne("UTC")), "a zone with no region").else(name),
    subject,
  );
}

/**
 * MySQL answers null for a zone that it has no table for, and leaves a moment outside its range as it is. An expression
 * can raise no error of its own, but that of an overflow quotes it.
 */
function convertOrFail(moment: string, from: string, to: string): string {
  const converted = `CONVERT_TZ(${moment}, ${from}, ${to})`;
  const isUnknown = `(${converted} IS NULL AND CONCAT(${moment}, ${from}, ${to}) IS NOT NULL)`;
  const fails = `${isUnknown} OR ${moment} NOT BETWEEN '1970-01-03' AND '2038-01-17'`;
  const reason = "'the time zone tables lack this zone, or the moment is not in 1970 to 2037'";
  return `IF(length(${reason}) * COALESCE(${fails}, 0) + 18446744073709551615 > 0, CAST(${converted} AS DATETIME(6)), NULL)`;
}

type Shifted<T, F, K, Z> = Expr<T | ArgumentNull<Z>, F | ArgumentFacts<Z, string> | Needs<"timeZones">, K>;

function shift(name: string, expression: unknown, zone: unknown, isToZone: boolean): never {
  const node = temporalNode(expression, name, ["timestamp"]);
  const type = node.type.with({ zoneless: isToZone || undefined, storage: undefined, sqlName: undefined });
  const spellings: ByFamily<CallSpelling> = {
    postgres: ([moment, named]) =>
      `(${isZoned(node.type) === isToZone ? moment : atUtc(moment)} AT TIME ZONE ${named})`,
    mysql: ([moment, named]) =>
      isToZone ? convertOrFail(moment, "'+00:00'", named) : convertOrFail(moment, named, "'+00:00'"),
  };
  return wrap(spelledCall(name, [node, zoneNode(zone, name)], type, spellings, { needs: "timeZones" }));
}

/** What clocks in the zone show at that moment, as if it were UTC, so that `extract()` and `truncate()` go by the zone. */
export function inTimeZone<T, F, K extends OrCustom<"timestamp">, Z extends Text>(
  moment: Expression<T, F, K>,
  zone: Z,
): Shifted<T, F, K, Z> {
  return shift("inTimeZone", moment, zone, true);
}

/** The way back from `inTimeZone()`: the moment at which clocks in the zone show that time. */
export function fromTimeZone<T, F, K extends OrCustom<"timestamp">, Z extends Text>(
  clock: Expression<T, F, K>,
  zone: Z,
): Shifted<T, F, K, Z> {
  return shift("fromTimeZone", clock, zone, false);
}
