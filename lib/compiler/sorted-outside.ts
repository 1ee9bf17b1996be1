import type { SelectNode } from "../schema/nodes.ts";
import { selectFrom } from "../sql/set-operations.ts";
import { flatProjection } from "../sql/source.ts";

/** The query as a subquery in FROM. That keeps no order, so its sort keys come out and the rows are sorted again. */
export function sortedOutside(query: SelectNode): SelectNode {
  const { projection, orderBy } = query;
  const columns = [...projection.columns, ...orderBy.map(({ operand }) => operand)];
  const keys = columns.map((_, i) => `c${i}`);
  const outer = selectFrom({ ...query, projection: flatProjection(keys, columns) }, "rows");
  const count = projection.columns.length;
  return {
    ...outer,
    projection: { ...projection, columns: outer.projection.columns.slice(0, count), key: undefined },
    orderBy: orderBy.map((key, i) => ({ ...key, operand: outer.projection.columns[count + i]! })),
  };
}
