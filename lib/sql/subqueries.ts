import type { Escaping } from "../../types/checks.ts";
import type { IfCorrelated, KindAt } from "../../types/derived.ts";
import type { Expr, Predicate } from "../../types/expression.ts";
import type { NullWith } from "../../types/facts.ts";
import type { Borrowed, OneColumn, SelectionRow } from "../../types/row.ts";
import type { Statement } from "../../types/statement.ts";
import type { Expression } from "../../types/typed.ts";
import { UsageError } from "../errors.ts";
import type { ExprNode, Projection, QueryNode, RowReader, SelectNode } from "../schema/nodes.ts";
import { BOOLEAN, SqlType } from "../schema/sql-type.ts";
import { wrap } from "./expression.ts";
import { layoutOf, queryOf, requireProjection } from "./query-columns.ts";
import { rowCount } from "./select.ts";
import { selectFrom } from "./set-operations.ts";

/** Whether the query has a row. */
export function exists<In, Used, Soft>(
  query: Statement<unknown, unknown, In, Used, Soft>,
): Predicate<never, Escaping<In, Used, Soft>> {
  return wrap({ kind: "subquery", form: "exists", query: queryOf(query, "exists()"), type: BOOLEAN });
}

/** Aggregates with no GROUP BY or HAVING give exactly one row; any other query may give none. */
type NoRow<Soft> = [Extract<Soft, "aggregate" | "grouped" | "having">] extends ["aggregate"]
  ? "aggregate" extends Extract<Soft, string>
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

type Nested<T, In, Used, Soft> = Expression<
  T,
  Escaping<In, Used, Soft> | NeedsDerivedTable<Soft, Escaping<In, Used, Soft>>,
  "nested"
>;

type Only<R> = R[keyof R];

/** A query's rows in one column, decoded as they would be on their own. */
export interface NestedQuery {
  /** Every row, in an array. */
  <R, S, In, Used, Soft>(
    query: Statement<R, S, In, Used, Soft>,
  ): Nested<CorrelatedRow<R, S, In, Soft>[], In, Used, Soft>;
  /** The first row, or null. */
  first<R, S, In, Used, Soft>(
    query: Statement<R, S, In, Used, Soft>,
  ): Nested<CorrelatedRow<R, S, In, Soft> | null, In, Used, Soft>;
  /** The only column of every row, in an array. */
  scalars<R, S, In, Used, Soft>(
    query: Statement<R, S, In, Used, Soft> & OneColumn<S>,
  ): Nested<Only<CorrelatedRow<R, S, In, Soft>>[], In, Used, Soft>;
}

/** With `isSingle`, the query must have at most one row, which is the value. */
export function nestedNode(query: QueryNode, isSingle = false): ExprNode {
  const type = new SqlType({ name: "nested", layout: layoutOf(query, isSingle) });
  return { kind: "subquery", form: "nested", query, type };
}

/** The projection with the value of its only key in place of each row. */
export function unwrapped({ columns, shape }: Projection): Projection {
  const reader: RowReader = { id: "only", read: (record) => Object.values(record)[0] };
  return { columns, shape: { ...shape, source: undefined, reader }, key: undefined };
}

function asSelect(query: unknown, subject: string): SelectNode {
  const node = queryOf(query, subject);
  return node.kind === "select" ? node : selectFrom(node, "rows");
}

function first(query: unknown): unknown {
  const node = asSelect(query, "nested.first()");
  if (node.limit !== undefined)
    throw new UsageError("nested.first() sets the limit itself; take limit() off its query");
  return wrap(nestedNode({ ...node, limit: rowCount(1, "limit") }, true));
}

function scalars(query: unknown): unknown {
  const node = asSelect(query, "nested.scalars()");
  const count = node.projection.shape.keys.length;
  if (count !== 1) throw new UsageError(`The query of nested.scalars() must select one column, not ${count}`);
  return wrap(nestedNode({ ...node, projection: unwrapped(node.projection) }));
}

/** The rows of a query as an array in one column. `nested.first()` gives one row, and `nested.scalars()` one column. */
export const nested = /* @__PURE__ */ Object.assign(
  (query: unknown): unknown => wrap(nestedNode(queryOf(query, "nested()"))),
  { first, scalars },
) as NestedQuery;
