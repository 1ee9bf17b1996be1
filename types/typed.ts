import type { Fact, Param } from "./facts.ts";
import type { Kind, KindName, KindsLike } from "./kinds.ts";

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
export type Condition = Expression<boolean | null> | Expression<unknown, Fact, "unknown"> | boolean;

export type OrderKey = Expression | Ordering;

export type ValueOf<E> = E extends Expression<infer T, unknown, unknown> ? T : never;
export type KindOf<E> = E extends Expression<unknown, unknown, infer K> ? K : never;
export type FactsOf<E> = E extends { readonly [typed]: { facts: infer F } }
  ? F
  : E extends { readonly [ordering]: infer F }
    ? F
    : never;

/** `null` if a `T` can be null. */
export type Nullish<T> = null extends T ? null : never;

/** An argument of value type `T` and kind `K`: a value to bind, an expression or a parameter. */
export type Argument<T, K> = NonNullable<T> | Expression<unknown, Fact, KindsLike<K>> | Placeholder;

export type ArgumentFacts<A, T> = A extends { readonly [typed]: { facts: infer F } }
  ? F
  : A extends Placeholder<infer Name>
    ? Param<Name, T>
    : never;

export type ArgumentNull<A> = A extends { readonly [typed]: { value: infer T } } ? Nullish<T> : never;

/** `O`, or a sentence if it is an expression that cannot be compared with one of kind `K`. */
export type Matching<O, K> = O extends { readonly [typed]: { kind: infer Other } }
  ? Other extends KindsLike<K>
    ? O
    : string extends Other
      ? O
      : `${KindName<K>} cannot be compared with ${KindName<Other>}; cast() one of them`
  : O;
