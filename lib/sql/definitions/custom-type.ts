import type { ColumnDef, ColumnType } from "../../../types/column-def.ts";
import type { Operand, Operator, TypeReference } from "../../../types/custom-operators.ts";
import type { BaseKind, Custom } from "../../../types/kinds.ts";
import { nextId } from "../../copies.ts";
import { UsageError } from "../../errors.ts";
import { declaredNulls, defineColumn, settingsOf } from "../../schema/column-def.ts";
import type { CustomBehaviour, NodeOperator, SqlType } from "../../schema/sql-type.ts";
import { nodeOf } from "../brands.ts";
import { wrap } from "../expression.ts";
import { operand } from "../operand.ts";

type Operators = Record<string, Operator>;

/** The operators of the base that the new ones do not override, and the new ones. */
type AllOperators<K, Own> =
  K extends Custom<unknown, infer Inherited> ? Omit<Inherited, keyof Own> & Signatures<Own> : Signatures<Own>;

type Signatures<Own> = {
  readonly [Name in keyof Own]: { readonly [Part in Exclude<keyof Own[Name], "sql">]: Own[Name][Part] };
} & {};

export interface CustomTypeSpec<Base, K, Own> {
  /** The type that values are stored as. Its operators carry over. */
  readonly base: ColumnType<Base, K>;
  /** Methods for every expression of the type. One with the name of a built-in operator replaces it. */
  readonly operators?: Own & Operators;
}

export interface Conversion<T, Base> {
  /** Checks a value and converts it to the base type's. Never given null. */
  readonly encode: (value: T) => Base;
  /** Converts the base type's value. Never given null. */
  readonly decode: (value: Base) => T;
}

/** Declares a column type with its own JavaScript value, its own operators, or both. */
export function customType<Base, K, T, const Own = object>(
  spec: CustomTypeSpec<Base, K, Own> & Conversion<T, Base>,
): () => ColumnDef<T, Custom<BaseKind<K>, AllOperators<K, Own>>>;
export function customType<Base, K, const Own = object>(
  spec: CustomTypeSpec<Base, K, Own> & { readonly encode?: undefined; readonly decode?: undefined },
): () => ColumnDef<Base, Custom<BaseKind<K>, AllOperators<K, Own>>>;
export function customType(
  spec: CustomTypeSpec<unknown, unknown, Operators> & { encode?: Convert; decode?: Convert },
): () => unknown {
  if ((spec.encode === undefined) !== (spec.decode === undefined)) {
    throw new UsageError("A custom type needs both encode and decode, or neither");
  }
  const base = settingsOf(spec.base, "A custom type's base").type;
  const operators = { ...base.custom?.operators };
  for (const [name, operator] of Object.entries(spec.operators ?? {})) operators[name] = toNodeOperator(name, operator);
  const custom: CustomBehaviour = {
    id: nextId(),
    encode: chain(spec.encode, base.custom?.encode),
    decode: chain(base.custom?.decode, spec.decode),
    operators,
  };
  const definition = defineColumn({ type: base.with({ custom }) });
  return () => definition;
}

type Convert = ((value: unknown) => unknown) | undefined;

function chain(first: Convert, second: Convert): Convert {
  return first === undefined || second === undefined ? (first ?? second) : (value) => second(first(value));
}

function toNodeOperator(name: string, { args = [], returns, sql }: Operator): NodeOperator {
  const resolve = (reference: TypeReference, self: SqlType): SqlType =>
    reference === "self" ? self : settingsOf(reference, `Each type of the operator ${name}()`).type;
  return (self, ...values) => {
    if (values.length !== args.length) {
      throw new UsageError(`${name}() takes ${args.length} argument(s), got ${values.length}`);
    }
    const operands = args.map((type, i) => operand(values[i], resolve(type, self.type), "typed", `${name}()`));
    const written = (sql as (...operands: Operand[]) => unknown)(...[self, ...operands].map(wrap<Operand>));
    const node = nodeOf(written);
    if (node === undefined)
      throw new UsageError(`The sql function of the operator ${name}() must return an expression`);
    const nulls = returns === "self" ? "withOperands" : declaredNulls(settingsOf(returns, name));
    return { kind: "retype", operand: node, nulls, type: resolve(returns, self.type) };
  };
}
