import { UsageError, ValueError } from "../errors.ts";
import { toCanonical, toStored } from "../schema/canonical.ts";
import type { BindRole, ExprNode, OperationNode } from "../schema/nodes.ts";
import { areComparable, typeOfPrimitive, WIDE_INTEGER, type SqlType } from "../schema/sql-type.ts";
import type { ColumnInfo } from "../schema/table-info.ts";
import { describeArgument, findSource, findStatement, nodeOf, placeholderOf } from "./brands.ts";

/** What a message calls an expression. */
export function labelOf(node: ExprNode): string {
  return node.kind === "column" ? node.label : `an expression of type ${node.type.label}`;
}

export function checkComparable(type: SqlType, other: ExprNode, subject: string): void {
  if (areComparable(type, other.type)) return;
  const what = other.kind === "column" ? `${other.label}, which is ${other.type.label}` : labelOf(other);
  throw new UsageError(`Expected ${type.label} for ${subject}, got ${what}; cast() one of them`);
}

/** Checks a value that is compared or computed with, and returns its canonical form. */
export function canonicalOperand(value: unknown, type: SqlType, subject: string): unknown {
  if (value === undefined) {
    throw new ValueError(`The value for ${subject} is undefined. To skip a condition, pass undefined in its place.`);
  }
  if (value === null) {
    throw new ValueError(`The value for ${subject} is null, which equals nothing; use isNull() or isNotDistinctFrom()`);
  }
  refuseBuilder(value, subject);
  return toCanonical(type, value, false, subject);
}

function refuseBuilder(value: unknown, subject: string): void {
  if (typeof value === "object" && (findStatement(value) !== undefined || findSource(value) !== undefined)) {
    throw new UsageError(`Expected a value or an expression for ${subject}, got ${describeArgument(value)}`);
  }
}

/** The node for an argument that must be of `type`: an expression, a parameter, or a value to bind. */
export function operand(argument: unknown, type: SqlType, role: BindRole, subject: string): ExprNode {
  if (typeof argument === "object") {
    const node = nodeOf(argument);
    if (node !== undefined) {
      checkComparable(type, node, subject);
      return node;
    }
    const name = placeholderOf(argument);
    if (name !== undefined) return { kind: "param", name, role, nullable: false, type };
  }
  const value = canonicalOperand(argument, type, subject);
  if (type.name === "integer" && isWide(value)) return { kind: "value", value, role: "typed", type: WIDE_INTEGER };
  return { kind: "value", value, role, type };
}

/** Whether an integer needs more than 32 bits, which a database may refuse to compare with a narrower column. */
export function isWide(integer: unknown): boolean {
  return ((integer as number) | 0) !== integer;
}

/** Checks an expression that is written to a column. Of what it can give, only its values are known here. */
export function checkAssignable(type: SqlType, node: ExprNode, label: string): void {
  checkComparable(type, node, label);
  if (type.values === undefined || type.custom !== undefined) return;
  if (node.kind === "value") toStored(type, false, node.value, label);
  if (node.kind === "case") for (const result of node.results) checkAssignable(type, result, label);
}

/** The node for an expression or parameter that is written to a column, or `undefined` for a plain value. */
export function assignedExpression(argument: unknown, { type, nullable, label }: ColumnInfo): ExprNode | undefined {
  const node = nodeOf(argument);
  if (node !== undefined) {
    checkAssignable(type, node, label);
    return node;
  }
  const name = placeholderOf(argument);
  if (name !== undefined) return { kind: "param", name, role: "assigned", nullable, type };
  refuseBuilder(argument, label);
  return undefined;
}

export function assigned(argument: unknown, column: ColumnInfo): ExprNode {
  const { type, nullable, label } = column;
  return (
    assignedExpression(argument, column) ?? {
      kind: "value",
      value: toStored(type, nullable, argument, label),
      role: "assigned",
      type,
    }
  );
}

/** The node for an argument that nothing around it gives a type to. */
export function standalone(argument: unknown, subject: string): ExprNode {
  const node = nodeOf(argument);
  if (node !== undefined) return node;
  const type = typeOfPrimitive(argument);
  if (type === undefined) {
    throw new UsageError(`Expected an expression or a simple value for ${subject}, got ${describeArgument(argument)}`);
  }
  if (typeof argument === "boolean") return { kind: "constant", constant: argument, type };
  return operand(argument, type, "typed", subject);
}

const NO_OPTIONS: readonly string[] = [];

export function operation(
  name: OperationNode["name"],
  args: readonly ExprNode[],
  type: SqlType,
  options: OperationNode["options"] = NO_OPTIONS,
): OperationNode {
  return { kind: "operation", name, args, options, type };
}

/** Checks an argument that becomes part of the SQL text against the few that it may be. */
export function oneOf<Choice>(argument: unknown, choices: readonly Choice[], subject: string): Choice {
  if (choices.includes(argument as Choice)) return argument as Choice;
  const list = choices.filter((choice) => choice !== undefined).map((choice) => JSON.stringify(choice));
  throw new UsageError(`${subject} must be one of ${list.join(", ")}`);
}
