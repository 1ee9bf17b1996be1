import { describeValue, UsageError } from "../errors.ts";
import type { ComparisonOperator, ExprNode, OrderNode, SelectNode } from "../schema/nodes.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { equal, FALSE, logical } from "./conditions.ts";
import { readCursor, writeCursor } from "./cursor.ts";
import { requiredSources } from "./from-nodes.ts";
import { labelOf, operand, operation } from "./operand.ts";
import { columnPaths, isWrittenAlike } from "./query-columns.ts";

/** The condition for the rows that sort after a row, or its cursor, in the query's order. */
export function afterCondition(query: SelectNode, row: unknown): ExprNode {
  if (query.orderBy.length === 0) throw new UsageError("after() must follow orderBy()");
  const bounds = typeof row === "string" ? readCursor(query.orderBy, row) : boundsOf(query, row, "after()");
  query.orderBy.forEach((key, i) => checkNulls(key, query, bounds[i]));
  const branches = query.orderBy.map((key, i) => {
    const ties = query.orderBy.slice(0, i).map((earlier, j) => sameAs(earlier, bounds[j]));
    return logical("AND", [...ties, beyond(key, bounds[i], false)]);
  });
  if (branches.length === 1) return branches[0]!;
  // The first key's own bound adds nothing logically, but lets an index start at the right place.
  return logical("AND", [beyond(query.orderBy[0]!, bounds[0], true), logical("OR", branches)]);
}

export function cursorAfter(query: SelectNode, row: unknown): string {
  if (query.orderBy.length === 0) throw new UsageError("cursor() must follow orderBy()");
  const bounds = boundsOf(query, row, "cursor()");
  query.orderBy.forEach((key, i) => checkNulls(key, query, bounds[i]));
  return writeCursor(query.orderBy, bounds);
}

/** The row's value for each sort key, or `undefined` where that is null. */
function boundsOf({ orderBy, projection }: SelectNode, row: unknown, subject: string): (ExprNode | undefined)[] {
  if (typeof row !== "object" || row === null) {
    throw new UsageError(`${subject} takes the last row of the page before; got ${describeValue(row)}`);
  }
  return orderBy.map(({ operand: node }) => {
    const position = projection.columns.findIndex((column) => isWrittenAlike(column, node));
    if (position < 0)
      throw new UsageError(`${subject} needs every sort key to be selected, and ${labelOf(node)} is not`);
    const path = columnPaths(projection.shape)[position]!;
    const value = path.reduce<unknown>((at, key) => (at === null ? null : (at as Record<string, unknown>)?.[key]), row);
    if (value === undefined) throw new UsageError(`The row given to ${subject} lacks the sort key '${path.join(".")}'`);
    return value === null ? undefined : operand(value, node.type, "compared", labelOf(node));
  });
}

function checkNulls({ operand: node, nulls }: OrderNode, query: SelectNode, bound: ExprNode | undefined): void {
  const isOptional = node.kind === "column" && !requiredSources(query.from, query.joins).includes(node.source);
  const canBeNull =
    bound === undefined || isOptional || (node.kind === "column" && node.nullable && node.info !== undefined);
  if (canBeNull && nulls === undefined) {
    throw new UsageError(`${labelOf(node)} can be null, so after() needs its order to say nullsFirst() or nullsLast()`);
  }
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
