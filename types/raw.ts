import type { ColumnDefs, ColumnType } from "./column-def.ts";
import type { Comparisons, Expr } from "./expression.ts";
import type { Bare, NullWith, Scope } from "./facts.ts";
import type { Primitive } from "./kinds.ts";
import type { EscapingFrom } from "./derived.ts";
import type { Source } from "./source.ts";
import type { Statement } from "./statement.ts";
import type { Columns, RowOfDefs } from "./table.ts";
import type { ArgumentFacts, Expression, FactsOf, Ordering, Placeholder } from "./typed.ts";

export type Interpolation = Primitive | null | Expression | Ordering | Placeholder | Source | Statement;

/** The SQL around a column may be an aggregate, so nothing can be said about grouping. */
export type InterpolatedFacts<Item> = Item extends Expression | Placeholder
  ? Exclude<ArgumentFacts<Item, Primitive | null>, Bare<string>>
  : Item extends Statement
    ? EscapingFrom<Item>
    : Exclude<FactsOf<Item>, Bare<string>>;

/** A table that is itself interpolated is in the text's own FROM. */
export type InterpolatedScope<Item> = Item extends Source<infer Name> ? Scope<Name> : never;

/** Run as a statement, SQL text has its own FROM, which nothing here can see. */
type AsStatement<F> = Exclude<F, `from:${string}` | NullWith<string>>;

/** SQL text: an expression of unknown type, a condition, or a whole statement. */
export interface Sql<F>
  extends
    Expression<unknown, F, "unknown">,
    Comparisons<Primitive | null, F, "unknown">,
    Statement<Record<string, unknown>, unknown, never, AsStatement<F>, never> {
  /** Gives the expression a type, which also decodes its value. */
  as<T, K>(type: ColumnType<T, K>): Expr<T, F, K>;
  /** Gives the statement's result columns their types. They are found by name. */
  rows<D extends ColumnDefs>(columns: D): Statement<RowOfDefs<D>, Columns<string, D>, never, AsStatement<F>, never>;
}
