import type { Expr, NullCheck, Predicate, ScalarExpr } from "./expression.ts";
import type { BaseKind, PlainNumber, rank } from "./kinds.ts";
import type {
  AnyArgument,
  ArgumentFacts,
  ArgumentNull,
  Expression,
  Fitting,
  Nullish,
  Placeholder,
  Typed,
} from "./typed.ts";

export type TextArgument = AnyArgument<string>;
export type AsText<A> = Fitting<A, "text">;
export type IntegerArgument = number | Placeholder | Expression<unknown, unknown, "integer" | PlainNumber<"integer">>;

type Like<T, F> = <A extends TextArgument>(
  pattern: AsText<A>,
) => Predicate<Nullish<T> | ArgumentNull<A>, F | ArgumentFacts<A, string>>;

type Search<T, F> = <A extends TextArgument>(
  text: AsText<A>,
  options?: { readonly ignoreCase?: boolean },
) => Predicate<Nullish<T> | ArgumentNull<A>, F | ArgumentFacts<A, string>>;

type Text<Null, F> = TextExpr<string | Null, F, "text">;
type Integer<Null, F> = NumberExpr<number | Null, F, "integer">;

export interface TextExpr<T, F, K> extends ScalarExpr<T, F, K> {
  /** `%` and `_` are wildcards and a backslash escapes them. Case counts as the database's collation says. */
  readonly like: Like<T, F>;
  /** `like`, ignoring case on every database. */
  readonly ilike: Like<T, F>;
  /** The text is matched as it is: `%` and `_` in it are not wildcards. */
  readonly contains: Search<T, F>;
  readonly startsWith: Search<T, F>;
  readonly endsWith: Search<T, F>;
  lower(): Text<Nullish<T>, F>;
  upper(): Text<Nullish<T>, F>;
  /** Removes spaces from both ends. */
  trim(): Text<Nullish<T>, F>;
  /** The number of characters, not of bytes. */
  length(): Integer<Nullish<T>, F>;
  /** Null if any part is null. */
  concat<A extends TextArgument[]>(
    ...parts: { [I in keyof A]: AsText<A[I]> }
  ): Text<Nullish<T> | ArgumentNull<A[number]>, F | ArgumentFacts<A[number], string>>;
  /** `start` counts from 1. */
  substring<A extends [start: IntegerArgument, length?: IntegerArgument]>(
    ...range: A
  ): Text<Nullish<T> | ArgumentNull<A[number]>, F | ArgumentFacts<A[number], number>>;
  replace<A extends TextArgument, B extends TextArgument>(
    search: AsText<A>,
    replacement: AsText<B>,
  ): Text<Nullish<T> | ArgumentNull<A | B>, F | ArgumentFacts<A | B, string>>;
}

/** The kinds that win over each kind when the two meet in arithmetic. */
interface Wider {
  integer: "bigint" | "number" | "decimal" | "double";
  bigint: "number" | "decimal" | "double";
  number: "decimal" | "double";
  decimal: "double";
  double: never;
}

type RankOf<K> = K extends PlainNumber ? K[typeof rank] : BaseKind<K>;

type Widest<T, K, A> =
  A extends Expression<infer U, unknown, infer J>
    ? RankOf<J> extends Wider[RankOf<K> & keyof Wider]
      ? { value: U | Nullish<T>; kind: J }
      : { value: T | Nullish<U>; kind: K }
    : { value: T; kind: K };

/** The kinds whose quotients and averages are doubles. */
export type Whole = "integer" | "bigint" | PlainNumber;

/** Dividing whole numbers gives a fraction. */
export type Quotient<T, F, K> =
  BaseKind<K> extends Whole ? NumberExpr<number | Nullish<T>, F, "double"> : Expr<T, F, K>;

type Arithmetic<T, F, K> = <A extends AnyArgument<T>>(
  other: Fitting<A, K>,
) => Expr<Widest<T, K, A>["value"], F | ArgumentFacts<A, NonNullable<T>>, Widest<T, K, A>["kind"]>;

/** Some databases answer null to a division by zero, and only a literal divisor is known not to be zero. */
type ByZero<A> = A extends Typed | Placeholder ? null : never;

export interface NumberExpr<T, F, K> extends ScalarExpr<T, F, K> {
  readonly add: Arithmetic<T, F, K>;
  readonly sub: Arithmetic<T, F, K>;
  readonly mul: Arithmetic<T, F, K>;
  /** True division on every database: 7 divided by 2 is 3.5. */
  div<A extends AnyArgument<T>>(
    divisor: Fitting<A, K>,
  ): Quotient<Widest<T, K, A>["value"] | ByZero<A>, F | ArgumentFacts<A, NonNullable<T>>, Widest<T, K, A>["kind"]>;
  /** The remainder, with the sign of this number. */
  mod<A extends AnyArgument<T>>(
    divisor: Fitting<A, K>,
  ): Expr<Widest<T, K, A>["value"] | ByZero<A>, F | ArgumentFacts<A, NonNullable<T>>, Widest<T, K, A>["kind"]>;
  negate(): Expr<T, F, K>;
  abs(): Expr<T, F, K>;
  /** Rounds to `digits` after the point (none by default), halves away from zero. */
  round(digits?: number): Expr<T, F, K>;
  floor(): Expr<T, F, K>;
  ceil(): Expr<T, F, K>;
}

export type DateUnit = "year" | "quarter" | "month" | "week" | "day";
export type TimeUnit = "hour" | "minute" | "second";

interface Calendar<T, F, K, Unit> extends ScalarExpr<T, F, K> {
  /** A whole number, in UTC. `dayOfWeek` runs from 1 (Monday) to 7. `week` is ISO 8601's, and `isoYear` the year that it is in. */
  extract(part: Unit | "dayOfWeek" | "dayOfYear" | "isoYear"): Integer<Nullish<T>, F>;
  /** Adding months or years stays inside the month: 31 January plus one month is the last of February. */
  add<A extends IntegerArgument>(amount: A, unit: Unit): Expr<T | ArgumentNull<A>, F | ArgumentFacts<A, number>, K>;
  /** The start of the year, month, day and so on, in UTC. A week starts on Monday. */
  truncate(unit: Unit): Expr<T, F, K>;
}

export interface DateExpr<T, F, K> extends Calendar<T, F, K, DateUnit> {}
export interface TimestampExpr<T, F, K> extends Calendar<T, F, K, DateUnit | TimeUnit> {}
export interface TimeExpr<T, F, K> extends ScalarExpr<T, F, K> {
  extract(part: TimeUnit): Integer<Nullish<T>, F>;
}

type JsonKey<T> = unknown extends T ? string | number : T extends readonly unknown[] ? number : KeysOfObject<T>;
type KeysOfObject<T> = T extends object ? keyof T & string : never;
type JsonChild<T, Key> = unknown extends T
  ? unknown
  : T extends object
    ? Key extends keyof T
      ? Exclude<T[Key], undefined>
      : never
    : never;

export interface JsonExpr<T, F, K> extends Expression<T, F, K> {
  readonly isNull: NullCheck<F>;
  readonly isNotNull: NullCheck<F>;
  /** A property or, for a number, an array element. Null where there is none. Chain calls to go deeper. */
  get<const Key extends JsonKey<T>>(key: Key): JsonExpr<JsonChild<T, Key> | null, F, "json">;
  /** The value as SQL text, or null if it is not a JSON string. */
  asText(): Text<null, F>;
  /** The value as a SQL number, or null if it is not a JSON number. */
  asNumber(): NumberExpr<number | null, F, "double">;
  /** The value as a SQL boolean, or null if it is not a JSON boolean. */
  asBoolean(): Predicate<null, F>;
}
