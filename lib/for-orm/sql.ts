// What the ORM may use of statements: their nodes, and the functions that make and read them.
export { Walk, type AnyNode, type Effect } from "../compiler/cache-key.ts";
export type {
  Assignment,
  BinaryNode,
  BindRole,
  ColumnNode,
  ConstantNode,
  CteNode,
  DeleteNode,
  DerivedNode,
  ExprNode,
  FromNode,
  JoinNode,
  LockNode,
  OrderNode,
  ParamNode,
  Projection,
  RecordShape,
  RowReader,
  SelectNode,
  StatementNode,
  TableNode,
  UpdateNode,
  ValueNode,
  WriteNode,
} from "../schema/nodes.ts";
export {
  describeArgument,
  findStatement,
  nodeOf,
  requireNode,
  SOURCE,
  sourceOf,
  statementOf,
  type SourceInfo,
  type WriteTarget,
} from "../sql/brands.ts";
export { conditionOf, equal, FALSE, logical, negated, requireCondition, TRUE } from "../sql/conditions.ts";
export { count } from "../sql/aggregates.ts";
export { wrap, wrapKeyed } from "../sql/expression.ts";
export { namedSources } from "../sql/from-nodes.ts";
export { isRequired, toRows } from "../sql/insert-rows.ts";
export { MAX_DEPTH, tooDeep } from "../sql/limits.ts";
export { membership } from "../sql/membership.ts";
export { assigned, assignedExpression, canonicalOperand, oneOf, operand, operation } from "../sql/operand.ts";
export { toOrderNode } from "../sql/ordering.ts";
export { appendProjection } from "../sql/projection.ts";
export { derivedColumn } from "../sql/query-columns.ts";
export { sql } from "../sql/raw.ts";
export { rowCount, SelectBuilder, selectNode } from "../sql/select.ts";
export { compoundNode, selectFrom } from "../sql/set-operations.ts";
export { expressionsByKey, flatProjection, SourceObject } from "../sql/source.ts";
export { StatementBuilder } from "../sql/statement.ts";
export { nestedNode, unwrapped } from "../sql/subqueries.ts";
export { freeColumns, isNodeLike, substitute } from "../sql/substitute.ts";
