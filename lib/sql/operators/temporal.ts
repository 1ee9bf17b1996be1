import type { ExprNode } from "../../schema/nodes.ts";
import { INTEGER, type NodeOperator } from "../../schema/sql-type.ts";
import { oneOf, operand, operation } from "../operand.ts";

const DATE_UNITS = ["year", "quarter", "month", "week", "day"];
const TIME_UNITS = ["hour", "minute", "second"];
const DATE_PARTS = ["dayOfWeek", "dayOfYear", "isoYear"];

export function unitsOf({ type }: ExprNode): string[] {
  if (type.name === "timestamp") return [...DATE_UNITS, ...TIME_UNITS];
  return type.name === "date" ? DATE_UNITS : TIME_UNITS;
}

function unit(self: ExprNode, argument: unknown, method: string, more: readonly string[] = []): string {
  return oneOf(argument, [...unitsOf(self), ...more], `The unit of ${method}() on a ${self.type.name}`);
}

export const temporalOperators: Record<string, NodeOperator> = {
  extract: (self, part) =>
    operation("extract", [self], INTEGER, [unit(self, part, "extract", self.type.name === "time" ? [] : DATE_PARTS)]),
  add(self, amount, of) {
    const [node, given] = [operand(amount, INTEGER, "typed", "add()"), unit(self, of, "add")];
    if (given !== "week" && given !== "quarter") return operation("dateAdd", [self, node], self.type, [given]);
    const [factor, smaller] = given === "week" ? [7, "day"] : [3, "month"];
    const right = operand(factor, INTEGER, "typed", "add()");
    return operation(
      "dateAdd",
      [self, { kind: "binary", operator: "*", left: node, right, type: node.type }],
      self.type,
      [smaller],
    );
  },
  truncate: (self, to) => operation("dateTruncate", [self], self.type, [unit(self, to, "truncate")]),
};
