import type { SetOperator as TypedOperator } from "../../types/derived.ts";
import type { Needs } from "../../types/facts.ts";
import { UsageError } from "../errors.ts";
import type { CompoundNode, DerivedNode, QueryNode, SelectNode, SetOperator } from "../schema/nodes.ts";
import { STATEMENT } from "./brands.ts";
import { combinedType } from "./common-type.ts";
import { toOrderNode } from "./ordering.ts";
import { columnPaths, derivedColumn, mayBeNull, outputNames, queryOf, requireProjection } from "./query-columns.ts";
import { rowCount, selectNode } from "./select.ts";
import { expressionsByKey } from "./source.ts";
import { StatementBuilder } from "./statement.ts";

/** `SELECT every column FROM (query) AS name`, with the query's shape. */
export function selectFrom(query: QueryNode, name: string): SelectNode {
  const { shape, columns } = requireProjection(query, "a subquery");
  const outputs = outputNames(query).map((output, i) => {
    const column = columns[i]!;
    const label = column.kind === "column" ? column.label : output;
    return derivedColumn(name, { name: output, label, type: column.type, nullable: mayBeNull(column, query) });
  });
  const from: DerivedNode = { kind: "derived", name, query, lateral: false };
  return selectNode({ columns: outputs, shape, key: undefined }, [from]);
}

/** The query with its columns in the order of the first query's keys. */
function matchedTo(first: QueryNode, query: QueryNode, subject: string): QueryNode {
  const pathsOf = (node: QueryNode): string[] =>
    columnPaths(requireProjection(node, subject).shape).map((path) => path.join("."));
  const wanted = pathsOf(first);
  const paths = pathsOf(query);
  const stray = wanted.find((path) => !paths.includes(path)) ?? paths.find((path) => !wanted.includes(path));
  if (stray !== undefined) throw new UsageError(`Column '${stray}' is not in every query of ${subject}`);
  if (paths.every((path, i) => path === wanted[i])) return query;

  const select = query.kind === "select" ? query : selectFrom(query, "matched");
  const columns = wanted.map((path) => select.projection.columns[paths.indexOf(path)]!);
  return { ...select, projection: { columns, shape: requireProjection(first, subject).shape, key: undefined } };
}

export function compoundNode(operator: SetOperator, given: readonly QueryNode[], isRecursive = false): CompoundNode {
  const [first] = given;
  if (first === undefined || given.length < 2) throw new UsageError(`${operator} needs at least two queries`);
  const queries = given.map((query) => matchedTo(first, query, operator));
  const { shape } = requireProjection(first, operator);
  const names = outputNames(first);
  const columns = columnPaths(shape).map((path, i) => {
    const label = `'${path.join(".")}'`;
    const branches = queries.map((query) => requireProjection(query, operator).columns[i]!);
    const type = combinedType(
      branches.map((node) => node.type),
      `Column ${label} of ${operator}`,
      isRecursive,
    );
    const nullable = branches.some((node, branch) => mayBeNull(node, queries[branch]!));
    return derivedColumn("", { name: names[i]!, label, type, nullable });
  });
  // `a UNION b UNION c` is read from the left, so adding one query at a time need not nest.
  const flat =
    first.kind === "compound" && first.operator === operator ? [...first.queries, ...queries.slice(1)] : queries;
  return { kind: "compound", operator, queries: flat, projection: { columns, shape, key: undefined } };
}

/** Sorting or limiting the combined rows makes the operation a subquery, which every database can do either to. */
class SetOperationBuilder extends StatementBuilder<CompoundNode | SelectNode> {
  #select(): SelectNode {
    const node = this[STATEMENT];
    return node.kind === "select" ? node : selectFrom(node, "combined");
  }

  orderBy(keys: unknown): SetOperationBuilder {
    if (typeof keys !== "function") {
      throw new UsageError("The orderBy() of a set operation takes a function, such as (c) => c.name");
    }
    const node = this.#select();
    const { columns, shape } = node.projection;
    const paths = columnPaths(shape).map((path) => path.join("."));
    const added = [(keys as (c: unknown) => unknown)(expressionsByKey(paths, columns))].flat().map(toOrderNode);
    return new SetOperationBuilder({ ...node, orderBy: [...node.orderBy, ...added] });
  }

  limit(count: unknown): SetOperationBuilder {
    return new SetOperationBuilder({ ...this.#select(), limit: rowCount(count, "limit") });
  }

  offset(count: unknown): SetOperationBuilder {
    return new SetOperationBuilder({ ...this.#select(), offset: rowCount(count, "offset") });
  }
}

function setOperator<Extra = never>(operator: SetOperator): TypedOperator<Extra> {
  const combine = (...queries: unknown[]): SetOperationBuilder =>
    new SetOperationBuilder(
      compoundNode(
        operator,
        queries.map((query) => queryOf(query, operator)),
      ),
    );
  return combine as unknown as TypedOperator<Extra>;
}

export const union: TypedOperator = setOperator("UNION");
export const unionAll: TypedOperator = setOperator("UNION ALL");
export const intersect: TypedOperator = setOperator("INTERSECT");
export const intersectAll: TypedOperator<Needs<"intersectAll">> = setOperator("INTERSECT ALL");
export const except: TypedOperator = setOperator("EXCEPT");
export const exceptAll: TypedOperator<Needs<"intersectAll">> = setOperator("EXCEPT ALL");
