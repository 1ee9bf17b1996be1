import type { ExprNode, SelectNode, StatementNode, UpdateNode } from "../schema/nodes.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { TRUE } from "../sql/conditions.ts";
import { selectNode } from "../sql/select.ts";
import { flatProjection } from "../sql/source.ts";
import { checkRestricted } from "../sql/update-delete.ts";
import { withoutLimit } from "./limited-write.ts";

const FOUND = flatProjection(["found"], [TRUE]);

export function isEmptyUpdate(node: StatementNode): node is UpdateNode & { readonly set: readonly [] } {
  return node.kind === "update" && node.set.length === 0;
}

/** What is sent for an UPDATE with nothing to set. It counts and returns the same rows, and sets off no trigger. */
export function matchedRows(node: UpdateNode): SelectNode {
  checkRestricted(node);
  const { target, from, where: own, returning = FOUND } = withoutLimit(node);
  // The target's filter may use the other tables.
  const where = target.filter === undefined ? own : [target.filter, ...own];
  const joined: ExprNode = {
    kind: "subquery",
    form: "exists",
    query: { ...selectNode(FOUND, from), where },
    type: BOOLEAN,
  };
  return { ...selectNode(returning, [{ ...target, filter: undefined }]), where: from.length === 0 ? where : [joined] };
}
