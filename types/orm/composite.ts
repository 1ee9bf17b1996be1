import type { Predicate } from "../expression.ts";
import type { From } from "../facts.ts";
import type { column, ColumnIdentity } from "../source.ts";
import type { ValueOf } from "../typed.ts";

export declare const composed: unique symbol;

export type CompositeColumns = Readonly<Record<string, ColumnIdentity<string, string, unknown>>>;

export type PartsOf<C> = { -readonly [Name in keyof C]: ValueOf<C[Name]> } & {};

/** What `composite()` declares: a value of type `T` over the columns `C`. */
export interface Composite<out C = CompositeColumns, out T = unknown> {
  readonly [composed]: { columns: C; value: T };
}

/** A composite is null when all of its columns are, which they can be only if each can. */
type NullIfAll<C> = false extends { [Name in keyof C]: null extends ValueOf<C[Name]> ? true : false }[keyof C]
  ? never
  : null;

/** `Readonly` would drop a class's private members, and with them its being that class. */
type Frozen<T> = Readonly<T> extends T ? Readonly<T> : T;

export type CompositeValues<Declared> = {
  -readonly [Key in keyof Declared]: Declared[Key] extends Composite<infer C, infer T>
    ? Frozen<T> | NullIfAll<C>
    : never;
};

/** The keys of the columns that hold the composites. */
export type CompositeKeys<Each> =
  Each extends Composite<infer C extends CompositeColumns> ? C[keyof C][typeof column]["key"] : never;

/** A composite as a query uses it. */
export interface CompositeTest<Owner extends string, T> {
  /** Whether each column has the value's part. Null equals null here. */
  eq(value: T): Predicate<never, From<Owner>>;
}

export type CompositeTests<Owner extends string, Values> = {
  readonly [Key in keyof Values]: CompositeTest<Owner, Values[Key]>;
};
