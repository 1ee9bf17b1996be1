import type { DistinctOnFacts, SortedFacts, SortProblems, Unselected } from "./distinct.ts";
import type {
  Bare,
  Beyond,
  ColumnFact,
  Fact,
  From,
  Lasting,
  Needs,
  NeedsOf,
  NullWith,
  Param,
  Pending,
  Problem,
  Remark,
} from "./facts.ts";
import type { GroupFacts, OutputFacts } from "./grouping.ts";
import type { NameIn, PathProblem, Repeated, Twice } from "./links.ts";
import type { LockFacts, LockOptions } from "./locks.ts";
import type { Narrowed, RolledUp } from "./narrowing.ts";
import type { IsUnion, PlainFact, SelectionRow } from "./row.ts";
import type { source, Source } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { Condition, Expression, FactsOf, KnownFacts, OrderKey, Placeholder, Unfinished } from "./typed.ts";

type Brought<T extends Source> = T[typeof source]["facts"];

/** Every table so far becomes optional. */
type AllOptional<In> = In extends From<infer Table> ? NullWith<Table> : never;
type Optional<Soft> = Soft | ColumnFact extends ColumnFact ? Soft & AnyNullWith : EachOptional<Soft>;
type AnyNullWith = NullWith<string>;

/** A row is worked out again after an outer join, and must not lose the nulls of a rollup. */
type EachOptional<Soft, All = Soft> = Soft extends AnyNullWith
  ? Soft
  : Soft extends `${"grouped" | "within"}:${infer Column}`
    ? "rolledUp" extends All
      ? Bare<Column>
      : never
    : never;

/** ON sees the tables joined so far, and not those joined later. */
type JoinFacts<F, In> = F | In extends In ? never : Beyond<Pending<F, In, "ON">>;

/** What a source and the condition `C` that it is joined on need of the statement. */
type Joining<In, Settles, C> = Settles | In extends In
  ? Twice<In, NameIn<Settles>>
  : [C] extends [never]
    ? PathProblem<In, NameIn<Settles>, Settles>
    : FactsOf<C>;

// `& {}` drops the alias, so that hovers and errors show a plain `Select`.
type Join<R, S, In, Used, Soft, F> = Select<R, S, In, Used | JoinFacts<F, In>, Soft | NeedsOf<F>> & {};

type OuterJoin<S, In, Used, Soft, F> = Join<SelectionRow<S, Optional<Soft>>, S, In, Used, Soft, F>;

type Unmet<F, In> = F | In extends In ? never : Lasting<Exclude<F, In>>;

type Advice<F> =
  F extends From<infer Table>
    ? string extends Table
      ? never
      : `table '${Table}' is not in FROM; to reassign a query, join it in the same step, as in query = query.join(...).where(...)`
    : never;

/** A variable's type cannot gain a table, so the error about assigning the query to one says what to do instead. */
type Mark<F, In> = F | In extends In ? Unmarked : Lacking<F, In>;

interface Unmarked {
  mark: unknown;
}

interface Lacking<F, In> {
  mark: [In] extends [never]
    ? unknown
    : [Advice<Exclude<F, In>>] extends [never]
      ? unknown
      : Unfinished<Advice<Exclude<F, In>>>;
}

/** What sort keys add to a statement. */
interface Sorting<S, In, Soft, E extends unknown[]> {
  mark: Mark<FactsOf<E[number]>, In>["mark"];
  used: Unmet<FactsOf<E[number]>, In> | (Soft | ColumnFact extends ColumnFact ? never : SortProblems<S, Soft, E>);
  soft:
    | OutputFacts<FactsOf<E[number]>>
    | PlainFact<E[number]>
    | "sorted"
    | ("distinctOn" extends Soft ? SortedFacts<FactsOf<E[number]>> : never);
}

/** Behind a condition, none of it is explored while the type that the call must return is worked out. */
type Sorted<S, In, Soft, E extends unknown[]> = E extends unknown ? Sorting<S, In, Soft, E> : never;

/** `scalar()` takes aggregates that have no groups for exactly one row, so a variable that holds those must go on doing so. */
type LosesOneRow<R, S, Soft> = [Extract<Soft, "aggregate" | "grouped" | "having">] extends ["aggregate"]
  ? "aggregate" extends Soft
    ? unknown extends S
      ? never
      : true extends IsUnion<keyof R> | (null extends R[keyof R] ? true : never)
        ? never
        : Remark<"this query had exactly one row; once it is grouped, give it a variable of its own">
    : never
  : never;

type HavingFacts<F, In> = F extends "window"
  ? Problem<"a window function cannot be used in HAVING; use a subquery">
  : Unmet<F, In>;

declare const tablesAndParameters: unique symbol;

/** A SELECT. Each method returns a new statement. */
export interface Select<R, S, In, Used, Soft> extends Statement<R, S, In, Used, Soft> {
  /** Being first, this is what an error about a reassigned query names. */
  readonly [tablesAndParameters]: Used;

  /** Sets the tables to read from. Call it before any join. */
  from<F, Settles>(
    source: Source<string, F, Settles>,
  ): Select<R, S, Settles, Used | JoinFacts<F, never>, Soft | NeedsOf<F>>;
  from<T extends Source[]>(
    ...sources: T
  ): Select<
    R,
    S,
    T[number][typeof source]["settles"],
    Used | Lasting<Brought<T[number]>> | Repeated<never, T>,
    Soft | NeedsOf<Brought<T[number]>>
  >;

  /** Without `on`, joins along the one foreign key between this table and those before it. */
  join<F, Settles, C extends Condition = never>(
    source: Source<string, F, Settles>,
    on?: C,
  ): Join<R, S, In | Settles, Used, Soft, F | Joining<In, Settles, C>>;
  leftJoin<Name extends string, F, Settles, C extends Condition = never>(
    source: Source<Name, F, Settles>,
    on?: C,
  ): OuterJoin<S, In | Settles, Used, Soft | NullWith<Name>, F | Joining<In, Settles, C>>;
  rightJoin<F, Settles, C extends Condition = never>(
    source: Source<string, F, Settles>,
    on?: C,
  ): OuterJoin<S, In | Settles, Used, Soft | AllOptional<In>, F | Joining<In, Settles, C>>;
  fullJoin<Name extends string, F, Settles, C extends Condition = never>(
    source: Source<Name, F, Settles>,
    on?: C,
  ): OuterJoin<
    S,
    In | Settles,
    Used,
    Soft | AllOptional<In> | NullWith<Name>,
    F | Joining<In, Settles, C> | Needs<"fullJoin">
  >;
  crossJoin<F, Settles>(
    source: Source<string, F, Settles>,
  ): Join<R, S, In | Settles, Used, Soft, F | Joining<In, Settles, true>>;

  /** Keeps the rows that meet every condition, of this call and of earlier ones. Skips `undefined`. */
  where<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Mark<KnownFacts<C[number]>, In>["mark"] &
    Select<
      Narrowed<R, S, Soft, C>,
      S,
      In,
      Used | Pending<KnownFacts<C[number]>, In, "WHERE">,
      Soft | NeedsOf<KnownFacts<C[number]>>
    >;

  /** Grouping by a table's primary key covers all of its columns. */
  groupBy<E extends [Expression, ...Expression[]] | Expression[]>(
    ...expressions: E
  ): Mark<KnownFacts<E[number]>, In>["mark"] &
    Select<
      RolledUp<R, S, E[number]>,
      S,
      In,
      Used | Pending<KnownFacts<E[number]>, In, "GROUP BY"> | LosesOneRow<R, S, Soft>,
      Soft | GroupFacts<E[number]> | NeedsOf<KnownFacts<E[number]>>
    >;
  having<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Select<
    R,
    S,
    In,
    Used | HavingFacts<KnownFacts<C[number]>, In> | LosesOneRow<R, S, Soft>,
    Soft | "having" | OutputFacts<KnownFacts<C[number]>>
  >;

  /** Adds sort keys after any earlier ones. */
  orderBy<E extends OrderKey[]>(
    ...keys: E
  ): Sorted<S, In, Soft, E>["mark"] &
    Select<R, S, In, Used | Sorted<S, In, Soft, E>["used"], Soft | Sorted<S, In, Soft, E>["soft"]>;

  /**
   * Keyset pagination: keeps the rows that sort after `row`, the last one of the page before. Call it after
   * `orderBy`, whose keys must be selected and must together be unique. It also takes the `cursor()`
   * of that row. `undefined` gives the first page.
   */
  after(row: Partial<R> | string | undefined): this;
  /** The row's sort keys as text that is safe in a URL, for `after()` on a query with the same order. */
  cursor(row: Partial<R>): string;

  limit(count: number): this;
  limit<Name extends string>(count: Placeholder<Name>): Select<R, S, In, Used | Param<Name, number>, Soft>;
  offset(count: number): this;
  offset<Name extends string>(count: Placeholder<Name>): Select<R, S, In, Used | Param<Name, number>, Soft>;

  distinct(): Select<R, S, In, Used | ("having" extends Soft ? never : Unselected<S, Soft>), Soft | "distinct">;
  /** Keeps the first row of each group of rows that are equal in the expressions. */
  distinctOn<E extends Expression[]>(
    ...expressions: E
  ): Select<R, S, In, Used | Unmet<FactsOf<E[number]>, In>, Soft | DistinctOnFacts<FactsOf<E[number]>>>;

  forUpdate<O extends LockOptions = object>(options?: O): Select<R, S, In, Used, Soft | NoInfer<LockFacts<O>>>;
  forShare<O extends LockOptions = object>(
    options?: O,
  ): Select<
    R,
    S,
    In,
    Used,
    Soft | NoInfer<LockFacts<O> | (O extends { ifLocked: string } ? Needs<"shareLockWaiting"> : never)>
  >;
}

/**
 * Any SELECT with rows of type `R`: the constraint for a helper that is generic over queries.
 * Inside such a helper, tables and parameters are checked when the statement runs.
 */
export type AnySelect<R = unknown> = Select<R, unknown, never, Fact, unknown>;
