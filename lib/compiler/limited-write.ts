import type { DeleteNode, UpdateNode } from "../schema/nodes.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { selectNode } from "../sql/select.ts";
import { flatProjection } from "../sql/source.ts";

/** An UPDATE or DELETE whose limit has become a condition on the primary key. */
export function withoutLimit<Node extends UpdateNode | DeleteNode>(node: Node): Node {
  const { target, from, where, orderBy = [], limit } = node;
  if (limit === undefined) return node;
  const operands = target.table.primaryKey!.columns.map((column) => column.nodeIn(target.name));
  const keys = flatProjection(
    operands.map(({ name }) => name),
    operands,
  );
  const query = { ...selectNode(keys, [target, ...from]), where, orderBy, limit };
  // The conditions stay, for a row that another transaction changes after the subquery has seen it.
  return { ...node, where: [...where, { kind: "inQuery", operands, query, type: BOOLEAN }], limit: undefined };
}
