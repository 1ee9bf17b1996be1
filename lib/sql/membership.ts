import { UsageError } from "../errors.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { describeArgument, findStatement, nodeOf, placeholderOf } from "./brands.ts";
import { FALSE } from "./conditions.ts";
import { MAX_INLINE_LIST } from "./limits.ts";
import type { ExprNode } from "../schema/nodes.ts";
import { canonicalOperand, checkComparable, labelOf, operand } from "./operand.ts";
import { projectionOf, queryOf } from "./query-columns.ts";

/** IN, for one expression or a tuple. `asTuples` says that each item of the list is an array. */
export function membership(operands: readonly ExprNode[], list: unknown, asTuples: boolean): ExprNode {
  const param = placeholderOf(list);
  if (param !== undefined) return { kind: "inPacked", operands, value: undefined, param, type: BOOLEAN };
  if (findStatement(list) !== undefined) return inQuery(operands, list);
  if (!Array.isArray(list)) {
    throw new UsageError(`in() takes an array, a parameter or a query, got ${describeArgument(list)}`);
  }
  if (list.length === 0) return FALSE;

  const items = list as unknown[];
  if (items.length * operands.length > MAX_INLINE_LIST && !(asTuples ? items.flat() : items).some(isSql)) {
    const value = packList(operands, items, asTuples, undefined);
    return { kind: "inPacked", operands, value, param: undefined, type: BOOLEAN };
  }
  const rows = Array.from(items, (item) => {
    const values = asTuples ? checkTuple(item, operands.length) : [item];
    return operands.map((node, i) => operand(values[i], node.type, "compared", labelOf(node)));
  });
  // In `IN ((SELECT ...))`, a database takes the one value for the whole list.
  const only = rows.length === 1 && operands.length === 1 ? rows[0]![0]! : undefined;
  if (only?.kind === "subquery")
    return { kind: "binary", operator: "=", left: operands[0]!, right: only, type: BOOLEAN };
  return { kind: "inList", operands, rows, type: BOOLEAN };
}

function isSql(item: unknown): boolean {
  return nodeOf(item) !== undefined || placeholderOf(item) !== undefined;
}

function checkTuple(item: unknown, size: number): readonly unknown[] {
  if (Array.isArray(item) && item.length === size) return item;
  throw new UsageError(`Each item in the list of a tuple's in() must be an array of ${size} values`);
}

/** The list's canonical values, as one array for each operand. */
export function packList(
  operands: readonly ExprNode[],
  items: readonly unknown[],
  asTuples: boolean,
  subject: string | undefined,
): unknown[][] {
  return operands.map((node, i) => {
    const label = subject ?? labelOf(node);
    const pick = (item: unknown): unknown => (asTuples ? checkTuple(item, operands.length)[i] : item);
    return Array.from(items, (item) => canonicalOperand(pick(item), node.type, label));
  });
}

function inQuery(operands: readonly ExprNode[], list: unknown): ExprNode {
  const query = queryOf(list, "in()");
  const columns = projectionOf(query)?.columns;
  if (columns !== undefined) {
    if (columns.length !== operands.length) {
      throw new UsageError(`The query of in() must select ${operands.length} column(s), not ${columns.length}`);
    }
    operands.forEach((node, i) => checkComparable(node.type, columns[i]!, labelOf(node)));
  }
  return { kind: "inQuery", operands, query, type: BOOLEAN };
}
