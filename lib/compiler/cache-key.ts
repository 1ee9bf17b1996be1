import { UsageError } from "../errors.ts";
import type {
  AggregateNode,
  Assignment,
  CallNode,
  CteDefinition,
  ExprNode,
  InsertNode,
  JoinNode,
  Projection,
  RawPart,
  RowsNode,
  SelectNode,
  StatementNode,
  WindowNode,
} from "../schema/nodes.ts";
import { MAX_DEPTH, tooDeep } from "../sql/limits.ts";
import { shapeKey } from "../sql/query-columns.ts";

/** What a statement in SQL text does is unknown. */
export type Effect = "reads" | "locks" | "unknown" | "writes";

export type AnyNode = RawPart | StatementNode | RowsNode;

/**
 * One walk of a statement gives its values, and a key that holds everything else. Two statements with equal keys
 * compile to the same SQL, take their values in the same order and decode their rows in the same way.
 */
export class Walk {
  readonly key: string;
  values: unknown[] = [];
  /** For a value that equals one in GROUP BY or DISTINCT, that one's position. */
  sameAs: Map<number, number> | undefined;
  /** The most that any part of the statement does. */
  effect: Effect = "reads";
  #depth = 0;
  #grouped: number[] | undefined;
  #ctes: Map<string, CteDefinition> | undefined;

  constructor(statement: StatementNode) {
    const key = this.#node(statement);
    this.key = this.#grouped === undefined ? key : key + this.#matchGrouped(this.#grouped);
  }

  /** A database sees that `x + $1` is selected and grouped by only if both have the very same placeholder. */
  #matchGrouped(grouped: readonly number[]): string {
    const sameAs = (this.sameAs = new Map<number, number>());
    this.values.forEach((value, position) => {
      const first = grouped.find((candidate) => this.values[candidate] === value);
      if (first !== undefined && first !== position) sameAs.set(position, first);
    });
    return `=${[...sameAs].join(";")}`;
  }

  /** Notes the values from `start` on as ones that the rest of the statement may have to repeat exactly. */
  #markGrouped(start: number): void {
    for (let position = start; position < this.values.length; position++) (this.#grouped ??= []).push(position);
  }

  #node(node: AnyNode | undefined): string {
    if (node === undefined) return "-";
    if (node.kind === "column") return `${node.key};`;
    if (++this.#depth > MAX_DEPTH) throw tooDeep();
    const key = this.#fields(node);
    this.#depth--;
    return key;
  }

  #list(nodes: readonly AnyNode[]): string {
    let key = "";
    for (let i = 0; i < nodes.length; i++) key += this.#node(nodes[i]);
    return `${key}]`;
  }

  #fields(node: Exclude<AnyNode, { kind: "column" }>): string {
    switch (node.kind) {
      case "value":
        this.values.push(node.value);
        return `?${node.role}${node.type.id};`;
      case "binary":
        return `(${node.operator}${node.type.id};${this.#node(node.left)}${this.#node(node.right)}`;
      case "select":
        return this.#select(node);
      case "table": {
        const key =
          node.name === node.table.qualifiedName ? `T${node.table.id};` : `T${node.table.id}@${text(node.name)}`;
        return node.filter === undefined ? key : `F${key}${this.#node(node.filter)}`;
      }
      case "order":
        return `O${node.descending},${node.nulls};${this.#node(node.operand)}`;
      case "identifier":
        return `N${JSON.stringify(node.names)}`;
      case "derived":
        return `D${text(node.name)}${node.lateral}${text(node.origin ?? "")}${this.#node(node.query)}`;
      case "cte":
        return `W${text(node.name)}${text(node.cteName)}${this.#cte(node.definition)}`;
      case "function":
        return `G${text(node.name)}${this.#node(node.call)}${this.#list(node.columns)}`;
      case "joined":
        return `J${this.#node(node.first)}${this.#joins(node.joins)}`;
      case "compound":
        return `C${node.operator};${this.#list(node.queries)}${this.#projection(node.projection)}`;
      case "text": {
        const key = `X${this.#node(node.text)}${this.#node(node.explains)}${this.#projection(node.projection)}`;
        if (this.effect !== "writes" || node.explains !== undefined) this.effect = "unknown";
        return key;
      }
      case "merge": {
        this.effect = "writes";
        const actions = node.actions.map(
          ({ action, condition, set }) => action + this.#node(condition) + this.#assignments(set),
        );
        return `M${actions.join("")}]${this.#node(node.target)}${this.#node(node.source)}${this.#node(node.on)}`;
      }
      case "rows":
        return this.#rows(node);
      case "insert":
        this.effect = "writes";
        return this.#insert(node);
      case "update":
      case "delete": {
        this.effect = "writes";
        const head = node.kind === "update" ? `U${this.#assignments(node.set)}` : "K";
        const rows = `${this.#list(node.from)}${this.#list(node.where)}${node.allRows}`;
        const limit = node.limit === undefined ? "" : `l${this.#node(node.limit)}${this.#list(node.orderBy ?? [])}`;
        return `${head}${this.#node(node.target)}${rows}${limit}${this.#projection(node.returning)}`;
      }
      default:
        return `<${node.kind}:${node.type.id};${this.#expression(node)}`;
    }
  }

  #expression(node: Exclude<ExprNode, { kind: "column" | "value" | "binary" }>): string {
    switch (node.kind) {
      case "param":
        return `${text(node.name)}${node.role}${node.nullable}`;
      case "constant":
        return String(node.constant);
      case "logical":
        return node.operator + this.#list(node.operands);
      case "operation":
        return `${node.name}${node.options.length === 0 ? ";" : JSON.stringify(node.options)}${this.#list(node.args)}`;
      case "call":
        return `${text(node.name)}${node.needs};${extras(node)}${this.#list(node.args)}`;
      case "groupingSets":
        return JSON.stringify(node.sets) + this.#list(node.keys);
      case "aggregate":
        return `${text(node.name)}${node.distinct}${this.#list(node.args)}${this.#node(node.filter)}${this.#window(node.window)}${extras(node)}${this.#list(node.orderBy ?? [])}`;
      case "case":
        return this.#list(node.conditions) + this.#list(node.results);
      case "inList":
        return `${this.#list(node.operands)}${node.rows.map((row) => this.#list(row)).join("")}]`;
      case "inPacked":
        if (node.param === undefined) this.values.push(node.value);
        return (node.param === undefined ? "?" : text(node.param)) + this.#list(node.operands);
      case "inQuery":
        return this.#list(node.operands) + this.#node(node.query);
      case "subquery":
        return `${node.form};${this.#node(node.query)}`;
      case "raw":
        return `${node.strings.map(text).join("")};${this.#list(node.parts)}`;
      case "retype":
        return `${node.nulls};${this.#node(node.operand)}`;
      case "excluded":
        return `${node.column.id};`;
    }
  }

  #window(window: WindowNode | undefined): string {
    if (window === undefined) return "-";
    const { partitionBy, orderBy, frame } = window;
    return `w${this.#list(partitionBy)}${this.#list(orderBy)}${frame?.unit},${frame?.start},${frame?.end};`;
  }

  #projection(projection: Projection | undefined): string {
    if (projection === undefined) return "-";
    return projection.key === undefined
      ? shapeKey(projection.shape) + this.#list(projection.columns)
      : `${projection.key};`;
  }

  #joins(joins: readonly JoinNode[]): string {
    let key = "";
    for (const { join, source, on } of joins) key += `j${join}${this.#node(source)}${this.#node(on)}`;
    return `${key}]`;
  }

  /** Only the clauses that are present, each behind a mark of its own: most statements have few. */
  #select(node: SelectNode): string {
    let key = `S${this.#projection(node.projection)}${this.#list(node.from)}`;
    if (node.joins.length > 0) key += this.#joins(node.joins);
    if (node.where.length > 0) key += `w${this.#list(node.where)}`;
    if (node.distinct || node.distinctOn.length > 0 || node.groupBy.length > 0) key += this.#grouping(node);
    if (node.having.length > 0) key += `h${this.#list(node.having)}`;
    if (node.orderBy.length > 0) key += `o${this.#list(node.orderBy)}`;
    if (node.limit !== undefined) key += `l${this.#node(node.limit)}`;
    if (node.offset !== undefined) key += `f${this.#node(node.offset)}`;
    if (node.lock === undefined) return `${key})`;
    if (this.effect === "reads") this.effect = "locks";
    return `${key}k${JSON.stringify([node.lock.strength, node.lock.ifLocked, node.lock.of])})`;
  }

  #grouping({ distinct, distinctOn, groupBy, orderBy }: SelectNode): string {
    const start = this.values.length;
    // With DISTINCT, each sort key must be one of the selected expressions.
    const key = `g${distinct}${this.#list(distinctOn)}${this.#list(groupBy)}${distinct ? this.#list(orderBy) : ""}`;
    this.#markGrouped(start);
    return key;
  }

  /** A CTE is written once however often it is used. */
  #cte(definition: CteDefinition | undefined): string {
    if (definition === undefined) return "-";
    const seen = (this.#ctes ??= new Map()).get(definition.name) as CteDefinition | undefined;
    if (seen === definition) return "^";
    if (seen !== undefined) throw new UsageError(`Two different CTEs in one statement are named '${definition.name}'`);
    this.#ctes.set(definition.name, definition);
    return `${text(definition.name)}${definition.recursive}${this.#node(definition.query)}`;
  }

  #assignments(set: readonly Assignment[]): string {
    let key = "";
    for (const { column, value } of set) key += `${column.id}=${this.#node(value)}`;
    return `${key}]`;
  }

  #rows({ count, cells, expressions }: RowsNode): string {
    let key = `R${count}`;
    if (!cells.hasGaps) {
      this.values = this.values.concat(...cells.pages);
      return `${key}]`;
    }
    const all = cells.toArray();
    for (let i = 0; i < all.length; i++) {
      const cell = all[i];
      if (cell !== undefined) this.values.push(cell);
      else key += `,${i}${this.#node(expressions?.get(i))}`;
    }
    return `${key}]`;
  }

  #insert({ target, columns, rows, conflict, returning }: InsertNode): string {
    let key = `I${this.#node(target)}${columns.map(({ id }) => id).join()}${this.#node(rows)}`;
    if (conflict !== undefined) {
      key += `u${conflict.target.map(({ id }) => id).join()};${text(conflict.index?.name ?? "")}`;
      key += `${this.#assignments(conflict.set)}${this.#node(conflict.where)}`;
    }
    return key + this.#projection(returning);
  }
}

/** Functions that bring their own spellings have different names, but a user's may have one of those. */
function extras({ options, nulls, spell }: CallNode | AggregateNode): string {
  return `${options === undefined ? "" : JSON.stringify(options)}${nulls}${spell === undefined ? ";" : "!"}`;
}

/** With its length in front, no name can be mistaken for the rest of the key. */
function text(value: string): string {
  return `${value.length}:${value}`;
}
