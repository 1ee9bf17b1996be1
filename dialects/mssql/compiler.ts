import type { QueryOptions } from "../../lib/compiler/expression-compiler.ts";
import { clause } from "../../lib/compiler/select-compiler.ts";
import { toStored } from "../../lib/schema/canonical.ts";
import { freeName } from "../../lib/schema/names.ts";
import type {
  ConflictNode,
  DeleteNode,
  ExprNode,
  InsertNode,
  QueryNode,
  RowsNode,
  StatementNode,
  UpdateNode,
  WriteNode,
} from "../../lib/schema/nodes.ts";
import type { ColumnInfo, TableInfo } from "../../lib/schema/table-info.ts";
import { nodeOf } from "../../lib/sql/brands.ts";
import { substitute } from "../../lib/sql/substitute.ts";
import { ANY_ORDER } from "./expression-compiler.ts";
import { MssqlQueryCompiler } from "./query-compiler.ts";
import { roomyTypeName } from "./type-names.ts";

const RETURNED = "@returned";

/** The columns of the table that `returning` needs. SQL text in it may name any. */
function outputColumns({ target, returning }: WriteNode): readonly ColumnInfo[] {
  const columns = returning!.columns.map((node) => (node.kind === "column" ? node.info : undefined));
  return target.table.columns.filter((column) => columns.includes(column) || columns.includes(undefined));
}

function isGenerated({ settings }: ColumnInfo): boolean {
  return settings.generated === true;
}

function insertedColumns(node: WriteNode): readonly ColumnInfo[] {
  if (node.kind !== "merge") return node.kind === "insert" ? node.columns : [];
  return node.actions.flatMap(({ action, set }) => (action === "insert" ? set.map(({ column }) => column) : []));
}

/** The keys on which an upsert that names none can meet a row. */
function uniqueKeys({ primaryKey, uniques, indexes }: TableInfo): (readonly ColumnInfo[])[] {
  const indexed = indexes
    .filter(({ unique, where }) => unique && where === undefined)
    .map(({ keys }) => keys.map(({ operand }) => (operand.kind === "column" ? operand.info : undefined)))
    .filter((columns): columns is ColumnInfo[] => !columns.includes(undefined));
  return [...[primaryKey ?? [], uniques].flat().map(({ columns }) => columns), ...indexed];
}

/** The writes of T-SQL. */
export class MssqlCompiler extends MssqlQueryCompiler {
  /** The columns that the rows of an upsert give. */
  #given: readonly ColumnInfo[] = [];

  override statement(node: StatementNode): string {
    const sql = this.#withoutRecursionLimit(() => super.statement(node));
    if (!("target" in node)) return sql;
    const batch = [sql];
    if (insertedColumns(node).some(isGenerated)) {
      const setting = `SET IDENTITY_INSERT ${this.tableName(node.target.table)}`;
      batch.unshift(`${setting} ON`);
      batch.push(`${setting} OFF`);
    }
    if (node.returning !== undefined) {
      batch.unshift(this.#declareReturned(node));
      batch.push(this.#withoutRecursionLimit(() => this.withCtes(() => this.#selectReturned(node))));
    }
    // MERGE alone must end with a semicolon.
    return `${batch.join("; ")}${node.kind === "merge" || (node.kind === "insert" && node.conflict !== undefined) ? ";" : ""}`;
  }

  /** By default, recursion fails at its 101st level. */
  #withoutRecursionLimit(compile: () => string): string {
    this.isRecursive = false;
    const sql = compile();
    return this.isRecursive ? `${sql} OPTION (MAXRECURSION 0)` : sql;
  }

  /** A plain OUTPUT fails on a table that has a trigger, and can hold no subquery. So its rows go through a variable. */
  protected override returning(node: WriteNode): string {
    if (node.returning === undefined) return "";
    const row = node.kind === "delete" ? "deleted" : "inserted";
    return ` OUTPUT ${this.#listed(outputColumns(node), `${row}.`)} INTO ${RETURNED}`;
  }

  #declareReturned(node: WriteNode): string {
    const columns = outputColumns(node).map(({ name, type }) => {
      const keepsOwnScale = type.name === "decimal" && type.scale === undefined;
      return `${this.identifier(name)} ${keepsOwnScale ? "sql_variant" : roomyTypeName(type)}`;
    });
    return `DECLARE ${RETURNED} TABLE (${columns.join(", ")})`;
  }

  #selectReturned(node: WriteNode): string {
    const columns = this.returnedColumns(node);
    const { qualifier } = this.within(undefined, (scope) => scope.add(node.target, node.target.table.name));
    return `SELECT ${columns.join(", ")} FROM ${RETURNED} AS ${this.identifier(qualifier)}`;
  }

  #listed(columns: readonly ColumnInfo[], prefix = ""): string {
    return columns.map(({ name }) => prefix + this.identifier(name)).join(", ");
  }

  /** A name for a column of our own, beside those of the table. */
  #extraColumn({ target }: InsertNode, name: string): string {
    const isTaken = (candidate: string): boolean =>
      target.table.columns.some((column) => column.name.toLowerCase() === candidate);
    return this.identifier(freeName(name, isTaken));
  }

  /** The rows as a table with the name `alias`, each with its position in the column `counter`. */
  #countedRows(node: InsertNode, rows: RowsNode, alias: string, counter: string): string {
    const values = this.cells(node, rows).map((cells, i) => `(${[...cells, i].join(", ")})`);
    const names = [...node.columns.map(({ name }) => this.identifier(name)), counter];
    return `(VALUES ${values.join(", ")}) AS ${alias} (${names.join(", ")})`;
  }

  /** The server numbers rows in their order only for INSERT .. SELECT .. ORDER BY. */
  protected override values(node: InsertNode, rows: RowsNode): string {
    const isNumbered = node.target.table.columns.some(isGenerated) && !node.columns.some(isGenerated);
    if (rows.count === 1 || !isNumbered) return super.values(node, rows);
    const counter = this.#extraColumn(node, "position");
    return `SELECT ${this.#listed(node.columns)} FROM ${this.#countedRows(node, rows, "[rows]", counter)} ORDER BY ${counter}`;
  }

  protected override insertQuery({ columns }: InsertNode, query: QueryNode): string {
    const convert: QueryOptions["convert"] = (sql, node, i) => this.assigned(sql, node, columns[i]!);
    return this.sortedQuery(query, { convert }, true);
  }

  protected override insert(node: InsertNode): string {
    if (node.conflict !== undefined) return this.#merge(node, node.conflict);
    const rows = node.rows.kind === "rows" ? this.values(node, node.rows) : this.insertQuery(node, node.rows);
    const columns = node.columns.length === 0 ? "" : ` ${this.columnList(node.columns)}`;
    return `INSERT INTO ${this.target(node.target)}${columns}${this.returning(node)} ${rows}`;
  }

  /** HOLDLOCK keeps a key that was not found from being inserted by another, and UPDLOCK makes that other wait. */
  #merge(node: InsertNode, { target, index, set, where }: ConflictNode): string {
    const { columns } = node;
    this.#given = columns;
    const { table } = node.target;
    const canMatch = (column: ColumnInfo): boolean => columns.includes(column) || column.settings.default !== undefined;
    const keys = (target.length > 0 ? [target] : uniqueKeys(table)).filter((key) => key.every(canMatch));
    if (index?.keys.some(({ operand }) => operand.kind !== "column") === true) this.require("expressionIndex");
    const covered = index?.where;
    const once = set.length === 0 && keys.length === 1 && covered === undefined ? keys[0] : undefined;
    const { source, isNew } = this.#mergeSource(node, once);

    this.target(node.target);
    const entry = this.scope.own(node.target.name)!;
    const alias = entry.qualifier === table.name ? "" : ` AS ${this.identifier(entry.qualifier)}`;
    const sides = [
      (column: ColumnInfo): string => this.qualifiedColumn(entry, column.name),
      (column: ColumnInfo): string => this.excluded(column),
    ] as const;
    const areCovered = covered === undefined ? [] : sides.map((side) => this.#covers(covered, side));
    const matches = keys.map((key) =>
      [...key.map((column) => `${sides[0](column)} = ${sides[1](column)}`), ...areCovered].join(" AND "),
    );
    const assignments = clause("THEN UPDATE SET", this.assignments(set));
    this.scope.clause = "WHERE";
    const condition = this.conditions([node.target.filter, where].filter((part) => part !== undefined));
    const inserted = `${this.columnList(columns)} VALUES (${this.#listed(columns, "[excluded].")})`;
    return (
      `MERGE INTO ${this.tableName(table)} WITH (UPDLOCK, HOLDLOCK)${alias}` +
      ` USING ${source} ON ${matches.join(" OR ") || "1 = 0"}` +
      (assignments && ` WHEN MATCHED${condition && ` AND (${condition})`}${assignments}`) +
      ` WHEN NOT MATCHED${isNew && ` AND (${isNew})`} THEN INSERT ${columns.length === 0 ? this.defaultRow : inserted}` +
      this.returning(node)
    );
  }

  /** The condition of a partial index, on the row whose columns `side` gives. */
  #covers(condition: ExprNode, side: (column: ColumnInfo) => string): string {
    const onSide = substitute(condition, ({ info, type }) => ({
      kind: "raw",
      strings: [side(info!)],
      parts: [],
      type,
    }));
    const writer = this.inlineWriter();
    return `(${writer.condition(onSide)})`;
  }

  /** MERGE does not see the rows that it inserts, so of those that share the key `once`, all but the first are skipped. */
  #mergeSource(node: InsertNode, once: readonly ColumnInfo[] | undefined): { source: string; isNew: string } {
    const { rows, columns } = node;
    const counter = this.#extraColumn(node, "position");
    const source =
      rows.kind === "rows"
        ? this.#countedRows(node, rows, "[excluded]", counter)
        : `(${this.query(this.rewritable(rows), {
            names: columns.map(({ name }) => name),
            convert: (sql, column, i) => this.assigned(sql, column, columns[i]!),
          })}) AS [excluded]`;
    if (once?.every((column) => columns.includes(column)) !== true || (rows.kind === "rows" && rows.count === 1)) {
      return { source, isNew: "" };
    }
    const turn = this.#extraColumn(node, "turn");
    const window = `PARTITION BY ${this.#listed(once)} ORDER BY ${rows.kind === "rows" ? counter : ANY_ORDER}`;
    const nulls = once.filter(({ nullable }) => nullable).map((column) => `${this.excluded(column)} IS NULL`);
    return {
      source: `(SELECT *, row_number() OVER (${window}) AS ${turn} FROM ${source}) AS [excluded]`,
      isNew: [`[excluded].${turn} = 1`, ...nulls].join(" OR "),
    };
  }

  /** A column that the rows leave out has the value that the INSERT would have given it. */
  protected override excluded(column: ColumnInfo): string {
    const { name, type, nullable, label, settings } = column;
    if (this.#given.includes(column)) return `[excluded].${this.identifier(name)}`;
    if (settings.default === undefined) return this.typedNull(type);
    const writer = this.inlineWriter();
    const node = nodeOf(settings.default);
    if (node !== undefined) return writer.operand(node);
    return `CAST(${writer.literal(toStored(type, nullable, settings.default, label), type, label)} AS ${roomyTypeName(type)})`;
  }

  /** Only in FROM can the changed table have an alias, or be joined. */
  #change(verb: string, node: UpdateNode | DeleteNode): string {
    const { target, from, where } = this.changeParts(node);
    const set = node.kind === "update" ? clause("SET", this.assignments(node.set)) : "";
    const { qualifier } = this.scope.own(node.target.name)!;
    const isAliased = qualifier !== node.target.table.name;
    const sources = from === "" ? (isAliased ? target : "") : `${target}${this.separator(node.from[0]!)}${from}`;
    const changed = isAliased ? this.identifier(qualifier) : target;
    return `${verb} ${changed}${set}${this.returning(node)}${clause("FROM", sources)}${clause("WHERE", where)}`;
  }

  protected override update(node: UpdateNode): string {
    return this.#change("UPDATE", node);
  }

  protected override delete(node: DeleteNode): string {
    return this.#change("DELETE FROM", node);
  }
}
