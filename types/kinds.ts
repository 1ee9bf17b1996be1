/**
 * A kind is the SQL type of an expression as far as the type checker cares. The value type alone would not do:
 * text, decimals, dates and UUIDs are all strings, and databases refuse to compare them with each other.
 */

export type NumberKind = "integer" | "double" | "bigint" | "decimal";

/** The kind of a custom type: the kind that it is stored as, and its own operators. */
export interface Custom<Base, Operators> {
  readonly base: Base;
  readonly operators: Operators;
}

export type Kind = string | Custom<string, unknown>;

export type BaseKind<K> = K extends Custom<infer Base, unknown> ? Base : K;

/** The kinds that can stand beside `K` in a comparison or an assignment. Untyped SQL can stand anywhere. */
export type KindsLike<K> =
  K extends Custom<infer Base, unknown>
    ? KindsLike<Base>
    : K extends "unknown"
      ? Kind
      : K extends NumberKind
        ? NumberKind | Custom<NumberKind, unknown> | "unknown"
        : K | Custom<K, unknown> | "unknown";

/** The kinds whose values decode as `K`'s do, so that one result column can hold both. */
export type KindsReadAs<K> = K extends "integer" | "double" ? "integer" | "double" : K;

export type KindName<K> = K extends "double" ? "double" : BaseKind<K> & string;

/** Whether an expression of kind `Other` can stand beside `K`. An annotated one, of any kind, is checked at run time. */
export type IsLike<Other, K> = string extends Other ? true : [Other] extends [KindsLike<K>] ? true : false;

export type Mismatch<
  K,
  Other,
  Verb extends string,
> = `${KindName<K>} cannot be ${Verb} with ${KindName<Other>}; cast() one of them`;

export declare const rank: unique symbol;

/**
 * A double that is made of JavaScript numbers, which are as exact as they are written. It leaves a decimal a decimal
 * and, if it ranks as an integer, a bigint a bigint. lib/sql/number-types.ts does the same at run time.
 */
export type PlainNumber<Rank = "integer" | "number"> = "double" & { readonly [rank]: Rank };

/** A JavaScript value that has an obvious SQL type. */
export type Primitive = string | number | bigint | boolean | Date | Uint8Array;

export type KindOfPrimitive<V, Rank = "number"> = V extends string
  ? "text"
  : V extends number
    ? PlainNumber<Rank>
    : V extends bigint
      ? "bigint"
      : V extends boolean
        ? "boolean"
        : V extends Date
          ? "timestamp"
          : "bytes";

/** Strings keep their literal type, which can tell the branches of a union apart. */
export type WidenPrimitive<V> = V extends number ? number : V extends bigint ? bigint : V extends boolean ? boolean : V;

/** Whether JSON of type `Given` is a `Wanted`. JSON of no stated shape is taken on trust. */
export type HasShape<Given, Wanted> = unknown extends Given
  ? true
  : [NonNullable<Given>] extends [Wanted]
    ? true
    : Json extends Given
      ? true
      : false;

export type Json = string | number | boolean | null | readonly Json[] | { readonly [key: string]: Json | undefined };
