import type { Compiler, CompilingDialect } from "../compiler/compiler.ts";
import type { QualifiedName } from "../compiler/sql-dialect.ts";
import { requireFeature } from "../compiler/sql-writer.ts";
import { UsageError } from "../errors.ts";
import type { SqlType, TypeDependency } from "../schema/sql-type.ts";
import type { ColumnInfo } from "../schema/table-info.ts";
import type {
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  IndexKeyDescription,
  KeyDescription,
  TableDescription,
  ViewDescription,
} from "./description.ts";

function spaced(clause: string | undefined): string {
  return clause === undefined ? "" : ` ${clause}`;
}

/** Writes DDL from descriptions. A dialect extends it and overrides what its database spells differently. */
export abstract class Ddl {
  readonly dialect: CompilingDialect;
  /** Quotes names and literals. */
  readonly writer: Compiler;
  /** Whether a failed statement undoes the DDL before it in the same transaction. */
  readonly isTransactional: boolean = true;
  /** Whether a foreign key may name a table that does not exist yet. If not, one in a cycle is added afterwards. */
  readonly allowsForwardReferences: boolean = false;
  /** Whether a column's type can list an enumeration's members. */
  readonly hasEnumColumns: boolean = false;

  constructor(dialect: CompilingDialect) {
    this.dialect = dialect;
    this.writer = dialect.createCompiler(true);
  }

  /** The dialect's own name for a built-in type. */
  protected abstract typeName(type: SqlType, column: ColumnInfo): string;
  /** What makes a column number its rows. */
  protected abstract generated(column: ColumnDescription, table: TableDescription): string;
  /** A query of the `schema` and `name` of every table and view; `schema` is also null for the default one. */
  abstract readonly listTables: string;

  columnType(column: ColumnInfo): string {
    const { type, label } = column;
    if (type.sqlName !== undefined) return type.sqlName;
    if (type.name === "nested" || type.name === "unknown")
      throw new UsageError(`${label} has no type to create it with`);
    return this.typeName(type, column);
  }

  protected name(name: string): string {
    return this.writer.identifier(name);
  }

  protected names(names: readonly string[]): string {
    return `(${names.map((name) => this.name(name)).join(", ")})`;
  }

  createSchema(name: string): string[] {
    return [`CREATE SCHEMA IF NOT EXISTS ${this.name(name)}`];
  }

  /** Creates what a column's type needs, unless it exists. */
  createDependency(dependency: TypeDependency): string[] {
    throw new UsageError(`${this.dialect.name} cannot create the ${dependency.kind} '${dependency.name}'`);
  }

  /** Drops what a column's type needed, if nothing else uses it. */
  dropDependency(_dependency: TypeDependency): string[] {
    return [];
  }

  /** The table with its constraints, and then its indexes and comments. */
  createTable(table: TableDescription): string[] {
    const items = [...table.columns.map((column) => this.column(column, table)), ...this.constraints(table)];
    return [
      `CREATE TABLE ${this.writer.qualifiedName(table)} (\n  ${items.join(",\n  ")}\n)${this.tableOptions(table)}`,
      ...table.indexes.map((index) => this.createIndex(table, index)),
      ...this.comments(table),
    ];
  }

  protected tableOptions({ modifiers }: TableDescription): string {
    return spaced(modifiers);
  }

  protected comments(_table: TableDescription): string[] {
    return [];
  }

  column(column: ColumnDescription, table: TableDescription): string {
    const parts = [this.name(column.name), column.type];
    if (column.collation !== undefined) parts.push(`COLLATE ${this.collation(column.collation)}`);
    if (column.computed !== undefined) parts.push(this.computed(column.computed));
    if (!column.nullable) parts.push("NOT NULL");
    if (column.default !== undefined) parts.push(`DEFAULT ${this.defaultValue(column.default, column)}`);
    if (column.generated === true) parts.push(this.generated(column, table));
    return parts.join(" ") + spaced(column.modifiers);
  }

  protected collation(name: string): string {
    return this.name(name);
  }

  protected computed({ expression, stored }: NonNullable<ColumnDescription["computed"]>): string {
    return `GENERATED ALWAYS AS (${expression}) ${stored ? "STORED" : "VIRTUAL"}`;
  }

  /** Anything but a plain literal needs parentheses on most databases. */
  protected defaultValue(sql: string, _column: ColumnDescription): string {
    const negative = /^\((-[\d.e+-]+)\)$/.exec(sql)?.[1];
    return negative ?? (/^(?:[\w.]+|'(?:[^']|'')*')$/.test(sql) ? sql : `(${sql})`);
  }

  protected constraints(table: TableDescription): string[] {
    return [
      ...(table.primaryKey === undefined ? [] : this.primaryKey(table.primaryKey, table)),
      ...table.uniques.map(({ name, columns }) => `CONSTRAINT ${this.name(name)} UNIQUE ${this.names(columns)}`),
      ...table.checks.map(({ name, expression }) => `CONSTRAINT ${this.name(name)} CHECK (${expression})`),
      ...table.foreignKeys.map((key) => this.foreignKey(key, table)),
    ];
  }

  protected primaryKey({ name, columns }: KeyDescription, _table: TableDescription): string[] {
    return [`CONSTRAINT ${this.name(name)} PRIMARY KEY ${this.names(columns)}`];
  }

  protected foreignKey(key: ForeignKeyDescription, _table: QualifiedName): string {
    if (key.deferred === true) requireFeature(this.dialect, "deferrableForeignKey");
    return (
      `CONSTRAINT ${this.name(key.name)} FOREIGN KEY ${this.names(key.columns)}` +
      ` REFERENCES ${this.writer.qualifiedName(key.target)} ${this.names(key.targetColumns)}` +
      (key.onDelete === undefined ? "" : ` ON DELETE ${key.onDelete.toUpperCase()}`) +
      (key.onUpdate === undefined ? "" : ` ON UPDATE ${key.onUpdate.toUpperCase()}`) +
      (key.deferred === true ? " DEFERRABLE INITIALLY DEFERRED" : "")
    );
  }

  addForeignKey(table: QualifiedName, key: ForeignKeyDescription): string {
    return `ALTER TABLE ${this.writer.qualifiedName(table)} ADD ${this.foreignKey(key, table)}`;
  }

  dropForeignKey(table: QualifiedName, name: string): string {
    return `ALTER TABLE ${this.writer.qualifiedName(table)} DROP CONSTRAINT ${this.name(name)}`;
  }

  createIndex(table: QualifiedName, index: IndexDescription): string {
    if (index.where !== undefined) requireFeature(this.dialect, "partialIndex");
    const keys = index.keys.map((key) => this.indexKey(key)).join(", ");
    const where = index.where === undefined ? "" : ` WHERE ${index.where}`;
    return `CREATE ${this.indexHead(table, index)} (${keys})${spaced(index.modifiers)}${where}`;
  }

  protected indexHead(table: QualifiedName, { name, unique, method }: IndexDescription): string {
    const using = method === undefined ? "" : ` USING ${method}`;
    return `${unique ? "UNIQUE " : ""}INDEX ${this.name(name)} ON ${this.writer.qualifiedName(table)}${using}`;
  }

  protected indexKey({ column, expression, descending, modifiers }: IndexKeyDescription): string {
    if (column === undefined) requireFeature(this.dialect, "expressionIndex");
    return `${column === undefined ? `(${expression})` : this.name(column)}${spaced(modifiers)}${descending ? " DESC" : ""}`;
  }

  createView(view: ViewDescription): string {
    if (view.materialized) requireFeature(this.dialect, "materializedView");
    return `CREATE ${view.materialized ? "MATERIALIZED " : ""}VIEW ${this.writer.qualifiedName(view)} AS ${view.query}`;
  }

  dropView(view: QualifiedName, materialized: boolean): string {
    return `DROP ${materialized ? "MATERIALIZED " : ""}VIEW ${this.writer.qualifiedName(view)}`;
  }

  /** Drops tables, listed with those that refer to others first. `cycles` has the keys that no order satisfies. */
  dropTables(tables: readonly QualifiedName[], cycles: readonly (readonly [QualifiedName, string])[]): string[] {
    return [
      ...cycles.map(([table, key]) => this.dropForeignKey(table, key)),
      ...tables.map((table) => `DROP TABLE ${this.writer.qualifiedName(table)}`),
    ];
  }
}
