import type { DeleteNode, LockNode, UpdateNode } from "../schema/nodes.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { selectNode } from "../sql/select.ts";
import { flatProjection } from "../sql/source.ts";

/**
 * An UPDATE or DELETE whose limit has become a condition on the primary key. With `locks`, the subquery waits for rows
 * that another transaction is changing, and takes the next ones if those no longer match.
 */
export function withoutLimit<Node extends UpdateNode | DeleteNode>(node: Node, locks = false): Node {
  const { target, from, where, orderBy = [], limit } = node;
  if (limit === undefined) return node;
  const operands = target.table.primaryKey!.columns.map((column) => column.nodeIn(target.name));
  const keys = flatProjection(
    operands.map(({ name }) => name),
    operands,
  );
  const lock: LockNode | undefined = locks ? { strength: "update", ifLocked: undefined, of: [target.name] } : undefined;
  const query = { ...selectNode(keys, [target, ...from]), where, orderBy, limit, lock };
  // The conditions stay, for a row that another transaction changes after the subquery has seen it.
  return { ...node, where: [...where, { kind: "inQuery", operands, query, type: BOOLEAN }], limit: undefined };
}
