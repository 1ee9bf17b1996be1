import { spelledCall, type CallSpelling } from "../lib/compiler/own-spelling.ts";
import { UsageError } from "../lib/errors.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { INTEGER, UNKNOWN } from "../lib/schema/sql-type.ts";
import { requireNode } from "../lib/sql/brands.ts";
import { wrap } from "../lib/sql/expression.ts";
import { freeColumns } from "../lib/sql/substitute.ts";
import type { Aggregated } from "../types/facts.ts";
import type { NumberExpr } from "../types/families.ts";
import type { GroupingSets } from "../types/grouping.ts";
import type { Expression, FactsOf } from "../types/typed.ts";
import { expand, positionIn } from "./expand-grouping-sets.ts";

type Sets<E> = Expression<never, FactsOf<E>, "grouping sets"> & GroupingSets<E>;

function setsOf(name: string, given: readonly (readonly unknown[])[]): never {
  const keys: ExprNode[] = [];
  const sets = given.map((set) => set.map((expression) => positionIn(keys, requireNode(expression, `${name}()`))));
  if (keys.length === 0) throw new UsageError(`${name}() needs at least one expression`);
  // Databases do not agree on whether a constant becomes null where it is not grouped by.
  if (keys.some((key) => key.kind !== "raw" && key.kind !== "retype" && freeColumns(key).length === 0))
    throw new UsageError(`Each key of ${name}() must use a column`);
  return wrap({ kind: "groupingSets", keys, sets, expand, type: UNKNOWN });
}

/** For `groupBy()`: a row for each group of all the keys, then of all but the last, and so on to one for all rows. */
export function rollup<E extends [Expression, ...Expression[]]>(...keys: E): Sets<E[number]> {
  return setsOf("rollup", [keys, ...keys.map((_, i) => keys.slice(0, -1 - i))]);
}

/** SQLite combines no more than 500 queries. */
const MAX_CUBE = 8;

/** For `groupBy()`: a row for each group of every choice of the keys. */
export function cube<E extends [Expression, ...Expression[]]>(...keys: E): Sets<E[number]> {
  if (keys.length > MAX_CUBE) throw new UsageError(`cube() takes at most ${MAX_CUBE} keys`);
  return setsOf(
    "cube",
    keys.reduceRight<unknown[][]>((sets, key) => [...sets.map((set) => [key, ...set]), ...sets], [[]]),
  );
}

/** For `groupBy()`: a row for each group of each of the lists of keys. An empty list gives one for all rows. */
export function groupingSets<const E extends [readonly Expression[], ...(readonly Expression[])[]]>(
  ...sets: E
): Sets<E[number][number]> {
  if (!sets.every(Array.isArray)) throw new UsageError("groupingSets() takes an array of keys for each set");
  return setsOf("groupingSets", sets);
}

/** 1 in a row that is not grouped by this key, which is null there for that reason, and otherwise 0. */
export function grouping<F>(key: Expression<unknown, F, unknown>): NumberExpr<number, Aggregated<F>, "integer"> {
  const standard: CallSpelling = ([sql], compiler) => {
    const { groups, isAfterGrouping, inside } = compiler.scope;
    if (!isAfterGrouping || inside === "aggregate" || !(groups.has(sql) || groups.has(sql.slice(1, -1)))) {
      throw new UsageError("grouping() takes a key of its query's GROUP BY, and goes where an aggregate could");
    }
    return compiler.hasGroupingSets ? `GROUPING(${sql})` : "(0 + 0)";
  };
  return wrap({ ...spelledCall("grouping", [requireNode(key, "grouping()")], INTEGER, { standard }), nulls: "never" });
}
