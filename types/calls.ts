// The signatures of functions that take values, parameters and expressions alike.

import type { ColumnDefs } from "./column-def.ts";
import type { Derived } from "./derived.ts";
import type { Expr } from "./expression.ts";
import type { Fact, NeedsOf, Pending } from "./facts.ts";
import type { Custom, NumberKind } from "./kinds.ts";
import type { Columns, RowOfDefs } from "./table.ts";
import type { ArgumentFacts, ArgumentNull, Expression, Placeholder } from "./typed.ts";

/** A result of value type `T` and kind `K`, which is null if any of the arguments `A` is. A parameter among them is a `V`. */
export type Call<T, K, A, V, Extra = never> = Expr<T | ArgumentNull<A>, ArgumentFacts<A, V> | Extra, K>;

export type OrCustom<K> = K | Custom<K, unknown>;

export type OfKind<K> = Expression<unknown, Fact, OrCustom<K> | "unknown">;

export type NumberArgument = number | Placeholder | OfKind<NumberKind>;

/** What the arguments of a function in FROM need of the statement. */
export type SourceFacts<F> = Pending<F, never, "FROM"> | NeedsOf<F>;

/** The source that a function makes, with a column for each of the definitions. */
export type Rows<Name extends string, D extends ColumnDefs, F> = Derived<Name, RowOfDefs<D>, Columns<Name, D>, F>;
