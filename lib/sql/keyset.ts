import { describeValue, UsageError } from "../errors.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { equal, FALSE, logical } from "./conditions.ts";
import { requiredSources } from "./from-nodes.ts";
import type { ComparisonOperator, ExprNode, OrderNode, SelectNode } from "../schema/nodes.ts";
import { labelOf, operand, operation } from "./operand.ts";
import { columnPaths } from "./query-columns.ts";

/** The condition for the rows that sort after `row` in the query's order. */
export function afterCondition(query: SelectNode, row: unknown): ExprNode {
  if (query.orderBy.length === 0) throw new UsageError("after() must follow orderBy()");
  if (typeof row !== "object" || row === null) {
    throw new UsageError(`after() takes the last row of the page before, or undefined; got ${describeValue(row)}`);
  }
  const bounds = query.orderBy.map((key) => boundFor(key, query, row));
  const branches = query.orderBy.map((key, i) => {
    const ties = query.orderBy.slice(0, i).map((earlier, j) => sameAs(earlier, bounds[j]));
    return logical("AND", [...ties, beyond(key, bounds[i], false)]);
  });
  if (branches.length === 1) return branches[0]!;
  // The first key's own bound adds nothing logically, but lets an index start at the right place.
  return logical("AND", [beyond(query.orderBy[0]!, bounds[0], true), logical("OR", branches)]);
}

function isSame(a: ExprNode, b: ExprNode): boolean {
  return a === b || (a.kind === "column" && b.kind === "column" && a.key === b.key);
}

/** The row's value for a sort key, or `undefined` if that is null. */
function boundFor({ operand: node, nulls }: OrderNode, query: SelectNode, row: object): ExprNode | undefined {
  const position = query.projection.columns.findIndex((column) => isSame(column, node));
  if (position < 0) throw new UsageError(`after() needs every sort key to be selected, and ${labelOf(node)} is not`);
  const path = columnPaths(query.projection.shape)[position]!;
  const value = path.reduce<unknown>((at, key) => (at === null ? null : (at as Record<string, unknown>)?.[key]), row);
  if (value === undefined) throw new UsageError(`The row given to after() lacks the sort key '${path.join(".")}'`);

  const isOptional = node.kind === "column" && !requiredSources(query.from, query.joins).includes(node.source);
  const canBeNull =
    value === null || isOptional || (node.kind === "column" && node.nullable && node.info !== undefined);
  if (canBeNull && nulls === undefined) {
    throw new UsageError(`${labelOf(node)} can be null, so after() needs its order to say nullsFirst() or nullsLast()`);
  }
  return value === null ? undefined : operand(value, node.type, "compared", labelOf(node));
}

function sameAs({ operand: node }: OrderNode, bound: ExprNode | undefined): ExprNode {
  return bound === undefined ? operation("isNull", [node], BOOLEAN) : equal(node, bound);
}

function beyond(key: OrderNode, bound: ExprNode | undefined, inclusive: boolean): ExprNode {
  const { operand: node, descending, nulls } = key;
  if (bound === undefined) {
    const later = nulls === "first" ? operation("isNotNull", [node], BOOLEAN) : FALSE;
    return inclusive ? logical("OR", [sameAs(key, bound), later]) : later;
  }
  const operator = `${descending ? "<" : ">"}${inclusive ? "=" : ""}` as ComparisonOperator;
  const later: ExprNode = { kind: "binary", operator, left: node, right: bound, type: BOOLEAN };
  return nulls === "last" ? logical("OR", [later, sameAs(key, undefined)]) : later;
}
