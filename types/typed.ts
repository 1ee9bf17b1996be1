import type { Fact, Param } from "./facts.ts";
import type { IsLike, Kind, KindsLike, Mismatch } from "./kinds.ts";
import type { Statement } from "./statement.ts";

// These keys exist only in the type checker: no object has them at run time.
export declare const typed: unique symbol;
export declare const placeholder: unique symbol;
export declare const ordering: unique symbol;

/** Any SQL expression whose value is a `T`. Use it to annotate a parameter that takes an expression. */
export interface Expression<out T = unknown, out F = Fact, out K = Kind> {
  readonly [typed]: { value: T; facts: F; kind: K };
}

/** A `param(name)` that takes its type from the place where it is used. */
export interface Placeholder<out Name extends string = string> {
  readonly [placeholder]: Name;
}

/** An expression with a direction, for ORDER BY. */
export interface Ordering<out F = Fact> {
  readonly [ordering]: F;
  nullsFirst(): Ordering<F>;
  nullsLast(): Ordering<F>;
}

/** What WHERE, HAVING, ON, `and()` and `or()` take. Those that allow `undefined` skip it. */
export type Condition = Expression<unknown, Fact, "unknown"> | Expression<boolean | null> | boolean;

export type OrderKey = Expression | Ordering;

// Testing against a type with no parameters and then indexing costs the type checker half as much as `infer`.
export interface Typed {
  readonly [typed]: { value: unknown; facts: unknown; kind: unknown };
}

interface Ordered {
  readonly [ordering]: unknown;
}

export type ValueOf<E> = E extends Typed ? E[typeof typed]["value"] : never;
export type KindOf<E> = E extends Typed ? E[typeof typed]["kind"] : never;
export type FactsOf<E> = E extends Typed ? E[typeof typed]["facts"] : E extends Ordered ? E[typeof ordering] : never;

/** The facts for a clause to check. `Fact`, of an annotated expression, would swallow those of its neighbours. */
export type KnownFacts<E> = E extends Typed ? Known<E[typeof typed]["facts"]> : never;

export type Known<F> = string extends F ? never : F;

/** `null` if a `T` can be null. */
export type Nullish<T> = null extends T ? null : never;

/** An argument of value type `T` and kind `K`: a value to bind, an expression or a parameter. */
export type Argument<T, K> = NonNullable<T> | Expression<unknown, Fact, KindsLike<K>> | Placeholder;

/** An argument of type `any`, such as part of a request's body, is taken for a value. */
export type ArgumentFacts<A, T> = unknown extends A
  ? never
  : A extends Typed
    ? A[typeof typed]["facts"]
    : A extends Placeholder<infer Name>
      ? Param<Name, T>
      : never;

export type ArgumentNull<A> = A extends Typed ? Nullish<A[typeof typed]["value"]> : never;

/** `O` if it can be compared with an expression of value type `T` and kind `K`; else a sentence, or what would do. */
export type Matching<O, T, K> = O extends Typed
  ? Fitting<O, K, "compared">
  : O extends Placeholder
    ? O
    : O extends null
      ? "a comparison with null is never true; use isNull() or isNotDistinctFrom()"
      : O extends Statement
        ? "a query is not a value; wrap it in scalar(), or use in()"
        : T;

/** An argument whose kind is left for `Fitting` to check. */
export type AnyArgument<T> = NonNullable<T> | Expression | Placeholder;

/** `A`, or a sentence if it is an expression that cannot stand beside one of kind `K`. */
export type Fitting<A, K, Verb extends string = "combined"> = A extends Typed
  ? IsLike<A[typeof typed]["kind"], K> extends true
    ? A
    : Mismatch<K, A[typeof typed]["kind"], Verb>
  : A;

declare const advice: unique symbol;

/** Put first in an intersection, it makes the sentence the first thing in any error about a value of that type. */
export interface Unfinished<_Sentence> {
  readonly [advice]?: never;
}
