import type { Aggregate } from "./aggregate.ts";
import type { ColumnType } from "./column-def.ts";
import type { Expr } from "./expression.ts";
import type { Reshapes, Reshaping } from "./json.ts";
import type { Argument, ArgumentFacts, ArgumentNull, Expression, Nullish } from "./typed.ts";

/** A column type, or `"self"` for the custom type that is being declared. */
export type TypeReference = ColumnType | "self";

/** An operator of a custom type. */
export interface Operator {
  readonly args?: readonly TypeReference[];
  /** Add `.nullable()` if the result can be null even though no operand is. */
  readonly returns: TypeReference;
  /** Writes the SQL, given the expression that the operator was called on and its arguments. */
  readonly sql: (...operands: Operands) => Expression;
}

/** An operand as an operator's `sql` function sees it. */
export type Operand = Expression<unknown, never, "unknown">;
type Operands = [self: Operand, first: Operand, second: Operand, third: Operand, ...more: Operand[]];

type ValueFor<Reference, T> = Reference extends ColumnType<infer V> ? V : NonNullable<T>;
type KindFor<Reference, K> = Reference extends ColumnType<unknown, infer J> ? J : K;

export type Arguments<Types, T, K> = {
  -readonly [I in keyof Types]: Argument<ValueFor<Types[I], T>, KindFor<Types[I], K>>;
} extends infer List extends unknown[]
  ? List
  : never;

export type FactsOfArguments<A, Types, T> = {
  [I in keyof A]: ArgumentFacts<A[I], ValueFor<Types[I & keyof Types], T>>;
}[keyof A & `${number}`];

/** A function of the given argument and result types. The result is null if any operand is. */
export type SqlCall<Types, Returns, T = never, F = never, K = never> = <A extends Arguments<Types, T, K>>(
  ...args: A
) => Expr<
  ValueFor<Returns, T> | Nullish<T> | ArgumentNull<A[number]>,
  F | FactsOfArguments<A, Types, T>,
  KindFor<Returns, K>
>;

export type CustomMethods<Operators, T, F, K> = {
  readonly [Name in keyof Operators]: Operators[Name] extends { readonly returns: infer Returns }
    ? SqlCall<Operators[Name] extends { readonly args: infer Types } ? Types : [], Returns, T, F, K>
    : Operators[Name] extends Reshapes<infer Method extends keyof Reshaping<T, F, K>>
      ? Reshaping<T, F, K>[Method]
      : never;
};

/** An aggregate of the given argument and result types. */
export type SqlAggregateCall<Types, Returns> = <A extends Arguments<Types, never, never>>(
  ...args: A
) => Aggregate<ValueFor<Returns, never> | null, FactsOfArguments<A, Types, never>, KindFor<Returns, never>>;
