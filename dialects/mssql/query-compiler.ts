import { isPredicate, type QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import type { CompiledFrom } from "../../lib/compiler/from-compiler.ts";
import type { ScopeEntry } from "../../lib/compiler/scope.ts";
import { clause, isPlain, type SelectParts } from "../../lib/compiler/select-compiler.ts";
import { sortedOutside } from "../../lib/compiler/sorted-outside.ts";
import { UsageError } from "../../lib/errors.ts";
import type {
  AggregateNode,
  CteNode,
  ExprNode,
  FromNode,
  JoinNode,
  LockNode,
  OrderNode,
  QueryNode,
  RawNode,
  SelectNode,
  TableNode,
} from "../../lib/schema/nodes.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { isLateral, namedSources } from "../../lib/sql/from-nodes.ts";
import { selectFrom } from "../../lib/sql/set-operations.ts";
import { freeColumns } from "../../lib/sql/substitute.ts";
import { ANY_ORDER, isConstant, MssqlExpressionCompiler } from "./expression-compiler.ts";
import { asBit, canBeUnknown } from "./predicates.ts";
import { forDriver, forJson, travelsAsText } from "./result-columns.ts";

/** What the SELECT that is being compiled has to add to its FROM. */
interface FromAdditions {
  readonly lock: LockNode | undefined;
  /** The name of each value that is computed in an APPLY, by its SQL. */
  readonly applied: Map<string, string>;
}

/** Whether the node is written as a subquery. */
function hasSelect(node: ExprNode): boolean {
  if (node.kind === "operation") return node.name.startsWith("json");
  return node.kind === "subquery" || node.kind === "inQuery" || node.kind === "inPacked";
}

function isRecursiveReference(source: FromNode): boolean {
  return source.kind === "cte" && source.definition === undefined;
}

/** The column of an APPLY that computes `sql`. */
function appliedColumn(applied: FromAdditions["applied"], sql: string): string {
  if (!applied.has(sql)) applied.set(sql, `[applied_${applied.size + 1}]`);
  return `${applied.get(sql)}.[applied_value]`;
}

/** The server refuses a column that is a sort key twice, and the second time can decide nothing. */
function distinctKeys(keys: readonly OrderNode[]): OrderNode[] {
  const identity = ({ operand }: OrderNode): unknown => (operand.kind === "column" ? operand.key : operand);
  return keys.filter((key, i) => keys.findIndex((other) => identity(other) === identity(key)) === i);
}

/** SELECT in T-SQL. */
export abstract class MssqlQueryCompiler extends MssqlExpressionCompiler {
  protected override readonly recursiveKeyword = "WITH";
  protected override readonly lateralKeyword = "";
  protected isRecursive = false;
  #isInRecursiveStep = false;
  #additions: FromAdditions | undefined;
  /** The source of each column in the arguments of the aggregate that is being compiled. */
  #aggregated: ScopeEntry[] | undefined;

  /** A subquery cannot have ORDER BY unless that decides which rows it has. */
  override query(node: QueryNode, options: QueryOptions = {}): string {
    if (node.kind !== "select") return super.query(node, options);
    if (node.limit !== undefined || node.offset !== undefined) return this.sortedQuery(node, options);
    return this.assemble({ ...this.selectParts(node, options), orderBy: [] });
  }

  /** A query whose order matters. With `convertsRows`, its `convert` must not change which rows are equal. */
  protected sortedQuery(node: QueryNode, options: QueryOptions, convertsRows = false): string {
    if (node.kind !== "select") {
      return convertsRows ? this.sortedQuery(selectFrom(node, "rows"), options) : this.query(node, options);
    }
    // With DISTINCT, the server sorts only by what is selected exactly as it is written, and no two subqueries match.
    const addsKeys =
      node.offset !== undefined ||
      node.orderBy.some(({ operand, nulls }) => nulls !== undefined || operand.kind !== "column");
    if (!node.distinct || !(convertsRows || addsKeys)) return this.assemble(this.selectParts(node, options));
    // For its checks alone: once the sort keys are selected too, nothing is left to refuse.
    this.selectParts(node);
    const { limit, offset } = node;
    const rows = sortedOutside({ ...node, limit: undefined, offset: undefined });
    return this.assemble(this.selectParts({ ...rows, limit, offset }, options));
  }

  protected override resultColumn(sql: string, type: SqlType): string {
    return forDriver(sql, type);
  }

  protected override topQuery(node: QueryNode): string {
    if (node.kind === "text") return this.query(node);
    const convertsRows = node.projection.columns.some(({ type }) => travelsAsText(type));
    const convert: QueryOptions["convert"] = (sql, { type }) => this.resultColumn(sql, type);
    return this.sortedQuery(node, { names: this.resultNames(node), convert }, convertsRows);
  }

  /** FOR JSON gives an object for each row, whose keys here are the positions, and null for no rows. */
  protected nested(query: QueryNode): string {
    const names = query.projection!.columns.map((_, i) => String(i));
    const rows = this.sortedQuery(query, { names, convert: (sql, { type }) => forJson(sql, type) }, true);
    return `coalesce((${rows} FOR JSON PATH, INCLUDE_NULL_VALUES), N'[]')`;
  }

  /** Not even in parentheses can one query of a set operation have ORDER BY, so any but a plain one goes in FROM. */
  protected override branch(query: QueryNode, options: QueryOptions): string {
    return this.query(isPlain(query) ? query : selectFrom(query, "rows"), options);
  }

  protected override selectParts(node: SelectNode, options?: QueryOptions): SelectParts {
    const outer = this.#additions;
    const { applied } = (this.#additions = { lock: node.lock, applied: new Map<string, string>() });
    const wasInStep = this.#isInRecursiveStep;
    this.#isInRecursiveStep ||= namedSources(node.from, node.joins).some(isRecursiveReference);
    const parts = super.selectParts({ ...node, orderBy: distinctKeys(node.orderBy) }, options);
    this.#isInRecursiveStep = wasInStep;
    this.#additions = outer;
    // GROUP BY refuses a constant, but not a column that holds one.
    const groupBy = parts.groupBy.map((sql, i) => (isConstant(node.groupBy[i]) ? appliedColumn(applied, sql) : sql));
    const from = [...applied].reduce(
      (before, [sql, name]) => `${before}${before && " CROSS APPLY "}(SELECT ${sql} AS [applied_value]) AS ${name}`,
      parts.from,
    );
    return { ...parts, from, groupBy };
  }

  /** SQL text may have a FROM of its own, to which nothing can be added. */
  protected override raw(node: RawNode): string {
    const outer = this.#additions;
    this.#additions = undefined;
    const sql = super.raw(node);
    this.#additions = outer;
    return sql;
  }

  /** Neither an aggregate nor GROUP BY can hold a subquery, so one that they need is computed in FROM. */
  protected override expression(node: ExprNode): string {
    const applied = this.#additions?.applied;
    const { scope } = this;
    if (applied === undefined || !hasSelect(node)) return super.expression(node);
    return this.coveredByGroups(() => {
      const sql = super.expression(node);
      const value = isPredicate(node) ? asBit(sql, canBeUnknown(node)) : sql;
      const isBarred = scope.clause === "GROUP BY" || scope.inside === "aggregate";
      if (!isBarred && !(scope.groups.size > 0 && applied.has(value))) return sql;
      const column = appliedColumn(applied, value);
      return isPredicate(node) ? `(${column} = 1)` : column;
    });
  }

  protected override qualifiedColumn(entry: ScopeEntry, name: string): string {
    this.#aggregated?.push(entry);
    return super.qualifiedColumn(entry, name);
  }

  /** Nor can an aggregate take a column of an enclosing query together with any other column. */
  override filteredArguments(node: AggregateNode): string[] {
    const outer = this.#aggregated;
    const sources: ScopeEntry[] = (this.#aggregated = []);
    const args = super.filteredArguments(node);
    outer?.push(...sources);
    this.#aggregated = outer;
    const applied = this.#additions?.applied;
    const { scope } = this;
    const isOwn = (entry: ScopeEntry): boolean => entry.scope === scope;
    const isOuter = (entry: ScopeEntry): boolean => scope.parent?.find(entry.node.name) === entry;
    if (applied === undefined || node.window !== undefined || !sources.some(isOwn) || !sources.some(isOuter))
      return args;
    return args.map((sql) => appliedColumn(applied, sql));
  }

  protected override assemble(parts: SelectParts): string {
    const { limit, offset } = parts;
    const unlimited = { ...parts, limit: "", offset: "" };
    if (offset === "")
      return super.assemble({ ...unlimited, distinct: `${parts.distinct}${limit && `TOP (${limit}) `}` });
    const sorted = { ...unlimited, orderBy: parts.orderBy.length > 0 ? parts.orderBy : [ANY_ORDER] };
    if (limit === "") return `${super.assemble(sorted)} OFFSET ${offset} ROWS`;
    // FETCH refuses a count of zero, so a condition then leaves no rows to fetch.
    const filter = parts.isGrouped ? "having" : "where";
    const guarded = { ...sorted, [filter]: `${parts[filter] && `(${parts[filter]}) AND `}${limit} > 0` };
    return `${super.assemble(guarded)} OFFSET ${offset} ROWS FETCH NEXT iif(${limit} > 0, ${limit}, 1) ROWS ONLY`;
  }

  /** Joins are read from the left, so those that come first need no parentheses. */
  protected override from(sources: readonly FromNode[], joins: readonly JoinNode[]): CompiledFrom {
    const [first, ...rest] = sources;
    if (first?.kind !== "joined") return super.from(sources, joins);
    const crossed = rest.map((source): JoinNode => ({ join: "cross", source, on: undefined }));
    return this.from([first.first], [...first.joins, ...crossed, ...joins]);
  }

  /** After a comma, an APPLY would see only the last of the tables. */
  protected override separator(next: FromNode): string {
    return isLateral(next) ? " CROSS APPLY " : " CROSS JOIN ";
  }

  /** APPLY has no ON, so the condition filters the subquery's rows. It also stands in for a left join in a recursive step. */
  protected override join(node: JoinNode, source: string, on: ExprNode | undefined): string {
    const { join, source: joined } = node;
    const isBarred = this.#isInRecursiveStep && join !== "inner" && join !== "cross";
    const isApplied = isLateral(joined) && (joined.kind !== "function" || freeColumns(joined).length > 0);
    if (!isBarred && !isApplied) return super.join(node, source, on);
    if (joined.kind === "joined" || (isBarred && (join !== "left" || isRecursiveReference(joined)))) {
      throw new UsageError("SQL Server has no outer join in a recursive step, except a left join to one other table");
    }
    if (join === "right" || join === "full")
      throw new UsageError(`SQL Server has no ${join} join to a lateral subquery`);
    const apply = join === "left" ? "OUTER APPLY" : "CROSS APPLY";
    if (on === undefined || (on.kind === "constant" && on.constant === true && !isBarred)) return `${apply} ${source}`;
    const name = this.identifier(this.scope.own(joined.name)!.qualifier);
    return `${apply} (SELECT * FROM ${source}${clause("WHERE", this.condition(on))}) AS ${name}`;
  }

  #lockOn({ name }: { readonly name: string }): LockNode | undefined {
    const lock = this.scope.clause === "FROM" ? this.#additions?.lock : undefined;
    return lock !== undefined && (lock.of.length === 0 || lock.of.includes(name)) ? lock : undefined;
  }

  protected override source(node: FromNode): string {
    if ((node.kind === "derived" || node.kind === "cte") && this.#lockOn(node) !== undefined) {
      throw new UsageError(
        `SQL Server has no row locks on the subquery '${node.name}'; name the tables to lock in 'of'`,
      );
    }
    return super.source(node);
  }

  /** Locks are hints on each table, and no clause of their own. */
  protected override table(node: TableNode, preferred?: string): string {
    const sql = super.table(node, preferred);
    const lock = this.#lockOn(node);
    if (lock === undefined) return sql;
    const waiting = lock.ifLocked === undefined ? "" : lock.ifLocked === "fail" ? ", NOWAIT" : ", READPAST";
    return `${sql} WITH (${lock.strength === "update" ? "UPDLOCK" : "REPEATABLEREAD"}, ROWLOCK${waiting})`;
  }

  protected override lock(): string {
    return "";
  }

  protected override cte(node: CteNode): string {
    const { query, recursive = false } = node.definition ?? {};
    if (recursive && query?.kind === "compound" && query.operator === "UNION") {
      throw new UsageError(
        `SQL Server has no distinct recursive CTEs; end the cycles of '${node.cteName}' with a condition`,
      );
    }
    this.isRecursive ||= recursive;
    return super.cte(node);
  }
}
