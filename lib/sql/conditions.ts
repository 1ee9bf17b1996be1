import { UsageError } from "../errors.ts";
import { BOOLEAN } from "../schema/sql-type.ts";
import { describeArgument, nodeOf } from "./brands.ts";
import type { ConstantNode, ExprNode, LogicalNode } from "../schema/nodes.ts";
import { labelOf, operation } from "./operand.ts";

export const TRUE: ConstantNode = { kind: "constant", constant: true, type: BOOLEAN };
export const FALSE: ConstantNode = { kind: "constant", constant: false, type: BOOLEAN };

/** An `and()` or `or()` of nothing but `undefined` is itself no condition, so that it cannot pass for one in a DELETE. */
function isSkipped(node: ExprNode): boolean {
  return node.kind === "logical" && node.operands.length === 0;
}

/** The node of a condition, or `undefined` if it is to be skipped. */
export function conditionOf(argument: unknown, subject: string): ExprNode | undefined {
  if (argument === undefined) return undefined;
  if (typeof argument === "boolean") return argument ? TRUE : FALSE;
  const node = nodeOf(argument);
  if (node === undefined) throw new UsageError(`${subject} takes a condition, got ${describeArgument(argument)}`);
  if (node.type.name !== "boolean" && node.type.name !== "unknown") {
    throw new UsageError(`${subject} takes a condition, got ${labelOf(node)}; compare it with something`);
  }
  return isSkipped(node) ? undefined : node;
}

export function requireCondition(argument: unknown, subject: string): ExprNode {
  const node = conditionOf(argument, subject);
  if (node === undefined) throw new UsageError(`${subject} needs a condition, got undefined`);
  return node;
}

/** `earlier`, and then the conditions among `args` that are not skipped. */
export function withConditions(earlier: readonly ExprNode[], args: readonly unknown[], subject: string): ExprNode[] {
  const nodes = earlier.slice();
  for (const argument of args) {
    const node = conditionOf(argument, subject);
    if (node !== undefined) nodes.push(node);
  }
  return nodes;
}

/** Joins conditions with AND or OR. It flattens, so that adding one condition at a time does not nest. */
export function logical(operator: LogicalNode["operator"], conditions: readonly ExprNode[]): ExprNode {
  if (conditions.length === 1) return conditions[0]!;
  let operands: ExprNode[] = [];
  for (const node of conditions) {
    if (node.kind === "logical" && node.operator === operator) operands = operands.concat(node.operands);
    else operands.push(node);
  }
  return { kind: "logical", operator, operands, type: BOOLEAN };
}

export function negated(condition: ExprNode): ExprNode {
  if (condition.kind === "constant" && condition.constant !== null) return condition.constant ? FALSE : TRUE;
  return operation("not", [condition], BOOLEAN);
}

export function equal(left: ExprNode, right: ExprNode): ExprNode {
  return { kind: "binary", operator: "=", left, right, type: BOOLEAN };
}
