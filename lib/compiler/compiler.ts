import type { Feature } from "../../types/features.ts";
import type {
  Assignment,
  ConflictNode,
  DeleteNode,
  ExprNode,
  InsertNode,
  QueryNode,
  RowsNode,
  StatementNode,
  TableNode,
  TextNode,
  UpdateNode,
  WriteNode,
} from "../schema/nodes.ts";
import type { ColumnInfo, TableInfo } from "../schema/table-info.ts";
import { outputNames } from "../sql/query-columns.ts";
import { checkRestricted } from "../sql/update-delete.ts";
import { isEmptyUpdate, matchedRows } from "./empty-update.ts";
import { withoutLimit } from "./limited-write.ts";
import type { ScopeEntry } from "./scope.ts";
import { clause, SelectCompiler } from "./select-compiler.ts";
import type { SqlDialect } from "./sql-dialect.ts";

/** The compiled pieces that UPDATE and DELETE share. */
export interface ChangeParts {
  readonly target: string;
  readonly from: string;
  readonly where: string;
}

/** A dialect that can compile statements. */
export interface CompilingDialect<Name extends string = string, Has extends Feature = Feature> extends SqlDialect<
  Name,
  Has
> {
  /** @internal A compiler for one statement. With `inline`, it writes values as literals, for DDL. */
  createCompiler(inline: boolean): Compiler;
}

/**
 * Turns one statement into SQL. Its layers are SqlWriter, ExpressionCompiler, FromCompiler, SelectCompiler and this
 * one, which adds the writes. A dialect extends it and overrides what its database spells differently.
 */
export abstract class Compiler extends SelectCompiler {
  /** Whether the subquery that picks the rows of a limited write must lock them to see their latest state. */
  protected readonly locksBatches: boolean = false;
  /** In a table's definition, its columns are written without its name. */
  #defined: ScopeEntry | undefined;

  statement(node: StatementNode): string {
    const own = node.kind === "text" ? (node.explains ?? node) : node;
    const sql = this.withCtes(() => ("target" in own ? this.write(own) : this.topQuery(own)));
    return own === node ? sql : `${this.#explain(node as TextNode)} ${sql}`;
  }

  #explain({ text }: TextNode): string {
    const analyzes = text.strings[0] !== "EXPLAIN";
    this.require(analyzes ? "explainAnalyze" : "explain");
    return this.explainKeywords(analyzes);
  }

  protected explainKeywords(analyzes: boolean): string {
    return analyzes ? "EXPLAIN ANALYZE" : "EXPLAIN";
  }

  /** The query of a view. */
  viewQuery(node: QueryNode): string {
    return this.withCtes(() => this.query(node, { names: outputNames(node) }));
  }

  /** Compiles part of a table's definition, such as a check, where the table's columns are in scope unqualified. */
  inTable(table: TableInfo, place: string, compile: () => string): string {
    return this.within(undefined, (scope) => {
      this.#defined = scope.add({ kind: "table", name: table.qualifiedName, table, filter: undefined }, table.name);
      scope.clause = place;
      return compile();
    });
  }

  /** The condition of a partial index, for which a database may have a narrower syntax. */
  indexCondition(node: ExprNode): string {
    return this.condition(node);
  }

  protected override qualifiedColumn(entry: ScopeEntry, name: string): string {
    return entry === this.#defined ? this.identifier(name) : super.qualifiedColumn(entry, name);
  }

  protected override write(node: WriteNode): string {
    if (node.kind === "merge") return this.within(undefined, () => this.spelled(node.spell, node));
    if (node.returning !== undefined) this.require(`${node.kind}Returning`);
    if (isEmptyUpdate(node)) return this.query(matchedRows(node));
    if (node.kind !== "insert") checkRestricted(node);
    return this.within(undefined, () => {
      if (node.kind === "insert") return this.insert(node);
      const change = this.takesLimit(node) ? node : withoutLimit(node, this.locksBatches);
      return change.kind === "update" ? this.update(change) : this.delete(change);
    });
  }

  /** Whether the statement can say ORDER BY and LIMIT itself. */
  protected takesLimit(_node: UpdateNode | DeleteNode): boolean {
    return false;
  }

  /** Not every database lets the table that is written to have an alias, so it goes by its own name. */
  target(node: TableNode): string {
    return this.table(node, node.table.name);
  }

  /** An expression in the form that the column stores. */
  assigned(sql: string, node: ExprNode, column: ColumnInfo): string {
    return this.coerce(sql, node.type, column.type);
  }

  assignedValue(node: ExprNode, column: ColumnInfo): string {
    if (node.kind === "value" && node.role === "assigned")
      return this.bindValue(node.value, node.type, node.role, column.label);
    const operand = this.operand(node);
    const converted = this.assigned(operand, node, column);
    return converted === operand && node.kind !== "raw" ? this.value(node) : converted;
  }

  assignments(set: readonly Assignment[]): string[] {
    this.scope.clause = "SET";
    return set.map(({ column, value }) => `${this.identifier(column.name)} = ${this.assignedValue(value, column)}`);
  }

  columnList(columns: readonly ColumnInfo[]): string {
    return `(${columns.map(({ name }) => this.identifier(name)).join(", ")})`;
  }

  /** What RETURNING calls the written table, where an upsert has had to give that an alias. */
  protected nameInReturning(target: TableNode): string {
    return target.table.name;
  }

  /** RETURNING sees the written table alone, on every database. */
  protected returnedColumns({ target, returning }: WriteNode): string[] {
    if (returning === undefined) return [];
    const name = this.nameInReturning(target);
    return this.within(undefined, (scope) => {
      scope.add(target, name);
      scope.clause = "RETURNING";
      return returning.columns.map((column) => this.resultColumn(this.value(column), column.type));
    });
  }

  protected returning(node: WriteNode): string {
    const columns = this.returnedColumns(node).map((sql, i) => {
      const column = node.returning!.columns[i]!;
      const isRenamed = column.kind === "column" && this.resultName(column.name) !== column.name;
      return isRenamed ? `${sql} AS ${this.identifier(this.resultName(column.name))}` : sql;
    });
    return clause("RETURNING", columns);
  }

  protected insert(node: InsertNode): string {
    // The rows come first: they cannot see the table that they go into.
    const rows = node.rows.kind === "rows" ? this.values(node, node.rows) : this.insertQuery(node, node.rows);
    const columns = node.columns.length === 0 ? "" : ` ${this.columnList(node.columns)}`;
    if (node.conflict !== undefined) this.scope.reserved = this.excludedName;
    const target = this.target(node.target);
    const conflict = node.conflict === undefined ? "" : this.conflict(node.conflict, node);
    return `INSERT INTO ${target}${columns} ${rows}${conflict}${this.returning(node)}`;
  }

  /** What an upsert calls the row that could not be inserted, if it has a name for it. */
  protected readonly excludedName: string | undefined = "excluded";
  protected readonly defaultRow: string = "DEFAULT VALUES";

  protected values(node: InsertNode, rows: RowsNode): string {
    if (node.columns.length === 0) return this.defaultRow;
    return `VALUES ${this.cells(node, rows)
      .map((cells) => `(${cells.join(", ")})`)
      .join(", ")}`;
  }

  protected cells({ columns }: InsertNode, { count, cells, expressions }: RowsNode): string[][] {
    this.scope.clause = "VALUES";
    return Array.from({ length: count }, (_, row) =>
      columns.map((column, i) => {
        const position = row * columns.length + i;
        if (cells.at(position) !== undefined)
          return this.bindValue(cells.at(position), column.type, "assigned", column.label);
        const expression = expressions?.get(position);
        return expression === undefined ? "DEFAULT" : this.assignedValue(expression, column);
      }),
    );
  }

  protected insertQuery({ columns }: InsertNode, query: QueryNode): string {
    // SQL text has its columns in an order of its own; they are found by name.
    const select = query.kind === "text" ? this.rewritable(query) : query;
    return this.query(select, { convert: (sql, node, i) => this.assigned(sql, node, columns[i]!) });
  }

  /** A database finds an index by its definition, so that is written as in DDL, with literals. */
  #conflictTarget({ target, index }: ConflictNode, table: TableInfo): string {
    if (index === undefined) return target.length === 0 ? "" : ` ${this.columnList(target)}`;
    const writer = this.inlineWriter();
    return writer.inTable(table, "an index", () => {
      const keys = index.keys.map(({ operand }) =>
        operand.kind === "column" ? writer.value(operand) : `(${writer.value(operand)})`,
      );
      return ` (${keys.join(", ")})${clause("WHERE", index.where ? writer.indexCondition(index.where) : "")}`;
    });
  }

  protected conflict(conflict: ConflictNode, node: InsertNode): string {
    const { set, where } = conflict;
    const on = ` ON CONFLICT${this.#conflictTarget(conflict, node.target.table)}`;
    if (set.length === 0) return `${on} DO NOTHING`;
    const assignments = this.assignments(set);
    this.scope.clause = "WHERE";
    const conditions = [node.target.filter, where].filter((condition) => condition !== undefined);
    return `${on} DO UPDATE${clause("SET", assignments)}${clause("WHERE", this.conditions(conditions))}`;
  }

  protected changeParts(node: UpdateNode | DeleteNode): ChangeParts {
    const target = this.target(node.target);
    const from = this.from(node.from, []);
    this.scope.clause = "WHERE";
    const filters = node.target.filter === undefined ? from.filters : [node.target.filter, ...from.filters];
    return { target, from: from.sql, where: this.conditions([...filters, ...node.where]) };
  }

  protected update(node: UpdateNode): string {
    const { target, from, where } = this.changeParts(node);
    const set = clause("SET", this.assignments(node.set));
    return `UPDATE ${target}${set}${clause("FROM", from)}${clause("WHERE", where)}${this.returning(node)}`;
  }

  /** The other tables go into EXISTS, which every database takes. */
  protected delete(node: DeleteNode): string {
    const { target, from, where } = this.changeParts(node);
    const condition = from === "" ? where : `EXISTS (SELECT 1 FROM ${from}${clause("WHERE", where)})`;
    return `DELETE FROM ${target}${clause("WHERE", condition)}${this.returning(node)}`;
  }

  /** Another compiler of this kind, which writes values as literals. */
  protected inlineWriter(): this {
    return new (this.constructor as new (dialect: SqlDialect, inline: boolean) => this)(this.dialect, true);
  }
}
