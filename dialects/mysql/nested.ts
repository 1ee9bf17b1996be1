import type { SelectParts } from "../../lib/compiler/select-compiler.ts";
import { sortedOutside } from "../../lib/compiler/sorted-outside.ts";
import type { ExprNode, NamedFromNode, OrderNode, QueryNode, SelectNode } from "../../lib/schema/nodes.ts";
import { BOOLEAN, type SqlType } from "../../lib/schema/sql-type.ts";
import { aggregatesIn } from "../../lib/sql/aggregates-in.ts";
import { namedSources } from "../../lib/sql/from-nodes.ts";
import { operation } from "../../lib/sql/operand.ts";
import { derivedColumn, flatColumns, mayBeNull } from "../../lib/sql/query-columns.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";

// The parts of nested(), which gathers a query's rows as JSON text.

/** Whether the query, or a branch of it, has groups, aggregates or windows. */
export function isSummary(query: QueryNode): boolean {
  if (query.kind !== "select") return query.kind === "compound" && query.queries.some(isSummary);
  const { groupBy, having, projection, orderBy } = query;
  return groupBy.length > 0 || having.length > 0 || aggregatesIn([projection.columns, orderBy]).length > 0;
}

/** The query as one whose rows an aggregate can gather. */
export function aggregatable(query: QueryNode): SelectNode {
  if (query.kind !== "select") return selectFrom(query, "rows");
  return query.distinct || isSummary(query) ? sortedOutside(query) : query;
}

export function asJson(sql: string, { name }: SqlType): string {
  if (name === "bytes") return `CONCAT('\\\\x', HEX(${sql}))`;
  if (name === "integer" || name === "boolean" || name === "double")
    return `${sql} + ${name === "double" ? "0e0" : "0"}`;
  return name === "unknown" ? sql : `CAST(${sql} AS CHAR)`;
}

/** An aggregate that uses only columns of the enclosing query belongs to that query, so each row gets one of its own. */
export function withOwnColumn(query: SelectNode): SelectNode {
  const { projection, from, joins } = query;
  const sources = namedSources(from, joins);
  const isOwn = (node: ExprNode): boolean => node.kind === "column" && sources.some(({ name }) => name === node.source);
  const own = projection.columns.some(isOwn) ? undefined : sources.map(firstColumn).find(Boolean);
  if (own === undefined) return query;
  return {
    ...query,
    projection: { ...projection, columns: [...projection.columns, operation("isNull", [own], BOOLEAN)] },
  };
}

function firstColumn(source: NamedFromNode): ExprNode | undefined {
  if (source.kind === "table") return source.table.columns[0]!.nodeIn(source.name);
  if (source.kind === "function") return derivedColumn(source.name, source.columns[0]!);
  const query = source.kind === "derived" ? source.query : source.definition?.query;
  return query && derivedColumn(source.name, flatColumns(query, "a subquery")[0]!);
}

/** MariaDB's GROUP_CONCAT sorts a null as if it were zero or empty, so a key that may be null gets one before it. */
export function nullsApart(key: OrderNode): OrderNode[] {
  const plain = { ...key, nulls: undefined };
  const descending = key.nulls === undefined ? !key.descending : key.nulls === "first";
  return [{ ...plain, operand: operation("isNull", [key.operand], BOOLEAN), descending }, plain];
}

export function withNullKeys(query: SelectNode): SelectNode {
  const orderBy = query.orderBy.flatMap((key) =>
    mayBeNull(key.operand, query) ? nullsApart(key) : { ...key, nulls: undefined },
  );
  return { ...query, orderBy };
}

/** A string past the server's limit becomes NULL with no more than a warning. This text fails to decode instead. */
export function orTooLarge(json: string): string {
  return `COALESCE(${json}, 'over max_allowed_packet')`;
}

/** The rows with commas between them. JSON text has no line breaks, so counting those finds a range of rows. */
export function joinRows(rows: string, { limit, offset }: SelectParts): string {
  if (limit === "" && offset === "") return `GROUP_CONCAT(${rows})`;
  const all = `GROUP_CONCAT(${rows} SEPARATOR '\\n')`;
  const head = limit === "" ? all : `SUBSTRING_INDEX(${all}, '\\n', ${limit}${offset === "" ? "" : ` + ${offset}`})`;
  const range =
    offset === ""
      ? head
      : `TRIM(LEADING '\\n' FROM SUBSTRING(${head}, CHAR_LENGTH(SUBSTRING_INDEX(${all}, '\\n', ${offset})) + 1))`;
  return `REPLACE(${range}, '\\n', ',')`;
}
