import type { QualifiedName } from "../../lib/compiler/sql-dialect.ts";
import { Ddl } from "../../lib/ddl/ddl.ts";
import type {
  ColumnDescription,
  ForeignKeyDescription,
  IndexDescription,
  KeyDescription,
  TableDescription,
} from "../../lib/ddl/description.ts";
import { UsageError } from "../../lib/errors.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";

export class SqliteDdl extends Ddl {
  override readonly allowsForwardReferences = true;
  readonly listTables =
    "SELECT schema, name FROM pragma_table_list UNION ALL SELECT NULL, name FROM pragma_table_list WHERE schema = 'main'";

  protected typeName({ name, length, precision, scale, storage }: SqlType, { settings }: ColumnInfo): string {
    if (storage !== undefined)
      return typeof storage !== "string" ? "TEXT" : storage === "julianDay" ? "REAL" : "INTEGER";
    // Only a column declared exactly INTEGER is the rowid.
    if (settings.generated === true) return "INTEGER";
    if (name === "decimal") return precision === undefined ? "NUMERIC" : `NUMERIC(${precision}, ${scale})`;
    if (length !== undefined) return `VARCHAR(${length})`;
    return name === "double" ? "REAL" : name === "bytes" ? "BLOB" : name.toUpperCase();
  }

  /** AUTOINCREMENT keeps a deleted row's key from being given out again, as on other databases. */
  protected generated({ name }: ColumnDescription, { name: table, primaryKey }: TableDescription): string {
    if (primaryKey?.columns.length === 1 && primaryKey.columns[0] === name) {
      return `CONSTRAINT ${this.name(primaryKey.name)} PRIMARY KEY AUTOINCREMENT`;
    }
    throw new UsageError(`SQLite numbers only a table's sole primary key column, which ${table}.${name} is not`);
  }

  protected override primaryKey(key: KeyDescription, table: TableDescription): string[] {
    return table.columns.some(({ generated }) => generated) ? [] : super.primaryKey(key, table);
  }

  override createTable(table: TableDescription): string[] {
    if (table.provider === undefined) return super.createTable(table);
    return [
      `CREATE VIRTUAL TABLE ${this.writer.qualifiedName(table)} USING ${table.provider}(${table.modifiers ?? ""})`,
    ];
  }

  /** A schema is an attached database, which a "connect" listener attaches. */
  override createSchema(): string[] {
    return [];
  }

  protected override foreignKey(key: ForeignKeyDescription, table: QualifiedName): string {
    if (key.target.schema !== table.schema) {
      throw new UsageError(`The foreign key '${key.name}' leads to another schema, which SQLite does not allow`);
    }
    return super.foreignKey({ ...key, target: { name: key.target.name } }, table);
  }

  protected override indexHead(
    { schema, name: table }: QualifiedName,
    { name, unique, method }: IndexDescription,
  ): string {
    if (method !== undefined) throw new UsageError(`SQLite has no index methods, but '${name}' asks for ${method}`);
    return `${unique ? "UNIQUE " : ""}INDEX ${this.writer.qualifiedName({ schema, name })} ON ${this.name(table)}`;
  }

  /** Dropping a table first deletes its rows; with the checks deferred, the rows of a cycle are gone by the commit. */
  override dropTables(tables: readonly QualifiedName[], cycles: readonly unknown[]): string[] {
    return [...(cycles.length > 0 ? ["PRAGMA defer_foreign_keys = ON"] : []), ...super.dropTables(tables, [])];
  }
}
