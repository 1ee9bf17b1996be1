import { BOOLEAN, type NodeOperator } from "../../schema/sql-type.ts";
import { negated } from "../conditions.ts";
import { membership } from "../membership.ts";
import type { ComparisonOperator, ExprNode } from "../nodes.ts";
import { labelOf, operand, operation } from "../operand.ts";

function compared(self: ExprNode, other: unknown): ExprNode {
  return operand(other, self.type, "compared", labelOf(self));
}

function comparison(operator: ComparisonOperator): NodeOperator {
  return (self, other) => ({ kind: "binary", operator, left: self, right: compared(self, other), type: BOOLEAN });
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
  lt: comparison("<"),
  lte: comparison("<="),
  gt: comparison(">"),
  gte: comparison(">="),
  isDistinctFrom: nullSafe("isDistinctFrom", "isNotNull"),
  isNotDistinctFrom: nullSafe("isNotDistinctFrom", "isNull"),
  in: (self, list) => membership([self], list, false),
  notIn: (self, list) => negated(membership([self], list, false)),
  between: (self, low, high) => operation("between", [self, compared(self, low), compared(self, high)], BOOLEAN),
};
