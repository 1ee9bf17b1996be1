import type { ComparisonOperator, ExprNode } from "../../schema/nodes.ts";
import { BOOLEAN, DOUBLE, type NodeOperator } from "../../schema/sql-type.ts";
import { negated } from "../conditions.ts";
import { membership } from "../membership.ts";
import { isFractionFor } from "../number-types.ts";
import { labelOf, operand, operation } from "../operand.ts";

function compared(self: ExprNode, other: unknown): ExprNode {
  return operand(other, self.type, "compared", labelOf(self));
}

/** A fraction equals no integer, but it can bound one. */
function bound(self: ExprNode, other: unknown): ExprNode {
  return isFractionFor(self.type, other) ? operand(other, DOUBLE, "typed", labelOf(self)) : compared(self, other);
}

function comparison(operator: ComparisonOperator, toNode = compared): NodeOperator {
  return (self, other) => ({ kind: "binary", operator, left: self, right: toNode(self, other), type: BOOLEAN });
}

function nullSafe(name: "isDistinctFrom" | "isNotDistinctFrom", withNull: "isNotNull" | "isNull"): NodeOperator {
  return (self, other) => {
    if (other === null) return operation(withNull, [self], BOOLEAN);
    const right = compared(self, other);
    return operation(name, [self, right.kind === "param" ? { ...right, nullable: true } : right], BOOLEAN);
  };
}

export const nullChecks: Record<string, NodeOperator> = {
  isNull: (self) => operation("isNull", [self], BOOLEAN),
  isNotNull: (self) => operation("isNotNull", [self], BOOLEAN),
};

export const comparisonOperators: Record<string, NodeOperator> = {
  ...nullChecks,
  eq: comparison("="),
  ne: comparison("<>"),
  lt: comparison("<", bound),
  lte: comparison("<=", bound),
  gt: comparison(">", bound),
  gte: comparison(">=", bound),
  isDistinctFrom: nullSafe("isDistinctFrom", "isNotNull"),
  isNotDistinctFrom: nullSafe("isNotDistinctFrom", "isNull"),
  in: (self, list) => membership([self], list, false),
  notIn: (self, list) => negated(membership([self], list, false)),
  between: (self, low, high) => operation("between", [self, bound(self, low), bound(self, high)], BOOLEAN),
};
