import { describeValue, messageOf, UsageError, ValueError } from "../errors.ts";
import { toStored } from "../schema/canonical.ts";
import type { SqlType } from "../schema/sql-type.ts";
import { packList } from "../sql/membership.ts";
import type { ExprNode, ParamNode } from "../schema/nodes.ts";
import { canonicalOperand } from "../sql/operand.ts";

/** Fills one placeholder of a compiled statement, from the statement's own values or from a named parameter. */
export interface Binder {
  /** The position among the statement's values, or -1. */
  readonly slot: number;
  readonly param: ParamBinding | undefined;
  readonly type: SqlType;
  readonly encode: ((value: never) => unknown) | undefined;
  /** What messages call the value. */
  readonly label: string;
}

export interface ParamBinding {
  readonly name: string;
  /** Checks the given value and returns its canonical form. */
  readonly check: (value: unknown) => unknown;
}

export function paramBinding({ name, type, role, nullable }: ParamNode): ParamBinding {
  const subject = `parameter '${name}'`;
  // A decimal in arithmetic must fit the scale that the result was given.
  if (role === "assigned" || (role === "typed" && type.name === "decimal")) {
    const allowsNull = role === "assigned" || nullable;
    const check = (value: unknown): unknown =>
      value === null && !allowsNull ? canonicalOperand(value, type, subject) : toStored(type, nullable, value, subject);
    return { name, check };
  }
  return { name, check: (value) => (value === null && nullable ? null : canonicalOperand(value, type, subject)) };
}

export function listBinding(name: string, operands: readonly ExprNode[]): ParamBinding {
  const subject = `parameter '${name}'`;
  const check = (list: unknown): unknown => {
    if (Array.isArray(list)) return packList(operands, list, operands.length > 1, subject);
    throw new ValueError(`Invalid value for ${subject}: expected an array, got ${describeValue(list)}`);
  };
  return { name, check };
}

function readParam({ name, check }: ParamBinding, params: unknown): unknown {
  const value = (params as Record<string, unknown> | null | undefined)?.[name];
  if (value !== undefined) return check(value);
  throw new UsageError(`The statement needs the parameter '${name}'; pass it as { params: { ${name}: ... } }`);
}

/** The values to hand to the driver, in the order of the placeholders. */
export function bindValues(binders: readonly Binder[], values: readonly unknown[], params: unknown): unknown[] {
  const bound = new Array<unknown>(binders.length);
  for (let i = 0; i < binders.length; i++) {
    const binder = binders[i]!;
    let value = binder.param === undefined ? values[binder.slot] : readParam(binder.param, params);
    if (typeof value === "function") value = (value as () => unknown)();
    bound[i] = binder.encode === undefined || value === null ? value : encodeValue(binder, value);
  }
  return bound;
}

export function encodeValue({ encode, label }: Pick<Binder, "encode" | "label">, value: unknown): unknown {
  try {
    return encode === undefined ? value : encode(value as never);
  } catch (error) {
    throw new ValueError(`Invalid value for ${label}: ${messageOf(error)}`);
  }
}
