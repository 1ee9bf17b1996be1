import { toHex } from "../../lib/compiler/codec.ts";
import { Compiler } from "../../lib/compiler/compiler.ts";
import type { QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import type { ScopeEntry } from "../../lib/compiler/scope.ts";
import { isPlain } from "../../lib/compiler/select-compiler.ts";
import { UsageError } from "../../lib/errors.ts";
import type {
  AggregateNode,
  BinaryNode,
  BindRole,
  ExprNode,
  InListNode,
  InPackedNode,
  InsertNode,
  QueryNode,
} from "../../lib/schema/nodes.ts";
import { TEXT, type SqlType, type TypeName } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import type { WriteNode } from "../../lib/schema/write-nodes.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";
import { asJson } from "./as-json.ts";
import { atScale, sqliteSpellings } from "./spellings.ts";
import { canonical, fromText, haveSameStorage, sortsAsStored, toText } from "./temporal-sql.ts";

const CAST_TYPES: Partial<Record<TypeName, string>> = {
  integer: "INTEGER",
  bigint: "INTEGER",
  boolean: "INTEGER",
  double: "REAL",
  decimal: "NUMERIC",
  bytes: "BLOB",
};

function isTemporal({ name }: SqlType): boolean {
  return name === "date" || name === "time" || name === "timestamp";
}

/** The node with a type whose codec takes a moment that is finer than its storage format, to compare with. */
function allowingFiner(node: ExprNode): ExprNode {
  return node.type.storage === undefined ? node : { ...node, type: node.type.with({ wide: true }) };
}

/** Bytes go in an array of their own, which tells them from text where a column may hold either. */
function jsonItem(value: unknown): string {
  if (value instanceof Uint8Array) return `["${toHex(value)}"]`;
  if (value === Infinity || value === -Infinity) return value > 0 ? "9e999" : "-9e999";
  return typeof value === "bigint" ? String(value) : JSON.stringify(value);
}

export class SqliteCompiler extends Compiler {
  readonly spellings = sqliteSpellings;
  readonly family = "sqlite";
  protected override readonly groupsByPrimaryKey = true;
  protected override readonly noLimit = "-1";

  protected typed(placeholder: string, { name }: SqlType, role: BindRole): string {
    // A number arrives as a double, which matters only where no column's affinity converts it.
    return name === "integer" && (role === "typed" || role === "raw") ? `CAST(${placeholder} AS INTEGER)` : placeholder;
  }

  protected castType(type: SqlType): string {
    return CAST_TYPES[type.name] ?? "TEXT";
  }

  /** SQLite ignores a type's length. */
  override cast(sql: string, from: SqlType, to: SqlType): string {
    const cast = super.cast(sql, from, to);
    return to.name === "text" && to.length !== undefined ? `substr(${cast}, 1, ${to.length})` : cast;
  }

  protected override convert(sql: string, from: SqlType, to: SqlType): string {
    if (isTemporal(to))
      return fromText(from.name === to.name ? toText(sql, from) : canonical(to, toText(sql, from)), to);
    if (to.name === "json") return `json(${sql})`;
    if (to.name === "boolean") return `(lower(${sql}) IN ('1', 't', 'true'))`;
    if (from.name === "decimal" && to.name === "text" && from.scale !== undefined) {
      return `CASE WHEN ${sql} IS NOT NULL THEN printf('%.${from.scale}f', ${sql}) END`;
    }
    const hasFraction = from.name === "double" || (from.name === "decimal" && from.scale !== 0);
    const dropsFraction = to.name === "integer" || to.name === "bigint" || to.scale === 0;
    const cast = super.convert(hasFraction && dropsFraction ? `round(${sql})` : toText(sql, from), from, to);
    return to.name === "decimal" ? atScale(cast, to) : cast;
  }

  override coerce(sql: string, from: SqlType, to: SqlType): string {
    return haveSameStorage(from, to) ? sql : fromText(toText(sql, from), to);
  }

  /** A column takes whatever it is given, so a computed number is rounded here as other databases round it. */
  override assigned(sql: string, node: ExprNode, column: ColumnInfo): string {
    const { type } = column;
    const narrows =
      node.type.name === "double" ||
      (node.type.name === "decimal" && (node.type.scale ?? Infinity) > (type.scale ?? 0));
    return narrows && type.name !== "double" ? this.convert(sql, node.type, type) : super.assigned(sql, node, column);
  }

  protected override compared(nodes: readonly ExprNode[], ordered: boolean): string[] {
    const { type } = nodes[0]!;
    const asStored = nodes.every((node) => haveSameStorage(type, node.type)) && (!ordered || sortsAsStored(type));
    return nodes.map((node) => {
      const isBound = (node.kind === "value" || node.kind === "param") && node.type.storage !== undefined;
      if (isBound)
        return this.operand(asStored ? allowingFiner(node) : { ...node, type: node.type.with({ storage: undefined }) });
      return asStored ? this.operand(node) : toText(this.operand(node), node.type);
    });
  }

  protected override arithmetic(node: BinaryNode): string {
    const sql = super.arithmetic(node);
    return node.type.name === "decimal" ? atScale(sql, node.type) : sql;
  }

  protected override aggregate(node: AggregateNode, over: string): string {
    const { name, type } = node;
    if (name === "sum" || name === "avg") {
      return type.name === "decimal" ? atScale(super.aggregate(node, over), type) : super.aggregate(node, over);
    }
    const sql = super.aggregate(node, over);
    return (name === "min" || name === "max") && !sortsAsStored(type) ? fromText(sql, type) : sql;
  }

  protected override aggregateCall(node: AggregateNode, args: readonly string[]): string {
    const sorts = (node.name === "min" || node.name === "max") && !sortsAsStored(node.type);
    return super.aggregateCall(node, sorts ? [toText(args[0]!, node.type)] : args);
  }

  protected override inList(node: InListNode): string {
    const sql = super.inList({ ...node, rows: node.rows.map((items) => items.map(allowingFiner)) });
    if (node.operands.length === 1) return sql;
    // A list of rows is a VALUES clause.
    const head = `(${node.operands.map((operand) => this.operand(operand)).join(", ")}) IN (`;
    return `${head}VALUES ${sql.slice(head.length)}`;
  }

  protected inPacked(node: InPackedNode, operands: string): string {
    const isTuple = node.operands.length > 1;
    const list = this.bindList({ ...node, operands: node.operands.map(allowingFiner) }, TEXT, (columns) => {
      const item = (row: number): string => columns.map((values) => jsonItem(values[row])).join();
      return `[${columns[0]!.map((_, row) => (isTuple ? `[${item(row)}]` : item(row))).join()}]`;
    });
    const items = node.operands.map(({ type }, i) => {
      const item = isTuple ? `value ->> ${i}` : "value";
      const bytes = `unhex(${item} ->> 0)`;
      if (type.name !== "unknown") return type.name === "bytes" ? bytes : item;
      return `CASE ${isTuple ? `json_type(value, '$[${i}]')` : "type"} WHEN 'array' THEN ${bytes} ELSE ${item} END`;
    });
    const test = `${operands} IN (SELECT ${items.join(", ")} FROM json_each(${list}))`;
    if (!isTuple) return test;
    // To tell false from null, SQLite scans the whole list for each row that is not in it, unless it is asked only
    // whether IN is true. The list has no nulls, so only a row with one needs the scan.
    const hasNull = node.operands.map((operand) => `${this.operand(operand)} IS NULL`).join(" OR ");
    return `(CASE WHEN ${test} THEN TRUE WHEN ${hasNull} THEN ${test} ELSE FALSE END AND ${test})`;
  }

  /** SQLite allows no parentheses around the queries of a set operation. */
  protected override branch(query: QueryNode, options: QueryOptions): string {
    return this.query(isPlain(query) ? query : selectFrom(query, "branch"), options);
  }

  /** Without a WHERE, SQLite would take the ON of an upsert for that of a join. */
  protected override insertQuery(node: InsertNode, query: QueryNode): string {
    const sql = super.insertQuery(node, query);
    return node.conflict === undefined ? sql : `SELECT * FROM (${sql}) WHERE TRUE`;
  }

  /** RETURNING is computed before a virtual table has numbered its row, which it does from the highest rowid. */
  protected override qualifiedColumn(entry: ScopeEntry, name: string): string {
    const [sql, { node, scope }] = [super.qualifiedColumn(entry, name), entry];
    if (name !== "rowid" || scope.clause !== "RETURNING" || node.kind !== "table" || !node.table.module) return sql;
    const highest = `SELECT highest.rowid FROM ${this.tableName(node.table)} AS highest WHERE ${sql} = -1 ORDER BY 1 DESC LIMIT 1`;
    return `coalesce(nullif(${sql}, -1), (${highest}) + 1, 1)`;
  }

  protected override returnedColumns(node: WriteNode): string[] {
    if (node.kind !== "insert" && node.returning !== undefined && node.target.table.module !== undefined)
      throw new UsageError("Only an INSERT into a virtual table has RETURNING");
    return super.returnedColumns(node);
  }

  protected override explainKeywords(): string {
    return "EXPLAIN QUERY PLAN";
  }

  protected jsonArray(items: readonly string[]): string {
    return `json_array(${items.join(", ")})`;
  }

  protected nested(query: QueryNode): string {
    const parts = this.selectParts(this.rewritable(query), { convert: (sql, { type }) => asJson(sql, type) });
    const rows = this.assemble({ ...parts, columns: [`${this.jsonArray(parts.columns)} AS item`] });
    // json_group_array() would have to parse each item again.
    return `(SELECT '[' || coalesce(group_concat(item), '') || ']' FROM (${rows}))`;
  }
}
