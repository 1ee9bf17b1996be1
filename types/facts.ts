import type { Feature } from "./features.ts";

/**
 * An expression carries a union of facts: what must be true of a statement for the expression to be valid in it.
 * Combining expressions unions their facts, a clause removes those that it satisfies, and the executor turns
 * whatever is left into a sentence (see checks.ts).
 *
 * The filters below run for every clause, so they are written for the type checker's sake: a union of patterns has a
 * name of its own, which spares instantiating it each time, and the usual case is tested for as a whole before any
 * fact is looked at by itself. That test is `F | In extends In`, since `[F] extends [In]` makes two tuple types with
 * all of an array's members. type-tests/cost.test.ts holds them to a budget.
 */

/** The table must be in FROM, of this statement or of an enclosing one. */
export type From<Table extends string> = `from:${Table}`;
/** The table must be in FROM of an enclosing statement: this one's tables are not visible where it is used. */
export type Outside<Table extends string> = `outside:${Table}`;
/** The value is null when the table is on the optional side of an outer join. */
export type NullWith<Table extends string> = `null:${Table}`;
/** The column is used outside any aggregate. */
export type Bare<Column extends string> = `bare:${Column}`;
/** The database must have the feature. */
export type Needs<Feature extends string> = `needs:${Feature}`;
/** A mistake that no later clause can mend. */
export type Problem<Sentence extends string> = `problem:${Sentence}`;

/** No mistake, but a change to a query that the variable which held it cannot take. */
export type Remark<Sentence extends string> = `note:${Sentence}`;

/** A named parameter must be given when the statement runs. */
export interface Param<Name extends string, Value> {
  readonly name: Name;
  readonly accepts: (value: Value) => void;
}

/** Any fact. An expression annotated with it is checked when it runs instead of when it compiles. */
export type Fact = string | Param<string, never>;

/** The facts that having the table in FROM settles. */
export type Scope<Table extends string> = `from:${Table}` | `null:${Table}` | `bare:${Table}.${string}`;

/** The facts of an expression that outer joins cannot make null. */
export type Total<F> = Exclude<F, NullWith<string>>;

/** The facts of an aggregate over an expression with facts `F`. */
export type Aggregated<F> =
  | "aggregate"
  | (F extends NullWith<string> | Bare<string>
      ? never
      : F extends "aggregate" | "window"
        ? Problem<"an aggregate cannot contain an aggregate or a window function; use a subquery">
        : F);

/** What a clause that runs before grouping (WHERE, ON, GROUP BY, SET) leaves unmet, given the tables in scope. */
export type Pending<F, In, Clause extends string> = F | In extends In ? never : EachPending<F, In, Clause>;

type EachPending<F, In, Clause extends string> = F extends In
  ? never
  : F extends "aggregate"
    ? Problem<`an aggregate cannot be used in ${Clause}; use having() or a subquery`>
    : F extends "window"
      ? Problem<`a window function cannot be used in ${Clause}; use a subquery`>
      : EachLasting<F>;

type LastingFact = From<string> | Outside<string> | Bare<string> | Problem<string>;

/** The facts that stay with a statement until something meets them. */
export type Lasting<F> = F | string extends string
  ? AnyFrom extends F
    ? EachLasting<F>
    : F & LastingFact
  : EachLasting<F>;

/** Among facts, it says that some are patterns. Only literals can be filtered in one step, by an intersection. */
export type AnyFrom = From<string>;

type EachLasting<F> = F extends LastingFact ? F : F extends string ? never : NamedParam<F>;

type NamedParam<F> = F extends Param<infer Name, never> ? (string extends Name ? never : F) : never;

/** Moves the tables that are still needed out of reach of this statement's FROM. */
export type Beyond<F> = F extends From<infer Table> ? Outside<Table> : F;

/** A join has no key to follow. Unlike a problem, a variable forgets a need: its query may have more tables than its type. */
export type NeedsLink<Name extends string> = Needs<`a link to ${Name}`>;

export type AnyNeed = Needs<Feature>;
export type NeedsOf<F> = F | ColumnFact extends ColumnFact ? never : F extends AnyNeed | NeedsLink<string> ? F : never;

/** The facts that using a column leaves. Most statements have no others. */
export type ColumnFact = From<string> | NullWith<string> | Bare<string> | `plain:${string}` | "sorted";
