import type { QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import { clause } from "../../lib/compiler/select-compiler.ts";
import { UsageError } from "../../lib/errors.ts";
import type {
  Assignment,
  ConflictNode,
  CteNode,
  DeleteNode,
  InsertNode,
  QueryNode,
  RowsNode,
  TableNode,
  UpdateNode,
  WriteNode,
} from "../../lib/schema/nodes.ts";
import type { ColumnInfo, TableInfo } from "../../lib/schema/table-info.ts";
import { MysqlQueryCompiler, NO_LIMIT } from "./query-compiler.ts";

/** The writes of MySQL 8, in forms that MariaDB takes too. */
export class MysqlCompiler extends MysqlQueryCompiler {
  protected override readonly defaultRow = "() VALUES ()";
  protected override readonly excludedName = undefined;
  /** Whether a subquery may read the table that an UPDATE or DELETE changes. */
  protected readonly readsChangedTable: boolean = false;
  #changed: TableInfo | undefined;
  /** WITH cannot start a write, so each query directly inside one has its own. */
  #isInWrite = false;

  protected override write(node: WriteNode): string {
    this.#isInWrite = true;
    if ("where" in node) this.noteRequired(node.where);
    // The rows of an INSERT are compiled before its target.
    else if (node.kind === "insert" && node.rows.kind === "rows") this.#changed = node.target.table;
    return super.write(node);
  }

  #withOwnCtes(compile: () => string): string {
    if (!this.#isInWrite) return compile();
    this.#isInWrite = false;
    const sql = this.withCtes(compile);
    this.#isInWrite = true;
    return sql;
  }

  override query(node: QueryNode, options?: QueryOptions): string {
    return this.#withOwnCtes(() => super.query(node, options));
  }

  protected override nested(query: QueryNode): string {
    return this.#isInWrite ? `(${this.#withOwnCtes(() => `SELECT ${super.nested(query)}`)})` : super.nested(query);
  }

  protected override cte(node: CteNode): string {
    if (!this.#isInWrite) return super.cte(node);
    const rows = this.#withOwnCtes(() => this.within(undefined, () => `SELECT * FROM ${super.cte(node)}`));
    return `(${rows}) AS ${this.identifier(this.scope.add(node, node.name).qualifier)}`;
  }

  override target(node: TableNode): string {
    const sql = super.target(node);
    if (!this.readsChangedTable) this.#changed = node.table;
    return sql;
  }

  /** MySQL lets a subquery read the changed table only through a copy, which a LIMIT makes it take. */
  protected override table(node: TableNode, preferred?: string): string {
    if (node.table !== this.#changed || this.#isInWrite) return super.table(node, preferred);
    const { qualifier } = this.scope.add(node, node.name === node.table.qualifiedName ? node.table.name : node.name);
    return `(SELECT * FROM ${this.tableName(node.table)} LIMIT ${NO_LIMIT}) AS ${this.identifier(qualifier)}`;
  }

  /** A key of 0 is stored as it is, and DEFAULT would be one. It is NULL that asks for the next number. */
  protected override cells(node: InsertNode, rows: RowsNode): string[][] {
    const cells = super.cells(node, rows);
    const generated = node.columns.findIndex(({ settings }) => settings.generated);
    for (const row of generated < 0 ? [] : cells) if (row[generated] === "DEFAULT") row[generated] = "NULL";
    return cells;
  }

  protected override excluded({ name }: ColumnInfo): string {
    return `VALUES(${this.identifier(name)})`;
  }

  /** An assignment sees those before it, so each column is written only after all that read its old value. */
  #inSafeOrder(set: readonly Assignment[], target: TableNode): string[] {
    const entry = this.scope.own(target.name)!;
    this.scope.clause = "SET";
    const pending = set.map(({ column, value }) => ({
      column,
      name: this.qualifiedColumn(entry, column.name),
      value: this.assignedValue(value, column),
    }));
    const ordered: string[] = [];
    while (pending.length > 0) {
      const next = pending.findIndex((item) =>
        pending.every((other) => other === item || !other.value.includes(item.name)),
      );
      if (next < 0) {
        const labels = pending.map(({ column }) => column.label).join(", ");
        throw new UsageError(
          `${this.dialect.name} assigns one column after another, so ${labels} cannot be set from each other`,
        );
      }
      const { name, value } = pending.splice(next, 1)[0]!;
      ordered.push(`${name} = ${value}`);
    }
    return ordered;
  }

  /** Any unique key can cause the conflict: the statement cannot name one. INSERT IGNORE would hide other errors too. */
  protected override conflict({ set, where, target: key, index }: ConflictNode, { target }: InsertNode): string {
    if (index === undefined && key.length > 0 && !isUniqueKey(target.table, key)) {
      const labels = key.map(({ label }) => label).join(", ");
      throw new UsageError(`onConflict() names ${labels}, which the table does not declare as a unique key`);
    }
    if (where !== undefined || (target.filter !== undefined && set.length > 0)) this.require("upsertWhere");
    const unchanged = this.qualifiedColumn(
      this.scope.own(target.name)!,
      target.table.columns.find(({ settings }) => !settings.computed)!.name,
    );
    return clause(
      "ON DUPLICATE KEY UPDATE",
      set.length === 0 ? `${unchanged} = ${unchanged}` : this.#inSafeOrder(set, target),
    );
  }

  /** In an upsert, the query's own columns would be in scope beside the table's. */
  protected override insertQuery(node: InsertNode, query: QueryNode): string {
    if (node.conflict === undefined) return super.insertQuery(node, query);
    const names = node.columns.map((_, i) => `c${i}`);
    return `SELECT * FROM (${this.query(query.kind === "text" ? this.rewritable(query) : query, { names })}) AS new_rows`;
  }

  protected override update(node: UpdateNode): string {
    const { target, from, where } = this.changeParts(node);
    return `UPDATE ${target}${from && `, ${from}`}${clause("SET", this.#inSafeOrder(node.set, node.target))}${clause("WHERE", where)}${this.#limit(node)}`;
  }

  protected override takesLimit({ from }: UpdateNode | DeleteNode): boolean {
    return from.length === 0;
  }

  #limit({ orderBy = [], limit }: UpdateNode | DeleteNode): string {
    if (limit === undefined) return "";
    this.scope.clause = "the order of a write";
    return (
      clause(
        "ORDER BY",
        orderBy.map((key) => this.order(key)),
      ) + clause("LIMIT", this.value(limit))
    );
  }

  protected override explainKeywords(analyzes: boolean): string {
    return analyzes ? "EXPLAIN ANALYZE" : "EXPLAIN FORMAT=JSON";
  }

  protected override delete(node: DeleteNode): string {
    if (node.limit !== undefined)
      return super.delete({ ...node, returning: undefined }) + this.#limit(node) + this.returning(node);
    // A DELETE of several tables cannot have RETURNING.
    if (node.from.length === 0 || node.returning !== undefined) return super.delete(node);
    // MariaDB has MySQL's restriction in this form.
    this.#changed = node.target.table;
    const { target, from, where } = this.changeParts(node);
    return `DELETE FROM ${target} USING ${target}, ${from}${clause("WHERE", where)}`;
  }
}

/** Other databases refuse an upsert on columns that are not unique, where this one would add a duplicate. */
function isUniqueKey({ primaryKey, uniques, indexes }: TableInfo, columns: readonly ColumnInfo[]): boolean {
  const indexed = indexes
    .filter(({ unique }) => unique)
    .map(({ keys }) => keys.map(({ operand }) => (operand.kind === "column" ? operand.info : undefined)));
  const keys = [primaryKey?.columns ?? [], ...uniques.map((key) => key.columns), ...indexed];
  return keys.some((key) => key.length === columns.length && columns.every((column) => key.includes(column)));
}
