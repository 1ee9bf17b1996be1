import type { Expr } from "./expression.ts";
import type { Aggregated, Problem, Total } from "./facts.ts";
import type { Condition, Expression, FactsOf, OrderKey, Unfinished } from "./typed.ts";

/** A negative offset is before the current row, zero is the row itself, and a positive one is after it. */
export type Frame = readonly [start: number | "unbounded", end: number | "unbounded"];

export interface Window {
  readonly partitionBy?: Expression | readonly Expression[];
  readonly orderBy?: OrderKey | readonly OrderKey[];
  /** A frame counted in rows. */
  readonly rows?: Frame;
  /** A frame measured in values of the ORDER BY expression. */
  readonly range?: Frame;
}

type Items<V> = V extends readonly (infer Item)[] ? Item : V;
type Windowed<F> =
  "window" | (F extends "window" ? Problem<"a window function cannot contain another; use a subquery"> : F);

/** A function that has a value only over a window. */
export interface WindowFunction<T, F, K> {
  over(): Expr<T, Windowed<F>, K>;
  over<W extends Window>(window: W): Expr<T, Windowed<F | Total<FactsOf<Items<W[keyof W]>>>>, K>;
}

export type NoWindow = [Unfinished<"a window function needs over()">][0];

export interface AggregateClauses<T, F, K> extends WindowFunction<T, Total<F>, K> {
  /** Takes each distinct value once. */
  distinct(): Expr<T, Aggregated<F>, K> & DistinctClauses<T, F, K>;
  /** Takes only the rows for which the condition holds. */
  filter<C extends Condition | undefined>(condition: C): Aggregate<T, F | FactsOf<C>, K>;
}

export interface DistinctClauses<T, F, K> {
  filter<C extends Condition | undefined>(condition: C): Expr<T, Aggregated<F | FactsOf<C>>, K>;
}

export type Aggregate<T, F, K> = Expr<T, Aggregated<F>, K> & AggregateClauses<T, F, K>;
