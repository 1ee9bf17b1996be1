import { UsageError } from "../errors.ts";
import type {
  ColumnNode,
  CompoundNode,
  ExprNode,
  GroupingSetsNode,
  LockNode,
  QueryNode,
  SelectNode,
} from "../schema/nodes.ts";
import type { SqlType } from "../schema/sql-type.ts";
import { outputNames } from "../sql/query-columns.ts";
import { selectFrom } from "../sql/set-operations.ts";
import type { QueryOptions } from "./expression-compiler.ts";
import { FromCompiler } from "./from-compiler.ts";
import { checkDistinctOn, needsOfLock } from "./refusals.ts";
import type { Scope } from "./scope.ts";

/** The compiled clauses of a SELECT, without their keywords. An absent clause is empty. */
export interface SelectParts {
  readonly distinct: string;
  readonly columns: readonly string[];
  readonly from: string;
  readonly where: string;
  readonly groupBy: readonly string[];
  readonly having: string;
  readonly orderBy: readonly string[];
  readonly limit: string;
  readonly offset: string;
  readonly lock: string;
  /** Whether the rows are groups, or the one row of aggregates. */
  readonly isGrouped: boolean;
}

export function clause(keyword: string, body: string | readonly string[]): string {
  return body.length === 0 ? "" : ` ${keyword} ${typeof body === "string" ? body : body.join(", ")}`;
}

function groupingSets({ sets }: GroupingSetsNode, keys: readonly string[]): string {
  return `GROUPING SETS (${sets.map((set) => `(${set.map((i) => keys[i]).join(", ")})`).join(", ")})`;
}

const SAME_NAMES = {};

/** The fourth layer of the compiler: SELECT and set operations. */
export abstract class SelectCompiler extends FromCompiler {
  /** Whether the database knows that grouping by a primary key fixes the table's other columns. */
  protected readonly groupsByPrimaryKey: boolean = false;
  readonly hasGroupingSets: boolean = false;
  /** What one build of a database calls the mathematical functions that its family has. */
  readonly otherNames: Readonly<Record<string, string>> = SAME_NAMES;
  /** What LIMIT says when there is only an OFFSET, if the database needs one. */
  protected readonly noLimit: string = "";

  override query(node: QueryNode, options: QueryOptions = {}): string {
    if (node.kind === "select") return this.assemble(this.selectParts(node, options));
    if (node.kind === "compound") return this.compound(node, options);
    const wasRaw = this.isRawStatement;
    this.isRawStatement = true;
    const sql = this.within(this.scope, () => this.raw(node.text));
    this.isRawStatement = wasRaw;
    return sql;
  }

  protected assemble(parts: SelectParts): string {
    return (
      `SELECT ${parts.distinct}${parts.columns.join(", ")}` +
      clause("FROM", parts.from) +
      clause("WHERE", parts.where) +
      clause("GROUP BY", parts.groupBy) +
      clause("HAVING", parts.having) +
      clause("ORDER BY", parts.orderBy) +
      clause("LIMIT", parts.limit || (parts.offset && this.noLimit)) +
      clause("OFFSET", parts.offset) +
      parts.lock
    );
  }

  /** Compiles the clauses in the order in which they run, so that each is checked against those before it. */
  protected selectParts(node: SelectNode, { names, convert }: QueryOptions = {}): SelectParts {
    const sets = node.groupBy.find((key) => key.kind === "groupingSets");
    if (sets !== undefined && !this.hasGroupingSets) return this.selectParts(sets.expand(node), { names, convert });
    return this.within(this.scope, (scope) => {
      const from = this.from(node.from, node.joins);
      scope.clause = "WHERE";
      const where = this.conditions([...from.filters, ...node.where]);
      scope.clause = "GROUP BY";
      const keys = node.groupBy.map((key) =>
        (key.kind === "groupingSets" ? key.keys : [key]).map((each) => this.value(each)),
      );
      const groups = node.groupBy.map((key, i) =>
        key.kind === "groupingSets" ? groupingSets(key, keys[i]!) : keys[i]![0]!,
      );
      for (const group of keys.flat()) scope.groups.add(group);

      scope.clause = "SELECT";
      const { columns: nodes } = node.projection;
      const selected = nodes.map((column) =>
        node.distinct && column.type.name === "nested" ? this.comparableNested(this.value(column)) : this.value(column),
      );
      const distinct = this.#distinct(node);
      scope.clause = "HAVING";
      const having = this.conditions(node.having);
      scope.clause = "ORDER BY";
      const orderBy = this.#orderBy(node, selected);

      const isGrouped = groups.length > 0 || having !== "" || scope.hasAggregate;
      const covered = isGrouped ? this.#checkGrouping(node, scope) : [];
      const groupBy = [...groups.map((group) => this.#groupKey(group, selected)), ...covered];
      const columns = selected.map((sql, i) => {
        const column = nodes[i]!;
        const converted = convert?.(this.#delimit(sql, column), column, i);
        const text = converted === undefined || converted === this.#delimit(sql, column) ? sql : converted;
        const isNamed = names === undefined || (text === sql && column.kind === "column" && column.name === names[i]);
        return isNamed ? text : `${text} AS ${this.identifier(names[i]!)}`;
      });
      const limit = node.limit === undefined ? "" : this.value(node.limit);
      const offset = node.offset === undefined ? "" : this.value(node.offset);
      const lock = node.lock === undefined ? "" : this.#lock(node, node.lock, scope);
      return { distinct, columns, from: from.sql, where, groupBy, having, orderBy, limit, offset, lock, isGrouped };
    });
  }

  #delimit(sql: string, node: ExprNode): string {
    return node.kind === "column" ? sql : `(${sql})`;
  }

  /** The rows of a `nested()`, in a form that DISTINCT and set operations can compare. */
  protected comparableNested(sql: string): string {
    return sql;
  }

  #distinct({ distinct, distinctOn }: SelectNode): string {
    if (distinctOn.length === 0) return distinct ? "DISTINCT " : "";
    this.require("distinctOn");
    return `DISTINCT ON (${distinctOn.map((expression) => this.value(expression)).join(", ")}) `;
  }

  /** A database would take TRUE for a column's position. */
  #groupKey(sql: string, selected: readonly string[]): string {
    return sql === "TRUE" || sql === "FALSE" ? `${sql} = TRUE` : this.#repeat(sql, selected);
  }

  /** A second `?` is another value to the database, so a selected expression that binds one is repeated by position. */
  #repeat(sql: string, selected: readonly string[]): string {
    const position = this.numbersPlaceholders || !sql.includes("\0") ? -1 : selected.indexOf(sql);
    return position < 0 ? sql : String(position + 1);
  }

  #orderBy(node: SelectNode, selected: readonly string[]): string[] {
    // A constant does not sort anything, and a database would take TRUE or 1 for a column's position.
    const keys = node.orderBy.filter(({ operand }) => operand.kind !== "constant" && operand.kind !== "value");
    if (node.distinctOn.length > 0) {
      checkDistinctOn(
        node.distinctOn.map((key) => this.value(key)),
        keys.map(({ operand }) => this.value(operand)),
      );
    }
    return keys.map((key) => {
      if (!node.distinct) return this.order(key);
      const sql = this.value(key.operand);
      if (!selected.includes(sql))
        throw new UsageError("With distinct(), every key of orderBy() must also be selected");
      const repeated = this.#repeat(sql, selected);
      return repeated === sql || key.nulls !== undefined ? this.order(key) : this.sortKey(repeated, key);
    });
  }

  /** Refuses ungrouped columns, and returns those that a primary key covers if GROUP BY has to name them too. */
  #checkGrouping(node: SelectNode, scope: Scope): string[] {
    const isCovered = ({ source, info }: ColumnNode): boolean =>
      info?.table.primaryKey?.columns.every((key) =>
        node.groupBy.some((group) => group.kind === "column" && group.source === source && group.info === key),
      ) === true;
    const stray = scope.ungrouped.find((column) => !isCovered(column));
    if (stray !== undefined) {
      const remedy = scope.isGroupInSubquery
        ? "; for a subquery to use a computed key, group in a subquery() first"
        : "";
      throw new UsageError(`${stray.label} must be in GROUP BY or inside an aggregate${remedy}`);
    }
    if (this.groupsByPrimaryKey) return [];
    return [...new Set(scope.ungrouped.map(({ source, name }) => this.qualifiedColumn(scope.own(source)!, name)))];
  }

  #lock(node: SelectNode, lock: LockNode, scope: Scope): string {
    this.require("rowLocks");
    if (lock.of.length > 0) this.require("lockOf");
    if (lock.strength === "share" && lock.ifLocked !== undefined) this.require("shareLockWaiting");
    if (node.distinct || node.distinctOn.length + node.groupBy.length + node.having.length > 0 || scope.hasAggregate) {
      throw new UsageError("A grouped or distinct query has no rows of a table to lock");
    }
    if (scope.hasWindow) this.require("lockComputed");
    for (const feature of needsOfLock(node, lock)) this.require(feature);
    const tables = lock.of.map((name) => {
      const entry = scope.own(name);
      if (entry === undefined) throw new UsageError(`Table '${name}' is not in FROM, so its rows cannot be locked`);
      return this.identifier(entry.qualifier);
    });
    return this.lock(lock, tables);
  }

  protected lock({ strength, ifLocked }: LockNode, tables: readonly string[]): string {
    const waiting = ifLocked === undefined ? "" : ifLocked === "fail" ? " NOWAIT" : " SKIP LOCKED";
    return ` FOR ${strength.toUpperCase()}${clause("OF", tables)}${waiting}`;
  }

  protected compound(node: CompoundNode, { names, convert }: QueryOptions): string {
    if (node.operator === "INTERSECT ALL" || node.operator === "EXCEPT ALL") this.require("intersectAll");
    if (node.queries.some((query) => query.kind === "select" && query.lock !== undefined)) this.require("lockComputed");
    const { columns } = node.projection;
    const toCommon: QueryOptions["convert"] = (sql, column, i) => {
      const coerced =
        column.type.name === "nested" ? this.comparableNested(sql) : this.coerce(sql, column.type, columns[i]!.type);
      return convert?.(coerced, columns[i]!, i) ?? coerced;
    };
    const branches = node.queries.map((query, i) =>
      this.branch(query, { names: i === 0 ? names : undefined, convert: toCommon }),
    );
    return branches.join(` ${node.operator} `);
  }

  /** One query of a set operation. */
  protected branch(query: QueryNode, options: QueryOptions): string {
    return isPlain(query) ? this.query(query, options) : `(${this.query(query, options)})`;
  }

  /** The query as a SELECT whose columns can be replaced without changing which rows it has. */
  protected rewritable(query: QueryNode): SelectNode {
    return query.kind === "select" && !query.distinct ? query : selectFrom(query, "rows");
  }

  /** The name of a result column. Rows are read by position, so any will do that the driver accepts. */
  protected resultName(name: string): string {
    return name;
  }

  /** A column on its way to the driver, from the statement's own query or RETURNING. `nested()` converts for itself. */
  protected resultColumn(sql: string, _type: SqlType): string {
    return sql;
  }

  /** Computed columns are named after their keys, for those who read the SQL. */
  protected resultNames(node: SelectNode | CompoundNode): string[] {
    return outputNames(node).map((name, i) => {
      const column = node.projection.columns[i]!;
      return this.resultName(column.kind === "column" ? column.name : name);
    });
  }

  /** The statement's own query. */
  protected topQuery(node: QueryNode): string {
    if (node.kind === "text") return this.query(node);
    return this.query(node, {
      names: this.resultNames(node),
      convert: (sql, { type }) => this.resultColumn(sql, type),
    });
  }
}

/** Whether a query can stand in a set operation without parentheses. */
export function isPlain(query: QueryNode): boolean {
  return query.kind === "select" && query.orderBy.length === 0 && !query.limit && !query.offset && !query.lock;
}
