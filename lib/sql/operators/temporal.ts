import { INTEGER, type NodeOperator } from "../../schema/sql-type.ts";
import type { ExprNode } from "../../schema/nodes.ts";
import { oneOf, operand, operation } from "../operand.ts";

const DATE_UNITS = ["year", "month", "day"];
const TIME_UNITS = ["hour", "minute", "second"];

function unitsOf({ type }: ExprNode): string[] {
  if (type.name === "timestamp") return [...DATE_UNITS, ...TIME_UNITS];
  return type.name === "date" ? DATE_UNITS : TIME_UNITS;
}

function unit(self: ExprNode, argument: unknown, method: string): string[] {
  return [oneOf(argument, unitsOf(self), `The unit of ${method}() on a ${self.type.name}`)];
}

export const temporalOperators: Record<string, NodeOperator> = {
  extract(self, part) {
    const isWeekday = part === "dayOfWeek" && self.type.name !== "time";
    return operation("extract", [self], INTEGER, isWeekday ? [part] : unit(self, part, "extract"));
  },
  add: (self, amount, of) =>
    operation("dateAdd", [self, operand(amount, INTEGER, "typed", "add()")], self.type, unit(self, of, "add")),
  truncate: (self, to) => operation("dateTruncate", [self], self.type, unit(self, to, "truncate")),
};
