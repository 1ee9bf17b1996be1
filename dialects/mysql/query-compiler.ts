import { toHex } from "../../lib/compiler/codec.ts";
import { Compiler } from "../../lib/compiler/compiler.ts";
import { clause, type SelectParts } from "../../lib/compiler/select-compiler.ts";
import { TEXT, type SqlType } from "../../lib/schema/sql-type.ts";
import type {
  AggregateNode,
  BindRole,
  ExprNode,
  InPackedNode,
  InQueryNode,
  LockNode,
  OrderNode,
  QueryNode,
  SelectNode,
} from "../../lib/sql/nodes.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";
import { MAX_SCALE, mysqlSpellings, widened } from "./spellings.ts";

export const NO_LIMIT = "18446744073709551615";

/** A type that holds any value of `type` exactly, for CAST and JSON_TABLE. */
function exactType({ name, precision = 0, scale = 0 }: SqlType): string | undefined {
  if (name === "decimal") return `DECIMAL(65, ${precision - scale > 35 ? scale : MAX_SCALE})`;
  return { bigint: "DECIMAL(20, 0)", double: "DOUBLE", date: "DATE", time: "TIME(6)", timestamp: "DATETIME(6)" }[
    name as string
  ];
}

/** Expressions and queries, as MySQL 8 and MariaDB both take them. */
export abstract class MysqlQueryCompiler extends Compiler {
  readonly spellings = mysqlSpellings;
  protected override readonly noLimit = NO_LIMIT;

  protected override quoteName(name: string): string {
    return `\`${name.replaceAll("`", "``")}\``;
  }

  protected override quoteString(text: string): string {
    return super.quoteString(text.replaceAll("\\", "\\\\"));
  }

  /** mysql2 drops the connection over a column that has the name of one of Object's own hidden properties. */
  protected override resultName(name: string): string {
    return name.startsWith("__") && name in Object.prototype ? name.slice(1) : name;
  }

  /** Bigints and decimals are sent as text, which the server would compare with a number as a double. */
  protected typed(placeholder: string, type: SqlType, role: BindRole): string {
    const needsCast = role === "typed" || (role === "compared" && (type.name === "bigint" || type.name === "decimal"));
    if (!needsCast) return placeholder;
    if (type.name === "integer") return `CAST(${placeholder} AS SIGNED)`;
    const isAtScale = role === "typed" && type.name === "decimal" && type.scale !== undefined;
    const name = isAtScale ? `DECIMAL(65, ${type.scale})` : exactType(type);
    return name === undefined ? placeholder : `CAST(${placeholder} AS ${name})`;
  }

  protected castType(type: SqlType): string {
    const { name, precision, scale, length, sqlName } = type;
    if (name === "integer" || name === "bigint") return "SIGNED";
    if (precision !== undefined) return `DECIMAL(${precision}, ${scale})`;
    if (name === "native" || name === "bytes") return sqlName ?? "BINARY";
    return exactType(type) ?? (length === undefined ? "CHAR" : `CHAR(${length})`);
  }

  protected override convert(sql: string, from: SqlType, to: SqlType): string {
    if (to.name === "boolean") return `(lower(${sql}) IN ('1', 't', 'true'))`;
    if (to.name === "json") return `JSON_EXTRACT(${sql}, '$')`;
    const roundsDouble = from.name === "double" && (to.name === "integer" || to.name === "bigint");
    return super.convert(roundsDouble ? widened(sql, MAX_SCALE) : sql, from, to);
  }

  protected override aggregate(node: AggregateNode, over: string): string {
    const { name, type } = node;
    const args = this.filteredArguments(node);
    if (name !== "avg") return this.aggregateCall(node, args) + over;
    if (type.name === "double") return this.aggregateCall(node, [`CAST(${args[0]} AS DOUBLE)`]) + over;
    return `round(${this.aggregateCall(node, [widened(args[0]!, type.scale)])}${over}, ${type.scale ?? 20})`;
  }

  /** Nulls sort first going up and last going down, unless a key of their own comes before. */
  protected override sortKey(sql: string, key: OrderNode): string {
    const plain = super.sortKey(sql, { ...key, nulls: undefined });
    if (key.nulls === undefined || (key.nulls === "last") === key.descending) return plain;
    return `${sql} IS NULL${key.descending ? " DESC" : ""}, ${plain}`;
  }

  protected override lock(lock: LockNode, tables: readonly string[]): string {
    const isPlainShare = lock.strength === "share" && lock.ifLocked === undefined && tables.length === 0;
    return isPlainShare ? " LOCK IN SHARE MODE" : super.lock(lock, tables);
  }

  /** LIMIT is not allowed directly inside IN. */
  protected override inQuery(node: InQueryNode): string {
    const { query } = node;
    const isLimited = query.kind === "select" && (query.limit !== undefined || query.offset !== undefined);
    return super.inQuery(isLimited ? { ...node, query: selectFrom(query, "limited") } : node);
  }

  protected inPacked(node: InPackedNode, operands: string): string {
    const list = this.bindList(node, TEXT, (columns) =>
      JSON.stringify(columns[0]!.map((_, row) => columns.map((values) => jsonItem(values[row])))),
    );
    const columns = node.operands.map(({ type }, i) => `c${i} ${listColumnType(type)} PATH '$[${i}]'`);
    const items = node.operands.map(({ type }, i) => (type.name === "bytes" ? `UNHEX(list.c${i})` : `list.c${i}`));
    return `${operands} IN (SELECT ${items.join(", ")} FROM JSON_TABLE(${list}, '$[*]' COLUMNS (${columns.join(", ")})) AS list)`;
  }

  /** A recursive CTE's column is as wide as its first query makes it, which is too narrow for text that grows. */
  protected override recursiveColumn(sql: string, node: ExprNode): string {
    if (node.type.name === "integer") return `CAST(${sql} AS SIGNED)`;
    return node.type.name === "text" ? `IF(TRUE, ${sql}, REPEAT(' ', 16000))` : sql;
  }

  /** JSON_ARRAYAGG cannot sort on MySQL, and MariaDB has no correlated subquery in FROM; GROUP_CONCAT needs neither. */
  protected nested(query: QueryNode): string {
    const parts = this.selectParts(aggregatable(query), { convert: (sql, { type }) => asJson(sql, type) });
    const items = this.#joinRows(`JSON_ARRAY(${parts.columns.join(", ")})${clause("ORDER BY", parts.orderBy)}`, parts);
    const columns = [`CONCAT('[', COALESCE(${items}, ''), ']')`];
    return `(${this.assemble({ ...parts, columns, orderBy: [], limit: "", offset: "" })})`;
  }

  /** The rows with commas between them. JSON text has no line breaks, so counting those finds a range of rows. */
  #joinRows(rows: string, { limit, offset }: SelectParts): string {
    if (limit === "" && offset === "") return `GROUP_CONCAT(${rows})`;
    const all = `GROUP_CONCAT(${rows} SEPARATOR '\\n')`;
    const head = limit === "" ? all : `SUBSTRING_INDEX(${all}, '\\n', ${limit}${offset === "" ? "" : ` + ${offset}`})`;
    const range =
      offset === ""
        ? head
        : `TRIM(LEADING '\\n' FROM SUBSTRING(${head}, CHAR_LENGTH(SUBSTRING_INDEX(${all}, '\\n', ${offset})) + 1))`;
    return `REPLACE(${range}, '\\n', ',')`;
  }
}

function hasAggregate(item: unknown): boolean {
  if (typeof item !== "object" || item === null) return false;
  if (Array.isArray(item)) return item.some(hasAggregate);
  const { kind } = item as { kind?: string };
  if (kind === "aggregate") return true;
  return kind !== undefined && kind !== "select" && kind !== "compound" && Object.values(item).some(hasAggregate);
}

/** The query as one whose rows an aggregate can gather. A subquery in FROM keeps no order, so its sort keys come out. */
function aggregatable(query: QueryNode): SelectNode {
  if (query.kind !== "select") return selectFrom(query, "rows");
  const { projection, orderBy } = query;
  const keys = orderBy.map(({ operand }) => operand);
  if (
    !query.distinct &&
    query.groupBy.length === 0 &&
    query.having.length === 0 &&
    !hasAggregate([projection.columns, keys])
  )
    return query;

  const columns = [...projection.columns, ...keys];
  const shape = {
    keys: columns.map((_, i) => `c${i}`),
    fields: columns.map((_, i) => i),
    source: undefined,
    reader: undefined,
  };
  const outer = selectFrom({ ...query, projection: { columns, shape, key: undefined } }, "rows");
  const count = projection.columns.length;
  return {
    ...outer,
    projection: { ...projection, columns: outer.projection.columns.slice(0, count) },
    orderBy: orderBy.map((key, i) => ({ ...key, operand: outer.projection.columns[count + i]! })),
  };
}

function asJson(sql: string, { name }: SqlType): string {
  if (name === "bytes") return `CONCAT('\\\\x', HEX(${sql}))`;
  if (name === "integer" || name === "boolean" || name === "double")
    return `${sql} + ${name === "double" ? "0e0" : "0"}`;
  return name === "unknown" ? sql : `CAST(${sql} AS CHAR)`;
}

function jsonItem(value: unknown): unknown {
  if (value instanceof Uint8Array) return toHex(value);
  return typeof value === "bigint" ? String(value) : typeof value === "boolean" ? Number(value) : value;
}

function listColumnType(type: SqlType): string {
  return type.name === "integer" || type.name === "boolean"
    ? "BIGINT"
    : (exactType(type) ?? "TEXT CHARACTER SET utf8mb4");
}
