import { UsageError, ValueError } from "../../errors.ts";
import type { ArithmeticOperator, ExprNode } from "../../schema/nodes.ts";
import { DOUBLE, type NodeOperator } from "../../schema/sql-type.ts";
import { arithmeticOf, quotientType, widenedOperand, withScale, type Combine } from "../number-types.ts";
import { labelOf, operation } from "../operand.ts";

function arithmetic(operator: ArithmeticOperator, combine: Combine): NodeOperator {
  return (self, other) => {
    const [left, right, type] = arithmeticOf(self, widenedOperand(other, self.type, labelOf(self)), combine);
    return { kind: "binary", operator, left, right, type };
  };
}

function divisor(self: ExprNode, argument: unknown): ExprNode {
  const node = widenedOperand(argument, self.type, labelOf(self));
  if (node.kind === "value" && Number(node.value) === 0) throw new ValueError(`${labelOf(self)} is divided by zero`);
  return node;
}

function isWhole({ type }: ExprNode): boolean {
  return type.name === "integer" || type.name === "bigint";
}

function rounding(name: "floor" | "ceil"): NodeOperator {
  return (self) => (isWhole(self) ? self : operation(name, [self], withScale(self.type, 0)));
}

export const numberOperators: Record<string, NodeOperator> = {
  add: arithmetic("+", Math.max),
  sub: arithmetic("-", Math.max),
  mul: arithmetic("*", (a, b) => a + b),
  div(self, argument) {
    const by = divisor(self, argument);
    // Any other quotient is a double, whatever its sides hold.
    if (self.type.name !== "decimal" && by.type.name !== "decimal") {
      return operation(
        "divide",
        [self, by],
        [self.type, by.type].find(({ name, plain }) => name === "double" && !plain) ?? DOUBLE,
      );
    }
    const [left, right, type] = arithmeticOf(self, by, (dividend) => dividend);
    return operation("divide", [left, right], quotientType(type));
  },
  mod(self, argument) {
    const [left, right, type] = arithmeticOf(self, divisor(self, argument), Math.max);
    return operation("modulo", [left, right], type);
  },
  negate: (self) => operation("negate", [self], self.type),
  abs: (self) => operation("abs", [self], self.type),
  round(self, digits = 0) {
    if (typeof digits !== "number" || !Number.isInteger(digits) || digits < 0 || digits > 30) {
      throw new UsageError("round() takes a whole number of digits from 0 to 30");
    }
    return isWhole(self) ? self : operation("round", [self], withScale(self.type, digits), [digits]);
  },
  floor: rounding("floor"),
  ceil: rounding("ceil"),
};
