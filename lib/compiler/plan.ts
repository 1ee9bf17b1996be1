import { UsageError } from "../errors.ts";
import type { ColumnNode, InsertNode, Projection, StatementNode, TextNode } from "../schema/nodes.ts";
import type { Slot } from "../schema/slot.ts";
import type { SqlType } from "../schema/sql-type.ts";
import type { ColumnInfo, TableInfo } from "../schema/table-info.ts";
import { layoutOf, projectionOf } from "../sql/query-columns.ts";
import { flatProjection } from "../sql/source.ts";
import type { Binder } from "./binder.ts";
import type { Effect } from "./cache-key.ts";
import type { CompilingDialect } from "./compiler.ts";
import { isEmptyUpdate, matchedRows } from "./empty-update.ts";
import { checkedLayout } from "./nulls.ts";
import { columnDecoder, rowDecoder } from "./row-decoder.ts";

/** What a driver returns. */
export interface DriverResult {
  /** Each row as an array, in an array that the engine may change. */
  readonly rows: unknown[][];
  /** The rows that a query returned, or that the statement itself wrote: not those of its triggers and cascades. */
  readonly rowCount: number;
  /** The names of the columns. Needed only for SQL text. */
  readonly names?: readonly string[] | undefined;
  /** @internal The generated key of an INSERT, from a database that reports it outside the rows. */
  readonly insertId?: unknown;
  /** The statement ended the transaction that the engine had begun. */
  readonly committed?: boolean | undefined;
}

/** A compiled statement: all that is needed to run it again with other values. */
export interface Plan {
  readonly kind: Exclude<StatementNode["kind"], "merge">;
  readonly sql: string;
  readonly binders: readonly Binder[];
  /** The types of the result's columns, or `undefined` for SQL text, whose columns only the database knows. */
  readonly resultTypes: readonly SqlType[] | undefined;
  /** The table that is written to. */
  readonly table: TableInfo | undefined;
  /** The name of the table that is written to, or else of the only one in FROM. */
  readonly mainTable: string | undefined;
  readonly effect: Effect;
  readonly decode: (result: Pick<DriverResult, "rows" | "names">, context: unknown) => unknown[];
  readonly insertedKey: ((result: DriverResult, bound: readonly unknown[]) => unknown) | undefined;
}

/** Compiles a statement whose values have been replaced with slots. */
export function createPlan(dialect: CompilingDialect, statement: StatementNode, effect: Effect): Plan {
  const keyColumns = statement.kind === "insert" ? singleRowKey(statement) : [];
  const sent = isEmptyUpdate(statement) ? matchedRows(statement) : statement;
  const node = sent.kind === "insert" ? returningKey(dialect, sent, keyColumns) : sent;
  const compiler = dialect.createCompiler(false);
  const { sql, binders } = compiler.finish(compiler.statement(node));
  return {
    kind: node.kind === "merge" ? "update" : node.kind,
    sql,
    binders,
    resultTypes: node.kind === "text" ? undefined : (projectionOf(node)?.columns.map(({ type }) => type) ?? []),
    table: "target" in node ? node.target.table : undefined,
    mainTable: mainTableOf(node)?.qualifiedName,
    effect,
    decode: statement.kind === "text" ? decodeByName(dialect, statement) : decodeByPosition(dialect, statement),
    insertedKey:
      node.kind === "insert" && keyColumns.length > 0 ? keyReader(dialect, node, keyColumns, binders) : undefined,
  };
}

function mainTableOf(node: StatementNode): TableInfo | undefined {
  if ("target" in node) return node.target.table;
  const [only, ...others] = node.kind === "select" && node.joins.length === 0 ? node.from : [];
  return only?.kind === "table" && others.length === 0 ? only.table : undefined;
}

function decodeByPosition(dialect: CompilingDialect, node: StatementNode): Plan["decode"] {
  if (projectionOf(node) === undefined) return () => [];
  const decodeRow = rowDecoder(dialect, checkedLayout(node));
  // The driver's array is the engine's to reuse.
  return ({ rows }, context) => {
    const decoded: unknown[] = rows;
    for (let i = 0; i < rows.length; i++) decoded[i] = decodeRow(rows[i]!, context);
    return decoded;
  };
}

function decodeByName(dialect: CompilingDialect, node: TextNode): Plan["decode"] {
  if (node.projection === undefined) {
    return ({ rows, names = [] }) => {
      const repeated = names.find((name, i) => names.indexOf(name) !== i);
      if (repeated !== undefined)
        throw new UsageError(`Two columns of the result are named '${repeated}'; rename one with AS`);
      return rows.map((row) => Object.fromEntries(names.map((name, i) => [name, row[i]])));
    };
  }
  const decodeRow = rowDecoder(dialect, layoutOf(node));
  const wanted = node.projection.columns.map((column) => (column as ColumnNode).name);
  return ({ rows, names = [] }, context) => {
    if (rows.length === 0) return [];
    const positions = wanted.map((name) => {
      const position = names.indexOf(name);
      if (position >= 0 && position === names.lastIndexOf(name)) return position;
      const problem = position < 0 ? "no column" : "more than one column";
      throw new UsageError(`The result has ${problem} named '${name}'; its columns are ${names.join(", ")}`);
    });
    return rows.map((row) =>
      decodeRow(
        positions.map((position) => row[position]),
        context,
      ),
    );
  };
}

function singleRowKey({ rows, target }: InsertNode): readonly ColumnInfo[] {
  return rows.kind === "rows" && rows.count === 1 ? (target.table.primaryKey?.columns ?? []) : [];
}

/** What the row of an INSERT gives a column, if that is sure to be what the database stores. */
function givenValue({ columns, rows, conflict }: InsertNode, column: ColumnInfo): Slot | string | undefined {
  if (conflict !== undefined || rows.kind !== "rows") return undefined;
  const position = columns.indexOf(column);
  const expression = rows.expressions?.get(position);
  return expression?.kind === "param" ? expression.name : (rows.cells.at(position) as Slot | undefined);
}

function returnedAt(projection: Projection | undefined, column: ColumnInfo): number {
  return projection?.columns.findIndex((node) => node.kind === "column" && node.info === column) ?? -1;
}

/** Asks for the parts of the key that only the database knows, in columns that the rows do not show. */
function returningKey(dialect: CompilingDialect, node: InsertNode, key: readonly ColumnInfo[]): InsertNode {
  const unknown = key.filter(
    (column) => givenValue(node, column) === undefined && returnedAt(node.returning, column) < 0,
  );
  if (unknown.length === 0 || !dialect.features.has("insertReturning")) return node;
  const { columns, shape } = node.returning ?? flatProjection([], []);
  const hidden = unknown.map((column) => column.nodeIn(node.target.name));
  return { ...node, returning: { columns: [...columns, ...hidden], shape, key: undefined } };
}

function keyReader(
  dialect: CompilingDialect,
  node: InsertNode,
  key: readonly ColumnInfo[],
  binders: readonly Binder[],
): Plan["insertedKey"] {
  const parts = key.map((column) => {
    const { decode } = columnDecoder(dialect, column.type, column.label);
    const given = givenValue(node, column);
    const returned = returnedAt(node.returning, column);
    const bound = binders.findIndex(({ slot, param }) =>
      typeof given === "string" ? param?.name === given : slot === given?.position,
    );
    const usesInsertId = column.settings.generated === true && node.conflict === undefined;
    const read = (result: DriverResult, values: readonly unknown[]): unknown => {
      if (returned >= 0) return result.rows[0]?.[returned];
      return bound >= 0 ? values[bound] : usesInsertId ? result.insertId : undefined;
    };
    return { name: column.key, read, decode };
  });
  return (result, values) => {
    const entries: [string, unknown][] = [];
    for (const { name, read, decode } of parts) {
      const value = read(result, values);
      if (value === undefined) return undefined;
      entries.push([name, decode(value)]);
    }
    return Object.fromEntries(entries);
  };
}
