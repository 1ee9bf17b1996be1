import type { Escaping } from "./checks.ts";
import type { Expr } from "./expression.ts";
import type { Fact, From, Needs, Param, Problem, Scope } from "./facts.ts";
import type { KindName, KindsReadAs } from "./kinds.ts";
import type { Computed } from "./locks.ts";
import type { ItemKind, Items } from "./row.ts";
import type { Column, Nullable, selectable, source, WholeFacts } from "./source.ts";
import type { statement, Statement } from "./statement.ts";
import type { OrderKey, Placeholder } from "./typed.ts";

export type KindAt<S, Key> = Key extends keyof Items<S> ? ItemKind<Items<S>[Key]> : "unknown";

type NotFlat<S, Key> = Key extends string
  ? [KindAt<S, Key>] extends [never]
    ? Problem<`'${Key}' is an object, but the rows of a subquery or CTE are flat; select its columns one by one`>
    : never
  : never;

/** A query under a name: a subquery in FROM, or a CTE. Its columns are under `.c`. */
export interface Derived<Name extends string, R, S, Brings> {
  readonly c: { readonly [Key in keyof R]: Column<R[Key], KindAt<S, Key>, Name, Key & string> };
  readonly [source]: {
    name: Name;
    facts: Exclude<Brings, "computed"> | NotFlat<S, keyof R>;
    settles: Scope<Name> | (Brings extends "computed" ? `computed:${Name}` : never);
  };
  readonly [selectable]: { row: R; outerRow: Nullable<R>; facts: WholeFacts<Name, keyof R> };
}

/** A correlated subquery in FROM needs a feature of its own. */
export type IfCorrelated<F> = [Extract<F, From<string>>] extends [never] ? never : Needs<"correlatedDerivedTable">;

/** A subquery in FROM sees no table of the statement that it is in. */
export type Enclosed<F> = (F extends From<infer Table> ? `outside:${Table}` : F) | IfCorrelated<F>;

/** Says of a subquery that its rows are not those of its tables, which matters to a row lock. */
export type IfComputed<Soft> = [Extract<Soft, Computed>] extends [never] ? never : "computed";

type IfLocked<Q> =
  Q extends Statement<unknown, unknown, never, Fact, infer Soft>
    ? Soft extends "locked"
      ? Needs<"lockComputed">
      : never
    : never;

/** A CTE sees no other table at all. */
export type Uncorrelated<F> =
  F extends From<infer Table> ? Problem<`table '${Table}' is not in the FROM of the CTE that uses it`> : F;

/** What a query hands to the statement around it. */
export type EscapingFrom<Q> =
  Q extends Statement<unknown, unknown, infer In, infer Used, infer Soft> ? Escaping<In, Used, Soft> : never;

export type SelectionOf<Q> = Q extends Statement ? Q[typeof statement]["selection"] : never;
export type RowsOf<Q> = Q extends Statement ? Q[typeof statement]["row"] : never;
type At<R, Key> = R extends unknown ? R[Key & keyof R] : never;

type Difference<Key, R, S, OtherRow, Other, Path extends string = ""> = Key extends string
  ? Key extends keyof R & keyof OtherRow
    ? [KindAt<S, Key> | KindAt<Other, Key>] extends [never]
      ? Within<At<Items<S>, Key>, At<Items<Other>, Key>, `${Path}${Key}.`>
      : KindDifference<KindOrObject<KindAt<S, Key>>, KindOrObject<KindAt<Other, Key>>, `${Path}${Key}`>
    : `column '${Path}${Key}' is not in every query of the set operation`
  : never;

/** Nested objects and whole tables have no kind, and are compared key by key. */
type Within<S, Other, Path extends string> = Difference<
  keyof Items<S> | keyof Items<Other>,
  Items<S>,
  S,
  Items<Other>,
  Other,
  Path
>;
type KindOrObject<K> = [K] extends [never] ? "an object" : K;

type KindDifference<K, Other, Path extends string> = [Other] extends [KindsReadAs<K>]
  ? never
  : `column '${Path}' is ${KindName<K>} in one query and ${KindName<Other>} in another; cast() one of them`;

/** A sentence for each column in which the query `Other` differs from `First`. */
export type ShapeDifferences<First, Other> = Other extends unknown
  ? Difference<
      keyof RowsOf<First> | keyof RowsOf<Other>,
      RowsOf<First>,
      SelectionOf<First>,
      RowsOf<Other>,
      SelectionOf<Other>
    >
  : never;

export type CombinedRow<First, Other> =
  RowsOf<First> extends infer R ? { [Key in keyof R]: At<RowsOf<First | Other>, Key> } : never;

/** Combines queries that select the same keys, in any order. */
export type SetOperator<Extra = never> = <First extends Statement, Others extends [Statement, ...Statement[]]>(
  first: First,
  ...others: {
    [I in keyof Others]: [ShapeDifferences<First, Others[I]>] extends [never]
      ? Others[I]
      : ShapeDifferences<First, Others[I]>;
  }
) => SetOperation<
  CombinedRow<First, Others[number]>,
  SelectionOf<First>,
  EscapingFrom<First | Others[number]> | IfLocked<First | Others[number]> | Extra
>;

/** A UNION, INTERSECT or EXCEPT. To filter or join one, give it a name with `subquery()`. */
export interface SetOperation<R, S, Used> extends Statement<R, S, never, Used, "combined"> {
  /** Sorts the combined rows: `orderBy((c) => [c.name.desc(), c.id])`. */
  orderBy(
    keys: (columns: { readonly [Key in keyof R]: Expr<R[Key], never, KindAt<S, Key>> }) =>
      OrderKey | readonly OrderKey[],
  ): this;
  limit(count: number): this;
  limit<Name extends string>(count: Placeholder<Name>): SetOperation<R, S, Used | Param<Name, number>>;
  offset(count: number): this;
  offset<Name extends string>(count: Placeholder<Name>): SetOperation<R, S, Used | Param<Name, number>>;
}
