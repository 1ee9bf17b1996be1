import type { CompoundNode, QueryNode } from "../schema/nodes.ts";
import type { SqlType } from "../schema/sql-type.ts";
import { combinedType } from "./common-type.ts";
import { flatColumns, type OutputColumn } from "./query-columns.ts";
import { compoundNode } from "./set-operations.ts";

function holdsMore(type: SqlType, than: SqlType): boolean {
  if (than.values !== undefined) return type.values?.length !== than.values.length;
  return type.name === "decimal" && than.name === "decimal" && (type.scale ?? 0) > (than.scale ?? 0);
}

/**
 * The anchor with its step. A column to which the step gives more digits or members passes them on to those that are
 * computed from it, so the step is made again until no other gains any. Each gains only once, or a product would for ever.
 */
export function withStep(
  anchor: QueryNode,
  operator: "UNION" | "UNION ALL",
  step: (self: readonly OutputColumn[]) => QueryNode,
): CompoundNode {
  const columns = flatColumns(anchor, "a CTE");
  const widened = new Map<number, SqlType>();
  for (;;) {
    const self = columns.map((column, i) => ({
      ...column,
      type: widened.get(i) ?? combinedType([column.type], "", true),
    }));
    const query = compoundNode(operator, [anchor, step(self)], true);
    const { projection } = query;
    const known = widened.size;
    for (const [i, { type }] of projection.columns.entries())
      if (!widened.has(i) && holdsMore(type, self[i]!.type)) widened.set(i, type);
    if (widened.size > known) continue;
    const settled = projection.columns.map((column, i) => ({ ...column, type: widened.get(i) ?? column.type }));
    return { ...query, projection: { ...projection, columns: settled } };
  }
}
