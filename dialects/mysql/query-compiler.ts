import { Compiler } from "../../lib/compiler/compiler.ts";
import type { Family, QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import { clause, type SelectParts } from "../../lib/compiler/select-compiler.ts";
import { sortedOutside } from "../../lib/compiler/sorted-outside.ts";
import type {
  AggregateNode,
  BindRole,
  DerivedNode,
  ExprNode,
  InPackedNode,
  InQueryNode,
  LockNode,
  OrderNode,
  QueryNode,
  SelectNode,
  WindowNode,
} from "../../lib/schema/nodes.ts";
import { TEXT, type SqlType } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import { namedSources } from "../../lib/sql/from-nodes.ts";
import { operation } from "../../lib/sql/operand.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";
import { indexedList, listRows, packRows } from "./long-list.ts";
import { aggregatable, asJson, joinRows, orTooLarge, withNullKeys, withOwnColumn } from "./nested.ts";
import { exactType, MAX_SCALE, mysqlSpellings, widened, yieldingText } from "./spellings.ts";
import { isGeometry } from "./types/geometry.ts";

export const NO_LIMIT = "18446744073709551615";

/** Expressions and queries, as MySQL 8 and MariaDB both take them. */
export abstract class MysqlQueryCompiler extends Compiler {
  readonly spellings = mysqlSpellings;
  readonly family: Family = "mysql";
  protected override readonly noLimit = NO_LIMIT;
  /**
   * MySQL gives a parameter a type by what is around it. It then reads "01:00:00" for a time as the date 2001-00-00,
   * and text that stands alone in a CASE as bytes or as a number. In CONCAT it is text.
   */
  protected readonly guessesParameterTypes: boolean = true;
  #isProbing = false;
  /** Grouped columns that have the name of another, which HAVING cannot find except in an aggregate. */
  #namesakes: readonly string[] = [];
  readonly #required = new Set<InPackedNode>();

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

  /** mysql2 would turn a geometry into an object that lacks its kind and its reference system. */
  protected override resultColumn(sql: string, { sqlName }: SqlType): string {
    return isGeometry(sqlName) ? `CAST(${sql} AS BINARY)` : sql;
  }

  /** Bigints and decimals are sent as text, which the server would compare with a number as a double. */
  protected typed(bare: string, type: SqlType, role: BindRole): string {
    const isText =
      this.guessesParameterTypes && !this.inline && (type.name === "time" || (role === "typed" && isString(type)));
    const placeholder = isText ? `CONCAT(${bare})` : bare;
    const needsCast =
      role === "typed" || (role === "compared" && (isText || type.name === "bigint" || type.name === "decimal"));
    if (!needsCast) return placeholder;
    // By itself in GROUP BY or ORDER BY, a bound 1 would be taken for a column's position.
    if (type.name === "integer" || type.name === "boolean") return `CAST(${placeholder} AS SIGNED)`;
    if (type.name === "bytes") return `CAST(${placeholder} AS BINARY)`;
    const isAtScale = role === "typed" && type.name === "decimal" && type.scale !== undefined;
    const name = isAtScale ? `DECIMAL(65, ${type.scale})` : exactType(type);
    return name === undefined ? placeholder : `CAST(${placeholder} AS ${name})`;
  }

  /** A window's range needs a key that the server knows to be a number. */
  protected override typedNull(type: SqlType): string {
    return type.family === "number" && !this.inline ? "CAST(NULL AS SIGNED)" : "NULL";
  }

  protected castType(type: SqlType): string {
    const { name, precision, scale, length, sqlName } = type;
    if (name === "integer" || name === "bigint") return "SIGNED";
    // A number that is too large for the precision would become the largest that fits, with no more than a warning.
    if (precision !== undefined) return `DECIMAL(65, ${scale})`;
    if (name === "native" || name === "bytes") return name === "native" ? sqlName! : "BINARY";
    return exactType(type) ?? (length === undefined ? "CHAR" : `CHAR(${length})`);
  }

  /** CAST gives text the connection's collation, and the server refuses to mix that with a column that has another. */
  override cast(sql: string, from: SqlType, to: SqlType): string {
    if (to.name !== "text" && to.name !== "uuid") return super.cast(sql, from, to);
    const text = yieldingText(sql, from);
    return to.length === undefined ? text : `LEFT(${text}, ${to.length})`;
  }

  protected override convert(sql: string, from: SqlType, to: SqlType): string {
    if (to.name === "boolean") return `(lower(${sql}) IN ('1', 't', 'true'))`;
    if (to.name === "json") return `JSON_EXTRACT(${sql}, '$')`;
    const roundsDouble = from.name === "double" && (to.name === "integer" || to.name === "bigint");
    return super.convert(roundsDouble ? widened(sql, MAX_SCALE) : sql, from, to);
  }

  /**
   * The server does not know a grouped expression again in HAVING, inside another expression, or anywhere once it has
   * converted a character set in it, as it does for JSON. So it becomes an aggregate, which has the same value.
   */
  protected override expression(node: ExprNode): string {
    const { scope } = this;
    const seesGroups = scope.groups.size > 0 && scope.isAfterGrouping && scope.inside !== "aggregate";
    if (!seesGroups || this.#isProbing) return super.expression(node);
    if (node.kind === "column") {
      const sql = super.expression(node);
      return scope.clause === "HAVING" && this.#namesakes.includes(sql) ? `MIN(${sql})` : sql;
    }
    this.#isProbing = true;
    const plain = super.expression(node);
    this.#isProbing = false;
    return scope.groups.has(plain) ? `MIN(${plain})` : super.expression(node);
  }

  protected override aggregate(node: AggregateNode, over: string): string {
    const { name, type } = node;
    const args = this.filteredArguments(node);
    if (name !== "avg") return this.aggregateCall(node, args) + over;
    if (type.name === "double") return this.aggregateCall(node, [`CAST(${args[0]} AS DOUBLE)`]) + over;
    return `round(${this.aggregateCall(node, [widened(args[0]!, type.scale)])}${over}, ${type.scale ?? 20})`;
  }

  /** An ENUM sorts by its members' positions but compares as text, so paging by one would skip rows. */
  override order(key: OrderNode): string {
    const { name, values } = key.operand.type;
    if (name !== "text" || values === undefined) return super.order(key);
    return this.sortKey(`CONCAT(${this.value(key.operand)})`, key);
  }

  /** Nulls sort first going up and last going down, unless a key of their own comes before. */
  protected override sortKey(sql: string, key: OrderNode): string {
    const plain = super.sortKey(sql, { ...key, nulls: undefined });
    return movesNulls(key) ? `${sql} IS NULL${key.descending ? " DESC" : ""}, ${plain}` : plain;
  }

  /** A range with an offset allows no second key. Its negative in the other direction has the nulls at the other end. */
  protected override window(window: WindowNode, call: AggregateNode): string {
    const { frame, orderBy } = window;
    const hasOffset =
      frame?.unit === "RANGE" && [frame.start, frame.end].some((end) => end !== "unbounded" && end !== 0);
    const [key] = orderBy;
    if (!hasOffset || key === undefined || !movesNulls(key)) return super.window(window, call);
    const operand = operation("negate", [key.operand], key.operand.type);
    return super.window({ ...window, orderBy: [{ ...key, operand, descending: !key.descending }] }, call);
  }

  protected override lock(lock: LockNode, tables: readonly string[]): string {
    const isPlainShare = lock.strength === "share" && lock.ifLocked === undefined && tables.length === 0;
    return isPlainShare ? " LOCK IN SHARE MODE" : super.lock(lock, tables);
  }

  /** LIMIT is not allowed directly inside IN. */
  protected override inQuery(node: InQueryNode): string {
    const { query } = node;
    return super.inQuery(isLimited(query) ? { ...node, query: selectFrom(query, "limited") } : node);
  }

  /** It must then become a subquery in FROM, which on MariaDB can use no column from around it. */
  protected sortsOutside({ distinct, orderBy }: SelectNode): boolean {
    const isStandalone = this.scope.clause === "FROM" && this.rawDepth === 0;
    return (
      distinct && orderBy.some(isComputedKey) && (isStandalone || this.dialect.features.has("correlatedDerivedTable"))
    );
  }

  protected override selectParts(node: SelectNode, options?: QueryOptions): SelectParts {
    const parts = this.#partsOf(node, options);
    // The first was only for its checks.
    return this.sortsOutside(node) ? this.selectParts(distinctFirst(node), options) : parts;
  }

  #partsOf(node: SelectNode, options?: QueryOptions): SelectParts {
    this.noteRequired(node.where);
    const outer = this.#namesakes;
    this.#namesakes = [];
    let parts = super.selectParts(node, options);
    this.#namesakes = namesakesIn(parts.groupBy);
    if (this.#namesakes.some((column) => parts.having.includes(column))) parts = super.selectParts(node, options);
    this.#namesakes = outer;
    // Made into a semi-join, a subquery finds no rows in a JSON_TABLE of the enclosing query's column.
    const readsFunction =
      this.family === "mysql" && namedSources(node.from, node.joins).some(({ kind }) => kind === "function");
    return readsFunction ? { ...parts, distinct: `/*+ NO_SEMIJOIN() */ ${parts.distinct}` } : parts;
  }

  /** Notes the lists that every row must be in, which the server can turn into joins. */
  protected noteRequired(conditions: readonly ExprNode[]): void {
    for (const node of conditions) {
      if (node.kind === "inPacked") this.#required.add(node);
      if (node.kind === "logical" && node.operator === "AND") this.noteRequired(node.operands);
    }
  }

  protected inPacked(node: InPackedNode, operands: string): string {
    const list = this.bindList(node, TEXT, packRows);
    const { items, from } = listRows(list, node.operands);
    const plain = `${operands} IN (SELECT ${items.join(", ")} FROM ${from})`;
    if (this.inline || (this.scope.clause !== "WHERE" && this.scope.clause !== "ON")) return plain;
    const compiled = node.operands.map((operand) => this.operand(operand));
    const indexed = indexedList(list, node.operands, compiled, (column) => this.#noRowsOf(column));
    if (indexed === undefined) return plain;

    const { table, pairs } = indexed;
    if (this.#required.has(node)) {
      const columns = pairs.map(([column]) => column).join(", ");
      return `(${pairs.map(([, operand]) => operand).join(", ")}) IN (SELECT ${columns} FROM ${table})`;
    }
    // Anywhere else IN must tell false from null, for which the server would give up the index.
    const lookup = `SELECT 1 FROM ${table} WHERE ${pairs.map((pair) => pair.join(" = ")).join(" AND ")} LIMIT 1`;
    return `IF(${compiled.map((sql) => `${sql} IS NULL`).join(" OR ")}, ${plain}, (${lookup}) IS NOT NULL)`;
  }

  #noRowsOf({ name, table }: ColumnInfo): string {
    return `(SELECT ${this.identifier(name)} FROM ${this.tableName(table)} WHERE FALSE)`;
  }

  /** A recursive CTE's column is as wide as its first query makes it, which is too narrow for values that grow. */
  protected override recursiveColumn(sql: string, node: ExprNode): string {
    const { name } = node.type;
    if (name === "integer" || name === "boolean") return `CAST(${sql} AS SIGNED)`;
    if (name === "text" || name === "uuid" || name === "json") return `IF(TRUE, ${sql}, REPEAT(' ', 16000))`;
    if (name === "bytes") return `IF(TRUE, ${sql}, REPEAT(X'00', 16000))`;
    const exact = exactType(node.type);
    return exact === undefined ? sql : `CAST(${sql} AS ${exact})`;
  }

  /** JSON_ARRAYAGG cannot sort on MySQL, and MariaDB has no correlated subquery in FROM; GROUP_CONCAT needs neither. */
  protected nested(query: QueryNode): string {
    const parts = this.selectParts(withNullKeys(withOwnColumn(aggregatable(query))), {
      convert: (sql, { type }) => asJson(sql, type),
    });
    const items = joinRows(
      `${orTooLarge(`JSON_ARRAY(${parts.columns.join(", ")})`)}${clause("ORDER BY", parts.orderBy)}`,
      parts,
    );
    const columns = [orTooLarge(`CONCAT('[', COALESCE(${items}, ''), ']')`)];
    return `(${this.assemble({ ...parts, columns, orderBy: [], limit: "", offset: "" })})`;
  }
}

function isString({ name }: SqlType): boolean {
  return name === "text" || name === "uuid" || name === "json";
}

/** The keys that are columns of different tables with one name. */
function namesakesIn(keys: readonly string[]): string[] {
  const nameOf = (key: string): string | undefined =>
    /^`(?:[^`]|``)*`\.(`(?:[^`]|``)*`)$/.exec(key)?.[1]?.toLowerCase();
  return keys.filter(
    (key) => nameOf(key) !== undefined && keys.some((other) => other !== key && nameOf(other) === nameOf(key)),
  );
}

export function movesNulls({ nulls, descending }: OrderNode): boolean {
  return nulls !== undefined && (nulls === "last") !== descending;
}

export function isLimited(query: QueryNode): boolean {
  if (query.kind === "compound") return query.queries.some(isLimited);
  return query.kind === "select" && (query.limit !== undefined || query.offset !== undefined);
}

function isComputedKey(key: OrderNode): boolean {
  return key.operand.kind !== "column" || key.operand.type.values !== undefined || movesNulls(key);
}

/** Sorting by what it does not see selected, MySQL refuses, and MariaDB can take a null and a value for duplicates. */
function distinctFirst(node: SelectNode): SelectNode {
  const outer = sortedOutside({ ...node, limit: undefined, offset: undefined });
  const rows = outer.from[0] as DerivedNode;
  const from = [{ ...rows, query: { ...(rows.query as SelectNode), orderBy: [] } }];
  return { ...outer, from, limit: node.limit, offset: node.offset };
}
