// The operators of jsonb that change the shape of a document.

import type { Expr } from "./expression.ts";
import type { Json } from "./kinds.ts";
import type { IsUnion } from "./row.ts";
import type { Argument, ArgumentFacts, ArgumentNull, Nullish, Placeholder, Typed, ValueOf } from "./typed.ts";

type Flat<T> = { [Key in keyof T]: T[Key] } & {};

type Mutable<T> = Json extends T ? T : T extends object ? { -readonly [Key in keyof T]: Mutable<T[Key]> } : T;

/** Of several keys, or one that is not known, any may be the one that goes. */
type Removed<T, Key> = T extends readonly (infer Item)[]
  ? Item[]
  : T extends object
    ? string extends keyof T
      ? T
      : true extends IsUnion<Key> | (string extends Key ? true : never)
        ? Flat<Omit<T, Key & keyof T> & Partial<Pick<T, Key & keyof T>>>
        : Flat<Omit<T, Key & keyof T>>
    : T;

type Elements<T> = T extends readonly (infer Item)[] ? Item : T;

/** A key that the second object may lack keeps the first one's value. */
type Merged<A, B> = Flat<
  Omit<A, keyof B> & { [Key in keyof B as Key extends keyof A ? never : Key]: B[Key] } & {
    [Key in keyof A & keyof B as undefined extends B[Key] ? never : Key]: B[Key];
  } & {
    [Key in keyof A as Key extends keyof B ? (undefined extends B[Key] ? Key : never) : never]:
      A[Key] | Exclude<B[Key & keyof B], undefined>;
  }
>;

type IsObject<T> = T extends readonly unknown[] ? false : T extends object ? true : false;

/** Two objects are merged. Anything else makes an array. */
type Joined<A, B> = A extends unknown
  ? B extends unknown
    ? [IsObject<A> | IsObject<B>] extends [true]
      ? string extends keyof A | keyof B
        ? Record<string, A[keyof A] | B[keyof B]>
        : Merged<A, B>
      : (Elements<A> | Elements<B>)[]
    : never
  : never;

type Given<A> = A extends Typed ? ValueOf<A> : A extends Placeholder ? unknown : Mutable<A>;

type Concatenated<T, U> = unknown extends T | U
  ? unknown
  : Json extends T | U
    ? unknown
    : Joined<NonNullable<T>, NonNullable<U>>;

export interface Reshaping<T, F, K> {
  without: <const A extends Argument<string, "text">>(
    key: A,
  ) => Expr<Removed<T, A extends string ? A : string> | ArgumentNull<A>, F | ArgumentFacts<A, string>, K>;
  concat: <const A extends Argument<Json, "json">>(
    other: A,
  ) => Expr<Concatenated<T, Given<A>> | Nullish<T> | ArgumentNull<A>, F | ArgumentFacts<A, Json>, K>;
}

/** Stands for the signature of one of those among a type's operators. */
export interface Reshapes<Name> {
  readonly reshapes: Name;
}
