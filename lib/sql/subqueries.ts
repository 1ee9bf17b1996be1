import type { Escaping } from "../../types/checks.ts";
import type { IfCorrelated, KindAt } from "../../types/derived.ts";
import type { Expr, Predicate } from "../../types/expression.ts";
import type { NullWith } from "../../types/facts.ts";
import type { Borrowed, OneColumn, SelectionRow } from "../../types/row.ts";
import type { Statement } from "../../types/statement.ts";
import type { Expression } from "../../types/typed.ts";
import { UsageError } from "../errors.ts";
import { BOOLEAN, SqlType } from "../schema/sql-type.ts";
import { wrap } from "./expression.ts";
import { layoutOf, queryOf, requireProjection } from "./query-columns.ts";

/** Whether the query has a row. */
export function exists<In, Used, Soft>(
  query: Statement<unknown, unknown, In, Used, Soft>,
): Predicate<never, Escaping<In, Used, Soft>> {
  return wrap({ kind: "subquery", form: "exists", query: queryOf(query, "exists()"), type: BOOLEAN });
}

/** Aggregates with no GROUP BY or HAVING give exactly one row; any other query may give none. */
type NoRow<Soft> = [Extract<Soft, "aggregate" | "grouped" | "having">] extends ["aggregate"]
  ? "aggregate" extends Soft
    ? never
    : null
  : null;

/** The value of a query of one column and at most one row. */
export function scalar<R, S, In, Used, Soft>(
  query: Statement<R, S, In, Used, Soft> & OneColumn<S>,
): Expr<R[keyof R] | NoRow<Soft>, Escaping<In, Used, Soft> | Borrowed<S, In>, KindAt<S, keyof R>> {
  const node = queryOf(query, "scalar()");
  const { columns } = requireProjection(node, "scalar()");
  if (columns.length !== 1) throw new UsageError(`The query of scalar() must select one column, not ${columns.length}`);
  return wrap({ kind: "subquery", form: "scalar", query: node, type: columns[0]!.type });
}

/** A selected column of the enclosing query may be outer-joined there. */
export type CorrelatedRow<R, S, In, Soft> = [Borrowed<S, In>] extends [never]
  ? R
  : "combined" extends Soft
    ? R
    : SelectionRow<S, Borrowed<S, In> | Extract<Soft, NullWith<string>>>;

type NeedsDerivedTable<Soft, F> = [Extract<Soft, "aggregate" | "grouped" | "distinct" | "combined">] extends [never]
  ? never
  : IfCorrelated<F>;

/** The rows of a query as an array in one column, decoded as they would be on their own. */
export function nested<R, S, In, Used, Soft>(
  query: Statement<R, S, In, Used, Soft>,
): Expression<
  CorrelatedRow<R, S, In, Soft>[],
  Escaping<In, Used, Soft> | NeedsDerivedTable<Soft, Escaping<In, Used, Soft>>,
  "nested"
> {
  const node = queryOf(query, "nested()");
  const type = new SqlType({ name: "nested", layout: layoutOf(node) });
  return wrap({ kind: "subquery", form: "nested", query: node, type });
}
