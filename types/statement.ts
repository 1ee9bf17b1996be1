import type { Fact } from "./facts.ts";

export declare const statement: unique symbol;

/**
 * What every statement tells the type checker.
 *
 * - `R`: the type of a result row.
 * - `S`: what was selected or returned, as written.
 * - `In`: the facts that its FROM settles. More tables do no harm, so this is contravariant.
 * - `Used`: the facts that its clauses left open: tables, parameters and mistakes.
 * - `Soft`: grouping, outer joins and database features. A method makes this bivariant, so that
 *   `query = query.orderBy(...)` compiles; what such an assignment hides is still checked when the query runs.
 */
export interface Statement<R = unknown, S = unknown, In = never, Used = Fact, Soft = unknown> {
  readonly [statement]: {
    row: R;
    selection: S;
    scope: (settled: In) => void;
    used: Used;
    soft(facts: Soft): void;
  };
}

/** The type of a statement's result rows. */
export type RowOf<Q extends Statement> = Q[typeof statement]["row"];
