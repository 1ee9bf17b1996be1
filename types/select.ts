import type { Beyond, Fact, From, Lasting, Needs, NeedsOf, NullWith, Param, Pending, Problem, Scope } from "./facts.ts";
import type { GroupFacts, OutputFacts } from "./grouping.ts";
import type { PlainFact, SelectionRow } from "./row.ts";
import type { source, Source } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { Condition, Expression, FactsOf, KnownFacts, OrderKey, Placeholder } from "./typed.ts";

type NameOf<T extends Source> = T[typeof source]["name"];
type Brought<T extends Source> = T[typeof source]["facts"];

/** Every table so far becomes optional. */
type AllOptional<In> = In extends From<infer Table> ? NullWith<Table> : never;
type Optional<Soft> = Soft extends `null:${string}` ? Soft : never;

/** ON sees the tables joined so far, and not those joined later. */
type JoinFacts<F, In> = Beyond<Pending<F, In, "ON">>;

// Indexing drops the alias, so that hovers and errors show a plain `Select`.
type InnerJoin<R, S, In, Used, Soft, Name extends string, F> = [
  Select<R, S, In | Scope<Name>, Used | JoinFacts<F, In | Scope<Name>>, Soft | NeedsOf<F>>,
][0];

type OuterJoin<S, In, Used, Soft, Name extends string, F, Made> = InnerJoin<
  SelectionRow<S, Optional<Soft> | Made>,
  S,
  In,
  Used,
  Soft | Made,
  Name,
  F
>;

type Unmet<F, In> = F extends In ? never : Lasting<F>;

type HavingFacts<F, In> = F extends "window"
  ? Problem<"a window function cannot be used in HAVING; use a subquery">
  : Unmet<F, In>;

export interface LockOptions {
  /** What to do about a row that another transaction has locked, instead of waiting for it. */
  readonly ifLocked?: "fail" | "skip";
  /** Locks rows of these tables only. */
  readonly of?: readonly Source[];
}

type LockNeeds<O> = Needs<"rowLocks"> | (O extends { of: object } ? Needs<"lockOf"> : never);

/** A SELECT. Each method returns a new statement. */
export interface Select<R, S, In, Used, Soft> extends Statement<R, S, In, Used, Soft> {
  /** Sets the tables to read from. Call it before any join. */
  from<Name extends string, F>(
    source: Source<Name, F>,
  ): Select<R, S, Scope<Name>, Used | Beyond<Lasting<F>>, Soft | NeedsOf<F>>;
  from<T extends Source[]>(
    ...sources: T
  ): Select<R, S, Scope<NameOf<T[number]>>, Used | Lasting<Brought<T[number]>>, Soft | NeedsOf<Brought<T[number]>>>;

  /** Without `on`, joins along the one foreign key between this table and those before it. */
  join<Name extends string, F, C extends Condition = true>(
    source: Source<Name, F>,
    on?: C,
  ): InnerJoin<R, S, In, Used, Soft, Name, F | FactsOf<C>>;
  leftJoin<Name extends string, F, C extends Condition = true>(
    source: Source<Name, F>,
    on?: C,
  ): OuterJoin<S, In, Used, Soft, Name, F | FactsOf<C>, NullWith<Name>>;
  rightJoin<Name extends string, F, C extends Condition = true>(
    source: Source<Name, F>,
    on?: C,
  ): OuterJoin<S, In, Used, Soft, Name, F | FactsOf<C>, AllOptional<In>>;
  fullJoin<Name extends string, F, C extends Condition = true>(
    source: Source<Name, F>,
    on?: C,
  ): OuterJoin<S, In, Used, Soft, Name, F | FactsOf<C> | Needs<"fullJoin">, AllOptional<In> | NullWith<Name>>;
  crossJoin<Name extends string, F>(source: Source<Name, F>): InnerJoin<R, S, In, Used, Soft, Name, F>;

  /** Keeps the rows that meet every condition, of this call and of earlier ones. Skips `undefined`. */
  where<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Select<R, S, In, Used | Pending<KnownFacts<C[number]>, In, "WHERE">, Soft | NeedsOf<KnownFacts<C[number]>>>;

  /** Grouping by a table's primary key covers all of its columns. */
  groupBy<E extends [Expression, ...Expression[]] | Expression[]>(
    ...expressions: E
  ): Select<
    R,
    S,
    In,
    Used | Pending<KnownFacts<E[number]>, In, "GROUP BY">,
    Soft | GroupFacts<E[number]> | NeedsOf<KnownFacts<E[number]>>
  >;

  having<C extends (Condition | undefined)[]>(
    ...conditions: C
  ): Select<
    R,
    S,
    In,
    Used | HavingFacts<KnownFacts<C[number]>, In>,
    Soft | "having" | OutputFacts<KnownFacts<C[number]>>
  >;

  /** Adds sort keys after any earlier ones. */
  orderBy<E extends OrderKey[]>(
    ...keys: E
  ): Select<
    R,
    S,
    In,
    Used | Unmet<FactsOf<E[number]>, In>,
    Soft | OutputFacts<FactsOf<E[number]> | PlainFact<E[number]>>
  >;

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

  distinct(): Select<R, S, In, Used, Soft | "distinct">;
  /** Keeps the first row of each group of rows that are equal in the expressions. */
  distinctOn<E extends Expression[]>(
    ...expressions: E
  ): Select<R, S, In, Used | Unmet<FactsOf<E[number]>, In>, Soft | Needs<"distinctOn">>;

  forUpdate<O extends LockOptions = object>(options?: O): Select<R, S, In, Used, Soft | NoInfer<LockNeeds<O>>>;
  forShare<O extends LockOptions = object>(
    options?: O,
  ): Select<
    R,
    S,
    In,
    Used,
    Soft | NoInfer<LockNeeds<O> | (O extends { ifLocked: string } ? Needs<"shareLockWaiting"> : never)>
  >;
}

/**
 * Any SELECT with rows of type `R`: the constraint for a helper that is generic over queries.
 * Inside such a helper, tables and parameters are checked when the statement runs.
 */
export type AnySelect<R = unknown> = Select<R, unknown, never, Fact, unknown>;
