import { UsageError } from "../errors.ts";
import type {
  AggregateNode,
  BinaryNode,
  CaseNode,
  ColumnNode,
  ExprNode,
  FrameNode,
  FromNode,
  InListNode,
  InPackedNode,
  InQueryNode,
  LogicalNode,
  OperationNode,
  OrderNode,
  QueryNode,
  RawNode,
  RawPart,
  Speller,
  WindowNode,
} from "../schema/nodes.ts";
import type { SqlType } from "../schema/sql-type.ts";
import type { ColumnInfo } from "../schema/table-info.ts";
import { namedSources } from "../sql/from-nodes.ts";
import { selectFrom } from "../sql/set-operations.ts";
import { freeColumns, SOURCE_KINDS } from "../sql/substitute.ts";
import { PREDICATES, type Spellings } from "./operations.ts";
import { Scope, type ScopeEntry } from "./scope.ts";
import { SqlWriter } from "./sql-writer.ts";

export type Family = "sqlite" | "postgres" | "mysql" | "mariadb" | "mssql";

export interface QueryOptions {
  /** Names for the columns, where something refers to them. */
  readonly names?: readonly string[] | undefined;
  /** Rewrites each column, such as to the type that a set operation or an INSERT needs. */
  readonly convert?: ((sql: string, node: ExprNode, position: number) => string) | undefined;
}

/** Whether the node is a condition in SQL's grammar, as opposed to a value that happens to be boolean. */
export function isPredicate(node: ExprNode): boolean {
  switch (node.kind) {
    case "binary":
      return node.type.name === "boolean";
    case "operation":
      return PREDICATES.has(node.name);
    case "subquery":
      return node.form === "exists";
    default:
      return node.kind === "logical" || node.kind === "inList" || node.kind === "inPacked" || node.kind === "inQuery";
  }
}

function isSelfDelimiting(node: ExprNode): boolean {
  if (node.kind === "retype") return isSelfDelimiting(node.operand);
  if (node.kind === "raw")
    return node.strings.join("") === "" && node.parts.length === 1 && node.parts[0]!.kind === "identifier";
  return node.kind === "subquery" || (node.kind !== "binary" && !isPredicate(node));
}

/** SQLite refuses an expression tree deeper than 1,000, and `a OR b OR c` is as deep as it is long. */
const MAX_CHAIN = 50;

function chain(parts: readonly string[], operator: string): string {
  if (parts.length <= MAX_CHAIN) return parts.join(` ${operator} `);
  const groups: string[] = [];
  for (let i = 0; i < parts.length; i += MAX_CHAIN) groups.push(`(${chain(parts.slice(i, i + MAX_CHAIN), operator)})`);
  return chain(groups, operator);
}

export function row(items: readonly string[]): string {
  return items.length === 1 ? items[0]! : `(${items.join(", ")})`;
}

/** The second layer of the compiler: expressions, and the checks on where their columns and aggregates may be. */
export abstract class ExpressionCompiler extends SqlWriter {
  abstract readonly spellings: Spellings;
  /** Which spelling a function that brings its own is to use. */
  abstract readonly family: Family;
  scope: Scope = new Scope(undefined);
  /** Inside the user's SQL text, nothing is known of grouping; in a whole statement of it, nothing of FROM either. */
  protected rawDepth = 0;
  protected isRawStatement = false;

  abstract query(node: QueryNode, options?: QueryOptions): string;
  protected abstract source(node: FromNode): string;
  /** A query's rows as a JSON array. A row is an array, or an object keyed by position, of what the codecs decode. */
  protected abstract nested(query: QueryNode): string;
  protected abstract inPacked(node: InPackedNode, operands: string): string;
  /** The type's name in CAST. */
  protected abstract castType(type: SqlType): string;

  /** Compiles in a scope of its own inside `parent`. */
  protected within<T>(parent: Scope | undefined, compile: (scope: Scope) => T): T {
    const { scope, rawDepth } = this;
    this.scope = new Scope(parent);
    this.rawDepth = 0;
    const result = compile(this.scope);
    this.scope = scope;
    this.rawDepth = rawDepth;
    return result;
  }

  /** An expression whose value is wanted. */
  value(node: ExprNode): string {
    return this.expression(node);
  }

  /** An expression that decides something: in WHERE, ON, HAVING, WHEN or a logical operator. */
  condition(node: ExprNode): string {
    return this.expression(node);
  }

  /** A value that is safe beside any operator. */
  operand(node: ExprNode): string {
    return isSelfDelimiting(node) ? this.value(node) : `(${this.value(node)})`;
  }

  /** Conditions joined by AND or OR. */
  conditions(nodes: readonly ExprNode[], operator: LogicalNode["operator"] = "AND"): string {
    if (nodes.length === 1) return this.condition(nodes[0]!);
    const parts = nodes.map((node) => {
      const isLoose = node.kind === "logical" || node.kind === "raw" || node.kind === "retype";
      return isLoose ? `(${this.condition(node)})` : this.condition(node);
    });
    return chain(parts, operator);
  }

  protected expression(node: ExprNode): string {
    return this.coveredByGroups(() => this.#render(node), node.kind === "column");
  }

  /** An expression that is itself in GROUP BY covers the columns inside it. In a subquery, only a column does. */
  protected coveredByGroups(render: () => string, isColumn = false): string {
    const grouped: [Scope, number][] = [];
    for (let scope: Scope | undefined = this.scope; scope !== undefined; scope = scope.parent) {
      if (scope.groups.size > 0) grouped.push([scope, scope.ungrouped.length]);
    }
    const sql = render();
    for (const [scope, before] of grouped) {
      if (!scope.groups.has(sql)) continue;
      if (scope === this.scope || isColumn) scope.ungrouped.length = before;
      else scope.isGroupInSubquery = true;
    }
    return sql;
  }

  #render(node: ExprNode): string {
    switch (node.kind) {
      case "column":
        return this.column(node);
      case "value":
        return this.bindValue(node.value, node.type, node.role);
      case "param":
        return this.bindParam(node);
      case "constant":
        return node.constant === null ? this.typedNull(node.type) : this.booleanLiteral(node.constant);
      case "binary":
        return node.type.name === "boolean" ? this.#comparison(node) : this.arithmetic(node);
      case "logical":
        if (node.operands.length > 0) return this.conditions(node.operands, node.operator);
        return this.condition({ kind: "constant", constant: node.operator === "AND", type: node.type });
      case "operation":
        return this.spellings[node.name](this.#arguments(node) as [string, string, string], node, this);
      case "call":
        if (node.needs !== undefined) this.require(node.needs);
        if (node.spell !== undefined) return this.spelled(node.spell, node);
        return `${node.name}(${node.args.map((argument) => this.value(argument)).join(", ")})`;
      case "groupingSets":
        throw new UsageError("rollup(), cube() and groupingSets() belong in groupBy()");
      case "aggregate":
        return this.#aggregate(node);
      case "case":
        return this.#case(node);
      case "inList":
        return this.inList(node);
      case "inPacked":
        return this.inPacked(node, row(node.operands.map((operand) => this.operand(operand))));
      case "inQuery":
        return this.inQuery(node);
      case "subquery":
        if (node.form === "nested") return this.nested(node.query);
        return node.form === "exists" ? `EXISTS (${this.query(counted(node.query))})` : this.scalar(node.query);
      case "raw":
        return this.raw(node);
      case "retype":
        return this.expression(node.operand);
      case "excluded":
        return this.excluded(node.column);
    }
  }

  protected spelled(spell: Speller, node: object, ...more: unknown[]): string {
    return spell(this as never, node as never, ...(more as never[]));
  }

  protected column(node: ColumnNode): string {
    const entry = this.scope.find(node.source);
    if (entry === undefined) {
      if (!this.isRawStatement) throw this.scope.missing(node);
      const table = node.source === node.origin ? node.info!.table.name : node.source;
      return `${this.identifier(table)}.${this.identifier(node.name)}`;
    }
    if (node.origin !== originOf(entry.node)) {
      throw new UsageError(
        `${node.label} is used where '${node.source}' names something else; rename one with alias()`,
      );
    }
    if (this.scope.crossesDerivedTable(entry)) this.require("correlatedDerivedTable");
    const owner = entry.scope;
    if (owner.isAfterGrouping && owner.inside !== "aggregate" && this.rawDepth === 0) owner.ungrouped.push(node);
    return this.qualifiedColumn(entry, node.name);
  }

  protected qualifiedColumn({ qualifier }: ScopeEntry, name: string): string {
    return `${this.identifier(qualifier)}.${this.identifier(name)}`;
  }

  protected excluded(column: ColumnInfo): string {
    return `excluded.${this.identifier(column.name)}`;
  }

  protected typedNull(_type: SqlType): string {
    return "NULL";
  }

  /** Converts between two storage forms of one type, such as timestamps with and without a zone. */
  coerce(sql: string, _from: SqlType, _to: SqlType): string {
    return sql;
  }

  /** Operands in a form in which they can be tested for equality or, if `ordered`, for order. */
  protected compared(nodes: readonly ExprNode[], _ordered: boolean): string[] {
    return nodes.map((node) => this.coerce(this.operand(node), node.type, nodes[0]!.type));
  }

  #comparison({ operator, left, right }: BinaryNode): string {
    return this.compared([left, right], operator !== "=" && operator !== "<>").join(` ${operator} `);
  }

  protected arithmetic({ operator, left, right }: BinaryNode): string {
    const bindsTighter = (node: ExprNode, orEqual: boolean): boolean =>
      node.kind === "binary" &&
      (operator === "*" ? orEqual && node.operator === "*" : orEqual || node.operator === "*");
    const side = (node: ExprNode, isLeft: boolean): string =>
      bindsTighter(node, isLeft) ? this.value(node) : this.operand(node);
    return `${side(left, true)} ${operator} ${side(right, false)}`;
  }

  #arguments({ name, args, type }: OperationNode): string[] {
    if (name === "not")
      return args.map((node) =>
        isSelfDelimiting(node) && isPredicate(node) ? this.condition(node) : `(${this.condition(node)})`,
      );
    if (name === "coalesce") return args.map((node) => this.coerce(this.operand(node), node.type, type));
    if (name === "between") return this.compared(args, true);
    if (name === "isDistinctFrom" || name === "isNotDistinctFrom") return this.compared(args, false);
    if (name === "nullIf") return args.map((node) => this.coerce(this.operand(node), node.type, type));
    return args.map((node) => this.operand(node));
  }

  cast(sql: string, from: SqlType, to: SqlType): string {
    if (from.family === "number" && to.name === "boolean") return this.truthOf(`${sql} <> 0`);
    if (from.name !== "boolean" || to.name === "boolean") return this.convert(sql, from, to);
    const [yes, no] = to.family === "number" ? ["1", "0"] : [this.string("true"), this.string("false")];
    const spelled = `CASE ${sql} WHEN ${this.booleanLiteral(true)} THEN ${yes} WHEN ${this.booleanLiteral(false)} THEN ${no} END`;
    return `CAST(${spelled} AS ${this.castType(to)})`;
  }

  /** A condition as a boolean value. */
  protected truthOf(condition: string): string {
    return `(${condition})`;
  }

  /** CAST, once booleans are dealt with. A fraction that becomes a whole number is rounded, halves away from zero. */
  protected convert(sql: string, _from: SqlType, to: SqlType): string {
    return `CAST(${sql} AS ${this.castType(to)})`;
  }

  #case({ conditions, results, type }: CaseNode): string {
    const values = results.map((result) => this.coerce(this.operand(result), result.type, type));
    const branches = conditions.map((condition, i) => `WHEN ${this.condition(condition)} THEN ${values[i]}`);
    return `CASE ${branches.join(" ")} ELSE ${values.at(-1)} END`;
  }

  protected inList({ operands, rows }: InListNode): string {
    const list = rows.map((items) =>
      row(items.map((item, i) => this.coerce(this.operand(item), item.type, operands[i]!.type))),
    );
    return `${row(operands.map((operand) => this.operand(operand)))} IN (${list.join(", ")})`;
  }

  protected inQuery({ operands, query }: InQueryNode): string {
    const convert: QueryOptions["convert"] = (sql, { type }, i) => this.coerce(sql, type, operands[i]!.type);
    return `${row(operands.map((operand) => this.operand(operand)))} IN (${this.query(query, { convert })})`;
  }

  protected scalar(query: QueryNode): string {
    return `(${this.query(query)})`;
  }

  /** An aggregate of nothing but an enclosing query's columns belongs to that query. */
  #ownerOf({ args, filter, window }: AggregateNode): Scope {
    const owners =
      window === undefined && this.scope.parent
        ? freeColumns([args, filter]).map(({ source }) => this.scope.find(source)?.scope)
        : [];
    let scope: Scope | undefined = this.scope;
    while (scope !== undefined && !owners.includes(scope)) scope = scope.parent;
    return owners.includes(undefined) || scope === undefined ? this.scope : scope;
  }

  #aggregate(node: AggregateNode): string {
    const scope = this.#ownerOf(node);
    const { inside, clause } = scope;
    const what = node.window === undefined ? `The aggregate ${node.name}()` : `The window function ${node.name}()`;
    if (!this.isRawStatement || scope.clause !== "FROM") {
      if (!scope.isAfterGrouping || (node.window !== undefined && clause === "HAVING")) {
        const remedy = node.window === undefined ? "use having() or a subquery" : "use a subquery";
        throw new UsageError(`${what} cannot be used in ${clause}; ${remedy}`);
      }
    }
    if (inside === "aggregate" || (inside === "window" && node.window !== undefined)) {
      throw new UsageError(`${what} cannot be used inside another ${inside} function; use a subquery`);
    }
    scope.inside = node.window === undefined ? "aggregate" : "window";
    scope.hasAggregate ||= node.window === undefined;
    const over = node.window === undefined ? "" : ` OVER (${this.window(node.window, node)})`;
    scope.hasWindow ||= node.window !== undefined;
    const sql = node.spell === undefined ? this.aggregate(node, over) : this.spelled(node.spell, node);
    scope.inside = inside;
    return sql;
  }

  protected aggregate(node: AggregateNode, over: string): string {
    const filter = node.filter === undefined ? "" : ` FILTER (WHERE ${this.condition(node.filter)})`;
    return this.aggregateCall(node, this.#aggregated(node)) + filter + over;
  }

  /** The value of lag() and its fallback must be in one form. */
  #aggregated({ name, args, type }: AggregateNode): string[] {
    const hasFallback = args.length === 3 && (name === "lag" || name === "lead");
    return args.map((node, i) =>
      hasFallback && i !== 1 ? this.coerce(this.operand(node), node.type, type) : this.value(node),
    );
  }

  protected aggregateCall({ name, distinct }: AggregateNode, args: readonly string[]): string {
    return `${name}(${distinct ? "DISTINCT " : ""}${args.length === 0 && name === "count" ? "*" : args.join(", ")})`;
  }

  /** For a database without FILTER: aggregates skip nulls, so a row that fails the condition is made one. */
  filteredArguments(node: AggregateNode): string[] {
    const { filter } = node;
    const values = this.#aggregated(node);
    if (filter === undefined) return values;
    return [`CASE WHEN ${this.condition(filter)} THEN ${values[0] ?? "1"} END`, ...values.slice(1)];
  }

  protected window({ partitionBy, orderBy, frame }: WindowNode, _function: AggregateNode): string {
    const parts: string[] = [];
    if (partitionBy.length > 0) parts.push(`PARTITION BY ${partitionBy.map((node) => this.value(node)).join(", ")}`);
    if (orderBy.length > 0) parts.push(`ORDER BY ${orderBy.map((key) => this.order(key)).join(", ")}`);
    if (frame !== undefined) {
      parts.push(`${frame.unit} BETWEEN ${bound(frame.start, "PRECEDING")} AND ${bound(frame.end, "FOLLOWING")}`);
    }
    return parts.join(" ");
  }

  order(key: OrderNode): string {
    return this.sortKey(this.compared([key.operand], true)[0]!, key);
  }

  protected sortKey(sql: string, { descending, nulls }: OrderNode): string {
    return `${sql}${descending ? " DESC" : ""}${nulls === undefined ? "" : ` NULLS ${nulls.toUpperCase()}`}`;
  }

  protected raw({ strings, parts }: RawNode): string {
    const write = (compiled: readonly (string | undefined)[]): string => {
      this.rawDepth++;
      const sql = parts.reduce(
        (text, part, i) => text + (compiled[i] ?? this.#rawPart(part)) + strings[i + 1]!,
        strings[0]!,
      );
      this.rawDepth--;
      // A comment on the text's last line would swallow whatever the statement has after it.
      return /--[^\n]*$/.test(strings.at(-1)!) ? `${sql}\n` : sql;
    };
    if (!parts.some(isSource)) return write([]);
    // The text has a FROM of its own, and may use a column before it names the table.
    return this.within(this.scope, (scope) => {
      const written = new Map<string, string>();
      const sources = parts.map((part) => {
        if (!isSource(part)) return undefined;
        const { name } = namedSources([part])[0]!;
        if (!written.has(name)) written.set(name, this.source(part));
        return written.get(name);
      });
      scope.clause = "SELECT";
      return write(sources);
    });
  }

  #rawPart(part: RawPart): string {
    if (isSource(part)) return this.source(part);
    switch (part.kind) {
      case "identifier":
        return part.names.map((name) => this.identifier(name)).join(".");
      case "order":
        return this.order(part);
      case "select":
      case "compound":
      case "text":
        return `(${this.query(part)})`;
      case "raw":
        return this.raw(part);
      default:
        return this.interpolated(part);
    }
  }

  /** An expression inside the user's SQL text. */
  protected interpolated(node: ExprNode): string {
    return this.operand(node);
  }
}

/** Inside EXISTS, SQLite and MariaDB drop DISTINCT even where an offset makes the number of rows matter. */
function counted(query: QueryNode): QueryNode {
  return query.kind === "select" && query.distinct && query.offset !== undefined ? selectFrom(query, "rows") : query;
}

function originOf(node: ScopeEntry["node"]): string {
  return node.kind === "table" ? node.table.qualifiedName : (node.kind === "derived" && node.origin) || "";
}

function isSource(part: RawPart): part is FromNode {
  return SOURCE_KINDS.has(part.kind);
}

function bound(offset: FrameNode["start"], side: string): string {
  if (offset === "unbounded") return `UNBOUNDED ${side}`;
  return offset === 0 ? "CURRENT ROW" : `${Math.abs(offset)} ${offset < 0 ? "PRECEDING" : "FOLLOWING"}`;
}
