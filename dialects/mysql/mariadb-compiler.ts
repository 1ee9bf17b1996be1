import { row, type QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import type { Scope, ScopeEntry } from "../../lib/compiler/scope.ts";
import type { SelectParts } from "../../lib/compiler/select-compiler.ts";
import { sortedOutside } from "../../lib/compiler/sorted-outside.ts";
import type {
  AggregateNode,
  ExprNode,
  InListNode,
  InQueryNode,
  LockNode,
  OrderNode,
  QueryNode,
  SelectNode,
  StatementNode,
  WindowNode,
} from "../../lib/schema/nodes.ts";
import { INTEGER } from "../../lib/schema/sql-type.ts";
import { aggregatesIn } from "../../lib/sql/aggregates-in.ts";
import { outputNames } from "../../lib/sql/query-columns.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";
import { freeColumns } from "../../lib/sql/substitute.ts";
import { MysqlCompiler } from "./compiler.ts";
import { isSummary } from "./nested.ts";
import { isLimited } from "./query-compiler.ts";
import { exactType } from "./spellings.ts";

/** Functions to which a frame means nothing. MariaDB wants most of them to have none, and to have an order. */
const ORDERED = new Set(["row_number", "rank", "dense_rank", "percent_rank", "ntile", "lag", "lead"]);

const NO_ORDER: OrderNode = {
  kind: "order",
  operand: { kind: "constant", constant: null, type: INTEGER },
  descending: false,
  nulls: undefined,
};

function withOrderOnly({ partitionBy, orderBy }: WindowNode): WindowNode {
  return { partitionBy, orderBy: orderBy.length > 0 ? orderBy : [NO_ORDER], frame: undefined };
}

function isTemporal({ type: { name } }: ExprNode): boolean {
  return name === "date" || name === "time" || name === "timestamp";
}

function hasWindow(query: QueryNode): boolean {
  if (query.kind !== "select") return query.kind === "compound" && query.queries.some(hasWindow);
  return aggregatesIn([query.projection.columns, query.orderBy]).some(({ window }) => window !== undefined);
}

function hasExceptOrIntersect(query: QueryNode): boolean {
  return query.kind === "compound" && (!query.operator.startsWith("UNION") || query.queries.some(hasExceptOrIntersect));
}

function isBound(node: ExprNode): boolean {
  return ["value", "param", "binary", "operation", "inList"].includes(node.kind) && freeColumns(node).length === 0;
}

/** DISTINCT can miss equal rows where its groups also have a GROUP_CONCAT, which each gathering aggregate becomes. */
function keepsDuplicates({ distinct, groupBy, projection, having }: SelectNode): boolean {
  return distinct && groupBy.length > 0 && aggregatesIn([projection.columns, having]).some(({ orderBy }) => orderBy);
}

function distinctOutside(node: SelectNode): SelectNode {
  const { limit, offset } = node;
  const outer = sortedOutside({ ...node, distinct: false, limit: undefined, offset: undefined });
  return { ...outer, distinct: true, limit, offset };
}

/** What MariaDB does better than MySQL, spells differently, or gets wrong. */
export class MariadbCompiler extends MysqlCompiler {
  override readonly family = "mariadb";
  protected override readonly readsChangedTable = true;
  protected override readonly guessesParameterTypes = false;
  readonly #sortedApart = new Set<WindowNode>();
  /** The SQL of each different one of them. */
  readonly #windows: string[] = [];
  #isDistinct = false;
  /** How many NOTs are around the expression that is being compiled. */
  #negations = 0;
  /** How many IN (SELECT …) are. */
  #searches = 0;
  /** The scopes whose columns have been used. */
  #used = new Set<Scope>();
  /** The optimizations that would give this statement a wrong answer. */
  readonly #unsafe = new Set<string>();

  override statement(node: StatementNode): string {
    const sql = super.statement(node);
    const off = [...this.#unsafe].map((name) => `${name}=off`).join();
    return off === "" ? sql : `SET STATEMENT optimizer_switch = '${off}' FOR ${sql}`;
  }

  protected override expression(node: ExprNode): string {
    const { scope } = this;
    const seeks = node.kind === "inQuery" || node.kind === "inPacked";
    if (seeks && scope.groups.size > 0 && scope.isAfterGrouping && scope.inside !== "aggregate") {
      // The cache of a subquery's answers gives a group the answer of the next one.
      this.#unsafe.add("subquery_cache");
      // A materialized subquery may be searched for a stale aggregate, which a computed key also becomes.
      if (this.#isDistinct || node.operands.some(({ kind }) => kind !== "column")) this.#unsafe.add("materialization");
    }
    const negations = Number(node.kind === "operation" && node.name === "not");
    this.#negations += negations;
    this.#searches += Number(node.kind === "inQuery");
    const sql = super.expression(node);
    this.#searches -= Number(node.kind === "inQuery");
    this.#negations -= negations;
    return sql;
  }

  /** NOT of an enclosing query's column, in a subquery in HAVING, crashes the server when the statement is run. */
  override condition(node: ExprNode): string {
    // If bound values alone rule out all rows of a subquery, null is sought in those of the statement's last run.
    if (this.#searches > 0 && this.scope.clause === "WHERE" && isBound(node))
      return `(${super.condition(node)} OR RAND() < 0)`;
    const isOuter = node.kind === "column" && this.scope.own(node.source) === undefined;
    return isOuter && this.#negations > 0 ? `${super.condition(node)} <> FALSE` : super.condition(node);
  }

  protected override sortsOutside(node: SelectNode): boolean {
    return super.sortsOutside(node) || (node.orderBy.length > 0 && keepsDuplicates(node));
  }

  protected override selectParts(node: SelectNode, options?: QueryOptions): SelectParts {
    if (this.sortsOutside(node)) return super.selectParts(node, options);
    if (keepsDuplicates(node)) return this.selectParts(distinctOutside(node), options);
    const windows = aggregatesIn([node.projection.columns, node.orderBy]).flatMap(({ window }) => window ?? []);
    // Windows share a sort if one's keys begin the other's. Two that differ are then both sorted as one of them is,
    // if a third has the keys that they begin with, or none.
    const lengths = new Set(windows.map(({ partitionBy, orderBy }) => partitionBy.length + orderBy.length));
    // A window whose keys are constants is also taken to share any other's sort.
    const keys = windows.flatMap(({ partitionBy, orderBy }) => [...partitionBy, ...orderBy]);
    const hasConstant = windows.length > 1 && keys.some((key) => freeColumns(key).length === 0);
    if (hasConstant || (windows.length > 2 && lengths.size > 1))
      for (const window of windows) this.#sortedApart.add(window);

    const wasDistinct = this.#isDistinct;
    this.#isDistinct = node.distinct;
    const parts = super.selectParts(node, options);
    this.#isDistinct = wasDistinct;
    // An ORDER BY that GROUP BY already satisfies is dropped, although a window then sorts the groups again.
    const losesOrder = windows.length > 0 && parts.groupBy.length > 0 && parts.orderBy.length > 0;
    return losesOrder ? { ...parts, orderBy: [...parts.orderBy, "count(*)"] } : parts;
  }

  /** The added key is false in every row, but the server takes it neither for a constant nor for another window's. */
  protected override window(window: WindowNode, call: AggregateNode): string {
    const sql = super.window(ORDERED.has(call.name) ? withOrderOnly(window) : window, call);
    if (!this.#sortedApart.has(window)) return sql;
    if (!this.#windows.includes(sql)) this.#windows.push(sql);
    const partition = `PARTITION BY RAND() < ${-this.#windows.indexOf(sql)}`;
    return window.partitionBy.length > 0 ? sql.replace("PARTITION BY", `${partition},`) : `${partition} ${sql}`;
  }

  /** The server forgets that a tuple with a null in it may still be known to differ from those of a list. */
  protected override inList(node: InListNode): string {
    if (node.operands.length === 1) return super.inList(node);
    // A list of one becomes `=`, which IS NULL gets wrong.
    const sql = super.inList(node.rows.length === 1 ? { ...node, rows: [...node.rows, ...node.rows] } : node);
    // NOT IN would make an inner join of an outer one.
    return this.#negations > 0 ? `COALESCE(${sql})` : sql;
  }

  protected override qualifiedColumn(entry: ScopeEntry, name: string): string {
    this.#used.add(entry.scope);
    return super.qualifiedColumn(entry, name);
  }

  #isCorrelated(query: QueryNode): boolean {
    const earlier = this.#used;
    const used = (this.#used = new Set());
    this.query(query);
    this.#used = new Set([...earlier, ...used]);
    const reaches = (scope: Scope | undefined): boolean =>
      scope !== undefined && (used.has(scope) || reaches(scope.parent));
    return reaches(this.scope);
  }

  /** The server mistakes null for false, or false for null, in EXCEPT and INTERSECT and among groups of dates. */
  protected override inQuery(node: InQueryNode): string {
    const { operands, query } = node;
    if (hasExceptOrIntersect(query) && !this.#isCorrelated(query)) {
      return super.inQuery({ ...node, query: selectFrom(query, "combined") });
    }
    if (!operands.some(isTemporal) || !isSummary(query) || isLimited(query) || hasWindow(query))
      return super.inQuery(node);
    const convert = (sql: string, item: ExprNode): string =>
      isTemporal(item) ? `CAST(${sql} AS ${exactType(item.type)}) + 0` : sql;
    return `${row(operands.map((item) => convert(this.operand(item), item)))} IN (${this.query(query, { convert })})`;
  }

  protected override branch(query: QueryNode, options: QueryOptions): string {
    // The server makes a table of a set operation in parentheses, whose columns must then have different names.
    if (query.kind === "compound")
      return super.branch(query, { ...options, names: options.names ?? outputNames(query) });
    // It may take a branch's ORDER BY for that of the whole operation, where a window is not allowed.
    const sortsByWindow = query.kind === "select" && aggregatesIn(query.orderBy).some(({ window }) => window);
    return super.branch(sortsByWindow ? selectFrom(query, "branch") : query, options);
  }

  /** Its lag() and lead() take no fallback. */
  protected override aggregate(node: AggregateNode, over: string): string {
    if (node.args.length < 3 || (node.name !== "lag" && node.name !== "lead")) return super.aggregate(node, over);
    const [value, offset, fallback] = this.filteredArguments(node);
    const of = (sql: string): string => `${node.name}(${sql}, ${offset})${over}`;
    return `CASE WHEN ${of("1")} IS NULL THEN ${fallback} ELSE ${of(value!)} END`;
  }

  protected override explainKeywords(analyzes: boolean): string {
    return `${analyzes ? "ANALYZE" : "EXPLAIN"} FORMAT=JSON`;
  }

  protected override lock(lock: LockNode, tables: readonly string[]): string {
    return super.lock(lock, tables).replace("FOR SHARE", "LOCK IN SHARE MODE");
  }
}
