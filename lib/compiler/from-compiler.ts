import { UsageError } from "../errors.ts";
import { freeName } from "../schema/names.ts";
import type {
  CteDefinition,
  CteNode,
  DerivedNode,
  ExprNode,
  FromNode,
  FunctionNode,
  JoinKind,
  JoinNode,
  TableNode,
  WriteNode,
} from "../schema/nodes.ts";
import { logical } from "../sql/conditions.ts";
import { isLateral } from "../sql/from-nodes.ts";
import { outputNames } from "../sql/query-columns.ts";
import { freeColumns } from "../sql/substitute.ts";
import { ExpressionCompiler } from "./expression-compiler.ts";
import { needsOfStep } from "./refusals.ts";

const JOINS: Record<JoinKind, string> = {
  inner: "JOIN",
  left: "LEFT JOIN",
  right: "RIGHT JOIN",
  full: "FULL JOIN",
  cross: "CROSS JOIN",
};

export interface CompiledFrom {
  readonly sql: string;
  /** The filters of tables that have one, which belong in the enclosing WHERE or ON. */
  readonly filters: ExprNode[];
}

interface WithClause {
  readonly definitions: Map<string, string>;
  isRecursive: boolean;
}

/** The third layer of the compiler: FROM, joins and WITH. */
export abstract class FromCompiler extends ExpressionCompiler {
  #with: WithClause = { definitions: new Map(), isRecursive: false };
  /** Lower-case names of the tables that a CTE of the same name would hide. */
  readonly #tableNames = new Set<string>();
  readonly #cteNames = new Map<string, string>();
  protected readonly recursiveKeyword: string = "WITH RECURSIVE";

  protected abstract write(node: WriteNode): string;

  /** Compiles a statement, and puts the CTEs that it used in front of it. */
  protected withCtes(compile: () => string): string {
    const outer = this.#with;
    const clause: WithClause = (this.#with = { definitions: new Map(), isRecursive: false });
    const sql = compile();
    this.#with = outer;
    if (clause.definitions.size === 0) return sql;
    for (const name of clause.definitions.keys()) {
      if (!this.#tableNames.has(name.toLowerCase())) continue;
      throw new UsageError(`The CTE '${name}' would hide the table of that name, which the statement also uses`);
    }
    return `${clause.isRecursive ? this.recursiveKeyword : "WITH"} ${[...clause.definitions.values()].join(", ")} ${sql}`;
  }

  protected from(sources: readonly FromNode[], joins: readonly JoinNode[]): CompiledFrom {
    // In WHERE or ON, a table's filter would change which rows a right or full join keeps.
    const filtersInPlace = joins.some(({ join }) => join === "right" || join === "full");
    const filters: ExprNode[] = [];
    let sql = "";
    for (const node of sources) {
      if (sql !== "") sql += this.separator(node, joins);
      sql += this.#filtered(node, filters, filtersInPlace);
    }
    for (const join of joins) {
      if (join.join === "full") this.require("fullJoin");
      if (join.join === "right" || join.join === "full") this.#checkIndependent(join);
      const conditions = join.on === undefined ? [] : [join.on];
      const source = this.#filtered(join.source, join.on === undefined ? filters : conditions, filtersInPlace);
      const { clause } = this.scope;
      this.scope.clause = "ON";
      sql += ` ${this.join(join, source, conditions.length === 0 ? undefined : logical("AND", conditions))}`;
      this.scope.clause = clause;
    }
    return { sql, filters };
  }

  #checkIndependent({ join, source }: JoinNode): void {
    const used = isLateral(source)
      ? freeColumns(source).find((column) => this.scope.own(column.source) !== undefined)
      : undefined;
    if (used !== undefined)
      throw new UsageError(
        `A source that uses ${used.label} cannot be in a ${join} join with that table; use leftJoin()`,
      );
  }

  /** A comma binds more loosely than JOIN, whose ON could then not see the tables before the comma. */
  protected separator(_next: FromNode, joins: readonly JoinNode[]): string {
    return joins.length > 0 ? " CROSS JOIN " : ", ";
  }

  protected join({ join }: JoinNode, source: string, on: ExprNode | undefined): string {
    return `${JOINS[join]} ${source}${on === undefined ? "" : ` ON ${this.condition(on)}`}`;
  }

  #filtered(node: FromNode, filters: ExprNode[], inPlace: boolean): string {
    if (node.kind === "joined") {
      const inner = this.from([node.first], node.joins);
      if (inPlace && inner.filters.length > 0) {
        throw new UsageError("A right or full join cannot take joined tables that have a filter; use subquery()");
      }
      filters.push(...inner.filters);
      return `(${inner.sql})`;
    }
    if (node.kind !== "table" || node.filter === undefined) return this.source(node);
    if (!inPlace) {
      filters.push(node.filter);
      return this.source(node);
    }
    const { filter } = node;
    const rows = this.within(undefined, () => `SELECT * FROM ${this.table(node)} WHERE ${this.condition(filter)}`);
    return `(${rows}) AS ${this.identifier(this.scope.add(node, preferredName(node)).qualifier)}`;
  }

  protected override source(node: FromNode): string {
    switch (node.kind) {
      case "table":
        return this.table(node);
      case "derived":
        return this.derived(node);
      case "cte":
        return this.cte(node);
      case "function":
        return this.#function(node);
      case "joined":
        return `(${this.from([node.first], node.joins).sql})`;
    }
  }

  #function(node: FunctionNode): string {
    const { needs, args, spell } = node.call;
    if (needs !== undefined) this.require(needs);
    // Its arguments come first, since they cannot see it.
    const values = args.map((argument) => this.operand(argument));
    return this.spelled(spell!, node, this.identifier(this.scope.add(node, node.name).qualifier), values);
  }

  /** A source that stands by itself, with its filter applied. */
  filteredSource(node: FromNode): string {
    return this.#filtered(node, [], true);
  }

  protected table(node: TableNode, preferred = preferredName(node)): string {
    const { table } = node;
    if (table.schema === undefined) this.#tableNames.add(table.name.toLowerCase());
    const name = this.tableName(table);
    const { qualifier } = this.scope.add(node, preferred);
    return qualifier === table.name ? name : `${name} AS ${this.identifier(qualifier)}`;
  }

  protected derived(node: DerivedNode): string {
    if (node.lateral) this.require("lateral");
    const { scope } = this;
    scope.hidden = !node.lateral;
    const query = this.query(node.query, { names: outputNames(node.query) });
    scope.hidden = false;
    const prefix = node.lateral ? this.lateralKeyword : "";
    return `${prefix}(${query}) AS ${this.identifier(scope.add(node, node.name).qualifier)}`;
  }

  protected readonly lateralKeyword: string = "LATERAL ";

  protected cte(node: CteNode): string {
    const { definition } = node;
    const clause = this.#with;
    const name = this.#cteName(node.cteName);
    if (definition !== undefined && !clause.definitions.has(name)) {
      // Compiled before it is listed, so that the CTEs that it uses come first.
      const body = this.within(undefined, () => this.#cteBody(definition));
      const columns =
        definition.query.kind === "text"
          ? ""
          : ` (${outputNames(definition.query)
              .map((column) => this.identifier(column))
              .join(", ")})`;
      clause.definitions.set(name, `${this.identifier(name)}${columns} AS (${body})`);
      clause.isRecursive ||= definition.recursive;
    }
    const { qualifier } = this.scope.add(node, node.name);
    return qualifier === name ? this.identifier(name) : `${this.identifier(name)} AS ${this.identifier(qualifier)}`;
  }

  /** Some databases take names that differ only in case for the same. */
  #cteName(given: string): string {
    const names = this.#cteNames;
    const isTaken = (name: string): boolean =>
      [...names.values()].some((other) => other.toLowerCase() === name.toLowerCase());
    if (!names.has(given)) names.set(given, freeName(given, isTaken));
    return names.get(given)!;
  }

  #cteBody(definition: CteDefinition): string {
    const { query, recursive } = definition;
    if (recursive) for (const feature of needsOfStep(definition)) this.require(feature);
    if ("target" in query) {
      this.require("writableCte");
      return this.write(query);
    }
    return this.query(query, { convert: recursive ? (sql, node) => this.recursiveColumn(sql, node) : undefined });
  }

  /** A column of a recursive CTE, whose type some databases take from the first query alone. */
  protected recursiveColumn(sql: string, _node: ExprNode): string {
    return sql;
  }
}

function preferredName({ name, table }: TableNode): string {
  return name === table.qualifiedName ? table.name : name;
}
