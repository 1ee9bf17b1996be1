import type { Escaping, Unless } from "../../types/checks.ts";
import type { ColumnDefs } from "../../types/column-def.ts";
import type {
  Derived,
  Enclosed,
  EscapingFrom,
  IfComputed,
  ShapeDifferences,
  Uncorrelated,
} from "../../types/derived.ts";
import type { Needs } from "../../types/facts.ts";
import type { WithOrigin } from "../../types/links.ts";
import type { RecursiveRow, StepFacts } from "../../types/recursion.ts";
import type { Statement } from "../../types/statement.ts";
import type { Table, View } from "../../types/table.ts";
import { UsageError } from "../errors.ts";
import { checkName } from "../schema/names.ts";
import type { ColumnNode, CteDefinition } from "../schema/nodes.ts";
import { sourceOf, statementOf } from "./brands.ts";
import { derivedColumn, flatColumns, queryOf } from "./query-columns.ts";
import { withStep } from "./recursion.ts";
import { derivedSource, SourceObject, tableSource } from "./source.ts";
import type { CorrelatedRow } from "./subqueries.ts";
import { substitute } from "./substitute.ts";

/** A table, view, subquery or CTE under another name, so that a statement can use it twice. */
export function alias<Name extends string, Old extends string, D extends ColumnDefs, Constraints>(
  table: Table<Old, D, Constraints>,
  name: Name,
): Table<Name, D, WithOrigin<Constraints, Old>>;
export function alias<Name extends string, Old extends string, D extends ColumnDefs>(
  view: View<Old, D>,
  name: Name,
): View<Name, D, never>;
export function alias<Name extends string, Old extends string, R, S, Brings>(
  query: Derived<Old, R, S, Brings>,
  name: Name,
): Derived<Name, R, S, Brings>;
export function alias(source: unknown, name: string): unknown {
  const { from, projection } = sourceOf(source, "alias()");
  checkName(name, "An alias");
  if (from.kind === "joined" || projection.shape.reader !== undefined) {
    throw new UsageError("alias() takes a table, a view, a subquery or a CTE; for a mapped class, use aliased()");
  }
  if (from.kind === "table") return tableSource(from.table, name);
  if (from.kind === "function") {
    const columns = substitute(projection.columns, (column) => derivedColumn(name, column));
    return new SourceObject({ ...from, name }, projection.shape.keys, columns);
  }
  const outputs = projection.shape.keys.map((key, i) => ({ ...(projection.columns[i] as ColumnNode), key }));
  return derivedSource({ ...from, name }, outputs);
}

function derivedTable(statement: unknown, name: string, lateral: boolean): never {
  const query = queryOf(statement, lateral ? "lateral()" : "subquery()");
  checkName(name, "A subquery's name");
  return derivedSource({ kind: "derived", name, query, lateral }, flatColumns(query, "a subquery")) as never;
}

/** A query as a table to select from or join. */
export function subquery<R, S, In, Used, Soft, Name extends string>(
  query: Statement<R, S, In, Used, Soft>,
  name: Name,
): Derived<Name, R, S, Enclosed<Escaping<In, Used, Soft>> | IfComputed<Soft>> {
  return derivedTable(query, name, false);
}

/** A subquery to join that may use the tables joined before it. */
export function lateral<R, S, In, Used, Soft, Name extends string>(
  query: Statement<R, S, In, Used, Soft>,
  name: Name,
): Derived<Name, CorrelatedRow<R, S, In, Soft>, S, Escaping<In, Used, Soft> | Needs<"lateral"> | IfComputed<Soft>> {
  return derivedTable(query, name, true);
}

function cteSource(definition: CteDefinition): never {
  const { name, query } = definition;
  return derivedSource({ kind: "cte", name, cteName: name, definition }, flatColumns(query, "a CTE")) as never;
}

type IfWrite<Soft> = "write" extends Soft ? Needs<"writableCte"> : never;

/** A common table expression. A statement that uses it gets its WITH clause by itself. */
export function cte<R, S, In, Used, Soft, Name extends string>(
  query: Statement<R, S, In, Used, Soft>,
  name: Name,
): Derived<Name, R, S, Uncorrelated<Escaping<In, Used, Soft>> | IfWrite<Soft>> {
  return cteSource({ name: checkName(name, "A CTE's name"), query: statementOf(query, "cte()"), recursive: false });
}

/**
 * A CTE that starts with the rows of `anchor` and adds those of `step` until it yields none. With `distinct`, rows
 * that were seen before are dropped, which ends a walk through a cycle.
 */
export function recursiveCte<R, S, In, Used, Soft, Name extends string, Step extends Statement>(
  anchor: Statement<R, S, In, Used, Soft>,
  name: Name,
  step: (self: Derived<Name, R, S, never>) => Unless<ShapeDifferences<Statement<R, S>, Step>, Step>,
  options?: { readonly distinct?: boolean },
): Derived<
  Name,
  RecursiveRow<Name, R, Step>,
  S,
  Uncorrelated<Escaping<In, Used, Soft> | EscapingFrom<Step>> | StepFacts<Name, Step>
> {
  const first = queryOf(anchor, "recursiveCte()");
  checkName(name, "A CTE's name");
  const query = withStep(first, options?.distinct === true ? "UNION" : "UNION ALL", (columns) => {
    const self = derivedSource({ kind: "cte", name, cteName: name, definition: undefined }, columns);
    return queryOf(step(self as never), "The step of recursiveCte()");
  });
  return cteSource({ name, query, recursive: true });
}
