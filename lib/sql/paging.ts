import { UsageError, ValueError } from "../errors.ts";
import type { ExprNode, SelectNode, StatementNode } from "../schema/nodes.ts";
import { WIDE_INTEGER } from "../schema/sql-type.ts";
import { TRUE } from "./conditions.ts";
import { rowCount } from "./select.ts";
import { selectFrom } from "./set-operations.ts";
import { flatProjection } from "./source.ts";

const COUNT: ExprNode = {
  kind: "aggregate",
  name: "count",
  args: [],
  distinct: false,
  filter: undefined,
  window: undefined,
  type: WIDE_INTEGER,
};

export function pageable(node: StatementNode): SelectNode {
  if (node.kind === "compound") return selectFrom(node, "combined");
  if (node.kind !== "select")
    throw new UsageError("page() takes a select() or a set operation; put SQL text in a subquery()");
  if (node.limit === undefined && node.offset === undefined) return node;
  throw new UsageError(
    "page() sets the limit and the offset itself; take them off its query, or put that in a subquery()",
  );
}

/** The query for one page, and how many rows come before that. The numbers are mostly a client's. */
export function onePage(query: SelectNode, size: number, page: number): [query: SelectNode, before: number] {
  for (const [name, count] of Object.entries({ size, page })) {
    if (!Number.isSafeInteger(count) || count < 1)
      throw new ValueError(`The ${name} given to page() must be a whole number of 1 or more`);
  }
  const before = Math.min((page - 1) * size, Number.MAX_SAFE_INTEGER);
  return [{ ...query, limit: rowCount(size, "limit"), offset: rowCount(before, "offset") }, before];
}

/** A query of how many rows this one has. */
export function countOf(query: SelectNode): SelectNode {
  // Only DISTINCT, an aggregate or SQL text among the selected columns has a say in that.
  const deciding = query.projection.columns.filter(
    ({ kind }) => query.distinct || (kind !== "column" && kind !== "subquery"),
  );
  const rows = { ...query, orderBy: [], lock: undefined };
  const projection = flatProjection(["total"], [COUNT]);
  const isPlain = deciding.length + query.groupBy.length + query.having.length + query.distinctOn.length === 0;
  if (isPlain) return { ...rows, projection };
  const columns = deciding.length > 0 ? deciding : [TRUE];
  const keys = columns.map((_, i) => `c${i}`);
  return { ...selectFrom({ ...rows, projection: flatProjection(keys, columns) }, "counted"), projection };
}
