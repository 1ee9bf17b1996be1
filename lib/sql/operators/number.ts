import { UsageError, ValueError } from "../../errors.ts";
import { DOUBLE, type NodeOperator, type SqlType, type TypeName } from "../../schema/sql-type.ts";
import { nodeOf } from "../brands.ts";
import type { ArithmeticOperator, ExprNode } from "../../schema/nodes.ts";
import { labelOf, operand, operation } from "../operand.ts";

const WIDTH: Partial<Record<TypeName, number>> = { integer: 1, bigint: 2, decimal: 3, double: 4 };

/** How many more digits a decimal quotient or average has than its dividend. */
const QUOTIENT_DIGITS = 6;

/** Digits after the point, or `undefined` for a decimal of any scale. */
function scaleOf(type: SqlType): number | undefined {
  return type.name === "decimal" ? type.scale : 0;
}

/** A computed decimal has a scale but no limit on its size. */
export function withScale(type: SqlType, scale: number | undefined): SqlType {
  return type.name === "decimal" ? type.with({ scale, precision: undefined, sqlName: undefined }) : type;
}

export function combinedScale(
  types: readonly SqlType[],
  combine: (a: number, b: number) => number,
): number | undefined {
  const scales = types.map(scaleOf);
  return scales.includes(undefined) ? undefined : (scales as number[]).reduce((a, b) => combine(a, b));
}

/** Whether the argument is a fraction, given where the type's values are whole numbers. */
export function isFractionFor({ name, custom }: SqlType, argument: unknown): boolean {
  return name === "integer" && custom?.encode === undefined && Number.isFinite(argument) && !Number.isInteger(argument);
}

/** Like `operand`, but the value keeps all of its digits: the type widens to hold them. */
export function widenedOperand(argument: unknown, type: SqlType, subject: string): ExprNode {
  if (isFractionFor(type, argument)) return operand(argument, DOUBLE, "typed", subject);
  const node = operand(argument, type, "typed", subject);
  if (type.name !== "decimal" || nodeOf(argument) !== undefined) return node;
  if (node.kind === "param" && node.type === type) return { ...node, type: withScale(type, type.scale) };
  if (node.kind !== "value" || node.type !== type) return node;
  return { ...node, type: withScale(type, (node.value as string).split(".")[1]?.length ?? 0) };
}

function wider(left: SqlType, right: SqlType): SqlType {
  return (WIDTH[right.name] ?? 0) > (WIDTH[left.name] ?? 0) ? right : left;
}

function resultType(left: ExprNode, right: ExprNode, combine: (a: number, b: number) => number): SqlType {
  const type = wider(left.type, right.type);
  if (type.name === "integer" && right.type.wide === true) return type.with({ wide: true });
  return type.name === "decimal" ? withScale(type, combinedScale([left.type, right.type], combine)) : type;
}

function arithmetic(operator: ArithmeticOperator, combine: (a: number, b: number) => number): NodeOperator {
  return (left, other) => {
    const right = widenedOperand(other, left.type, labelOf(left));
    return { kind: "binary", operator, left, right, type: resultType(left, right, combine) };
  };
}

function divisor(self: ExprNode, argument: unknown): ExprNode {
  const node = widenedOperand(argument, self.type, labelOf(self));
  if (node.kind === "value" && Number(node.value) === 0) throw new ValueError(`${labelOf(self)} is divided by zero`);
  return node;
}

/** The type of a quotient or an average of values of `type`. */
export function quotientType(type: SqlType, scale = scaleOf(type)): SqlType {
  if (type.name === "decimal") return withScale(type, scale === undefined ? undefined : scale + QUOTIENT_DIGITS);
  return type.name === "double" ? type : DOUBLE;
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
    const right = divisor(self, argument);
    return operation("divide", [self, right], quotientType(resultType(self, right, (dividend) => dividend)));
  },
  mod(self, argument) {
    const right = divisor(self, argument);
    return operation("modulo", [self, right], resultType(self, right, Math.max));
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
