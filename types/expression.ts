import type { Escaping, Unless } from "./checks.ts";
import type { CustomMethods } from "./custom-operators.ts";
import type { Fact, Param, Total } from "./facts.ts";
import type { DateExpr, JsonExpr, NumberExpr, TextExpr, TimeExpr, TimestampExpr } from "./families.ts";
import type { Custom, NumberKind } from "./kinds.ts";
import type { Tested } from "./narrowing.ts";
import type { Borrowed, ColumnMismatch } from "./row.ts";
import type { Statement } from "./statement.ts";
import type {
  AnyArgument,
  Argument,
  ArgumentFacts,
  ArgumentNull,
  Expression,
  Fitting,
  Matching,
  Nullish,
  Ordering,
  Placeholder,
  typed,
} from "./typed.ts";

/** An expression with value type `T`, facts `F` and kind `K`, and the operators of that kind. */
export type Expr<T, F = Fact, K = string> =
  K extends Custom<unknown, unknown>
    ? Omit<BuiltIn<T, F, K, K["base"]>, keyof K["operators"]> & CustomMethods<K["operators"], T, F, K>
    : BuiltIn<T, F, K, K>;

type BuiltIn<T, F, K, Base> = Base extends "text"
  ? TextExpr<T, F, K>
  : Base extends NumberKind
    ? NumberExpr<T, F, K>
    : Base extends "timestamp"
      ? TimestampExpr<T, F, K>
      : Base extends "date"
        ? DateExpr<T, F, K>
        : Base extends "time"
          ? TimeExpr<T, F, K>
          : Base extends "json"
            ? JsonExpr<T, F, K>
            : ScalarExpr<T, F, K>;

/** A boolean expression; `Null` is `null` if it can be null. */
export type Predicate<Null, F> = ScalarExpr<boolean | Null, F, "boolean">;

export interface Comparison<T, F, K> {
  (value: NonNullable<T>): Predicate<Nullish<T>, F>;
  // The last signature takes this too, at a higher cost.
  <U, G, J extends K>(other: Expression<U, G, J>): Predicate<Nullish<T | U>, F | G>;
  // Never chosen. With four signatures, an error shows only the last, which has the sentence.
  (nothing: never): never;
  <O>(other: Matching<O, NonNullable<T>, K>): Compared<T, F, O>;
}

/** Behind a condition, it costs nothing in a signature that is not chosen. */
type Compared<T, F, O> = [O] extends [unknown]
  ? Predicate<Nullish<T> | ArgumentNull<O>, F | ArgumentFacts<O, NonNullable<T>>>
  : never;

export interface NullSafeComparison<T, F, K> {
  (value: T | null): Predicate<never, Total<F>>;
  <O>(other: Matching<O, T | null, K>): Predicate<never, Total<F | ArgumentFacts<O, T | null>>>;
}

export interface Membership<T, F, K> {
  (values: readonly NonNullable<T>[]): Predicate<Nullish<T>, F>;
  <Name extends string>(values: Placeholder<Name>): Predicate<Nullish<T>, F | Param<Name, readonly NonNullable<T>[]>>;
  <A extends Argument<T, K>>(
    values: readonly A[],
  ): Predicate<Nullish<T> | ArgumentNull<A>, F | ArgumentFacts<A, NonNullable<T>>>;
  <R, S, In, Used, Soft>(
    // Only the last signature's error is shown, so a list of the wrong values must get its own here.
    query:
      | Unless<ColumnMismatch<S, K>, Statement<R, S, In, Used, Soft>>
      | (unknown extends S ? readonly NonNullable<T>[] : never),
  ): Predicate<Nullish<T | R[keyof R]>, F | Escaping<In, Used, Soft> | Borrowed<S, In>>;
}

export type NullCheck<F> = () => Predicate<never, Total<F>>;

/** An expression that can be compared and ordered. */
export interface ScalarExpr<T, F, K> {
  readonly [typed]: { value: T; facts: F; kind: K };
  readonly isNull: NullCheck<F>;
  /** In `where()`, it takes null out of the type of a column that is selected as it is. */
  readonly isNotNull: <Self>(this: Self) => Predicate<never, Total<F>> & Tested<Self>;
  readonly eq: Comparison<T, F, K>;
  readonly ne: Comparison<T, F, K>;
  readonly lt: Comparison<T, F, K>;
  readonly lte: Comparison<T, F, K>;
  readonly gt: Comparison<T, F, K>;
  readonly gte: Comparison<T, F, K>;
  /** Like `ne`, but null counts as a value, so the answer is never null. */
  readonly isDistinctFrom: NullSafeComparison<T, F, K>;
  /** Like `eq`, but null equals null, so the answer is never null. */
  readonly isNotDistinctFrom: NullSafeComparison<T, F, K>;
  /** Takes a list of any length, a parameter that holds one, or a query of one column. */
  readonly in: Membership<T, F, K>;
  readonly notIn: Membership<T, F, K>;
  /** True from `low` to `high`, both included. */
  between<A extends AnyArgument<T>, B extends AnyArgument<T>>(
    low: Fitting<A, K, "compared">,
    high: Fitting<B, K, "compared">,
  ): Predicate<Nullish<T> | ArgumentNull<A | B>, F | ArgumentFacts<A | B, NonNullable<T>>>;
  asc(): Ordering<F>;
  desc(): Ordering<F>;
}

export type Comparisons<T, F, K> = Omit<ScalarExpr<T, F, K>, typeof typed>;
