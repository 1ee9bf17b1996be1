// The types of computed numbers. types/families.ts says the same to the type checker, which cannot tell 1.5 from 2: to
// it, an integer times either is an integer. Such a number is a "plain" double here, and stays out of a decimal's way.

import { UsageError } from "../errors.ts";
import type { ExprNode } from "../schema/nodes.ts";
import { BIGINT, DOUBLE, plainType, SqlType, typeOfNumber, WIDE_INTEGER, type TypeName } from "../schema/sql-type.ts";
import { nodeOf } from "./brands.ts";
import { labelOf, operand, operation } from "./operand.ts";

/** How many more digits a decimal quotient or average has than its dividend. */
const QUOTIENT_DIGITS = 6;

const RANKS: Partial<Record<TypeName, number>> = { integer: 1, bigint: 2, decimal: 4, double: 5 };

function rankOf({ name, plain }: SqlType): number {
  return plain === undefined ? (RANKS[name] ?? 0) : plain.isInteger ? 1 : 3;
}

/** Digits after the point, or `undefined` if there may be any number. */
function scaleOf({ name, scale, plain }: SqlType): number | undefined {
  return name === "decimal" ? scale : plain === undefined ? 0 : plain.digits;
}

export type Combine = (a: number, b: number) => number;

/** A computed decimal has a scale but no limit on its size. */
export function withScale(type: SqlType, scale: number | undefined): SqlType {
  return type.name === "decimal" ? type.with({ scale, precision: undefined, sqlName: undefined }) : type;
}

export function combinedScale(types: readonly SqlType[], combine: Combine): number | undefined {
  const scales = types.map(scaleOf);
  return scales.includes(undefined) ? undefined : (scales as number[]).reduce((a, b) => combine(a, b));
}

/** The type that holds any of these, of which one at least is a double. */
export function commonDouble(types: readonly SqlType[], combine: Combine): SqlType {
  const widest = types.reduce((a, b) => (rankOf(b) > rankOf(a) ? b : a));
  if (widest.name === "double" && widest.plain === undefined) return widest;
  if (types.some(({ name }) => name === "bigint")) return DOUBLE;
  return plainType(rankOf(widest) === 1, combinedScale(types, combine), widest.custom);
}

/** The type of a quotient or an average of values of `type`. */
export function quotientType(type: SqlType, scale = scaleOf(type)): SqlType {
  if (type.name === "decimal") return withScale(type, scale === undefined ? undefined : scale + QUOTIENT_DIGITS);
  return type.name === "double" && type.plain === undefined ? type : DOUBLE;
}

/** A plain double as the exact number that it stands for, to compute with `other`. */
function exactBeside(node: ExprNode, other: ExprNode): ExprNode {
  const [{ plain }, { name, custom }] = [node.type, other.type];
  if (plain === undefined || rankOf(node.type) > rankOf(other.type) || name === "double") return node;
  if (name === "decimal") {
    const type = new SqlType({ name, scale: plain.digits, precision: plain.digits === undefined ? undefined : 38 });
    return node.kind === "value"
      ? operand(String(node.value), withScale(type, plain.digits), "typed", labelOf(other))
      : operation("cast", [node], type);
  }
  if (name !== "bigint" && custom?.decode === undefined) return node;
  if (plain.digits === 0) return operation("cast", [node], name === "bigint" ? BIGINT : WIDE_INTEGER);
  throw new UsageError(
    `${labelOf(other)} holds whole numbers, but is combined with a fraction; cast() it to a decimal or a double`,
  );
}

/** The two sides of an arithmetic operator, and the type of its result. `combine` gives that its scale. */
export function arithmeticOf(first: ExprNode, second: ExprNode, combine: Combine): [ExprNode, ExprNode, SqlType] {
  const [left, right] = [exactBeside(first, second), exactBeside(second, first)];
  const types = [left.type, right.type];
  if (types.some(({ name }) => name === "double")) return [left, right, commonDouble(types, combine)];
  const type = rankOf(right.type) > rankOf(left.type) ? right.type : left.type;
  if (type.name === "integer" && right.type.wide === true) return [left, right, type.with({ wide: true })];
  return [left, right, type.name === "decimal" ? withScale(type, combinedScale(types, combine)) : type];
}

/** Whether the argument is a fraction, given where the type's values are whole numbers. */
export function isFractionFor({ name, custom }: SqlType, argument: unknown): boolean {
  return name === "integer" && custom?.encode === undefined && Number.isFinite(argument) && !Number.isInteger(argument);
}

/** Like `operand`, but the value keeps all of its digits: the type widens to hold them. */
export function widenedOperand(argument: unknown, type: SqlType, subject: string): ExprNode {
  if (typeof argument === "number" && (type.plain !== undefined || isFractionFor(type, argument))) {
    return operand(argument, typeOfNumber(argument, type.plain?.isInteger ?? true), "typed", subject);
  }
  const node = operand(argument, type, "typed", subject);
  if (nodeOf(argument) !== undefined || node.type !== type) return node;
  if (type.plain !== undefined) return { ...node, type: plainType(type.plain.isInteger, undefined) };
  if (type.name !== "decimal") return node;
  const scale = node.kind === "value" ? ((node.value as string).split(".")[1]?.length ?? 0) : type.scale;
  return { ...node, type: withScale(type, scale) };
}
