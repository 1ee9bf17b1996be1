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
import { MAX_PRECISION, typeName } from "./type-names.ts";

/** An index cannot have a column of unlimited length in its key, which may take this many bytes. */
const KEY_BYTES = 900;

function isInKey(column: ColumnInfo): boolean {
  const { primaryKey, uniques, foreignKeys, indexes } = column.table;
  const indexed = indexes.flatMap(({ keys }) => keys.map(({ operand }) => operand.kind === "column" && operand.info));
  return (
    [primaryKey, ...uniques, ...foreignKeys].some((key) => key?.columns.includes(column)) || indexed.includes(column)
  );
}

/** The column at the end of the chain of foreign keys that starts at this one. */
function referredTo(column: ColumnInfo, seen: readonly ColumnInfo[] = []): ColumnInfo {
  const key = column.table.foreignKeys.find(({ columns }) => columns.includes(column));
  if (key === undefined || seen.includes(column)) return column;
  return referredTo(key.targetColumns[key.columns.indexOf(column)]!, [...seen, column]);
}

/** The columns of a key that can be null. */
// The filter of an index cannot name a computed column, so the nulls of one count as equal.
export function nullableIn({ columns }: KeyDescription, table: TableDescription): string[] {
  return columns.filter((name) =>
    table.columns.some((column) => column.name === name && column.nullable && column.computed === undefined),
  );
}

/** The unique keys that are constraints, and those that are filtered indexes. */
export function splitUniques(
  keys: readonly KeyDescription[],
  table: TableDescription,
): [KeyDescription[], KeyDescription[]] {
  const filtered = keys.filter((key) => nullableIn(key, table).length > 0);
  return [keys.filter((key) => !filtered.includes(key)), filtered];
}

export class MssqlDdl extends Ddl {
  readonly listTables =
    "SELECT schema_name(schema_id) AS [schema], name FROM sys.objects WHERE type IN ('U', 'V')" +
    " UNION ALL SELECT NULL, name FROM sys.objects WHERE type IN ('U', 'V') AND schema_id = schema_id()";

  /** Text in a foreign key must have the very type and length of what it refers to. */
  override columnType(column: ColumnInfo): string {
    const { name, sqlName } = column.type;
    return super.columnType(name === "text" && sqlName === undefined ? referredTo(column) : column);
  }

  protected typeName(type: SqlType, column: ColumnInfo): string {
    const { name, length, values, precision = Infinity } = type;
    if (name === "decimal" && precision > MAX_PRECISION) {
      throw new UsageError(`${column.label} needs a precision of at most ${MAX_PRECISION} and a scale on SQL Server`);
    }
    if (name === "bytes" && isInKey(column)) return `varbinary(${KEY_BYTES})`;
    if (name !== "text" || length !== undefined || (values === undefined && !isInKey(column))) return typeName(type);
    return typeName(type.with({ length: Math.max(KEY_BYTES / 2, ...(values ?? []).map((value) => value.length)) }));
  }

  protected generated(): string {
    return "IDENTITY(1, 1)";
  }

  /** CREATE SCHEMA must be alone in its batch. */
  override createSchema(name: string): string[] {
    const create = this.writer.string(`CREATE SCHEMA ${this.name(name)}`);
    return [`IF schema_id(${this.writer.string(name)}) IS NULL EXEC (${create})`];
  }

  /** Whether a column is nullable unless it says so depends on settings, so it always says. */
  typedColumn({ name, type, collation, nullable }: ColumnDescription): string {
    return `${this.name(name)} ${type}${collation === undefined ? "" : ` COLLATE ${collation}`} ${nullable ? "NULL" : "NOT NULL"}`;
  }

  defaultClause(column: ColumnDescription): string[] {
    return column.default === undefined ? [] : [`DEFAULT ${this.defaultValue(column.default, column)}`];
  }

  /** A computed column has its expression's type. */
  override column(column: ColumnDescription): string {
    const { name, type, nullable, computed, modifiers, generated } = column;
    if (computed === undefined) {
      // A reflected column has its own seed and step among its modifiers.
      const numbering = generated === true && modifiers?.includes("IDENTITY") !== true ? this.generated() : [];
      return [this.typedColumn(column), this.defaultClause(column), numbering, modifiers ?? []].flat().join(" ");
    }
    const storage = computed.stored ? ` PERSISTED${nullable ? "" : " NOT NULL"}` : "";
    return `${this.name(name)} AS CAST(${computed.expression} AS ${type})${storage}`;
  }

  /** A table has one clustered index, which by default is that of its primary key. */
  override primaryKey({ name, columns }: KeyDescription, { indexes }: TableDescription): string[] {
    const isTaken = indexes.some(({ method = "" }) => /^clustered/i.test(method));
    return [`CONSTRAINT ${this.name(name)} PRIMARY KEY ${isTaken ? "NONCLUSTERED " : ""}${this.names(columns)}`];
  }

  override createTable(table: TableDescription): string[] {
    const [uniques, filtered] = splitUniques(table.uniques, table);
    return [...super.createTable({ ...table, uniques }), ...filtered.map((key) => this.uniqueUnlessNull(table, key))];
  }

  /** A UNIQUE constraint takes nulls for equal, which no other database does. An index can leave them out. */
  uniqueUnlessNull(table: TableDescription, key: KeyDescription): string {
    return this.createIndex(table, {
      name: key.name,
      keys: key.columns.map((column) => ({ column, descending: false })),
      unique: true,
      where: nullableIn(key, table)
        .map((column) => `${this.name(column)} IS NOT NULL`)
        .join(" AND "),
    });
  }

  /** No key is deferred here, so NO ACTION is RESTRICT. */
  protected override foreignKey(key: ForeignKeyDescription, table: QualifiedName): string {
    const [onDelete, onUpdate] = [key.onDelete, key.onUpdate].map((action) =>
      action === "restrict" ? undefined : action,
    );
    return super.foreignKey({ ...key, onDelete, onUpdate }, table);
  }

  protected override indexHead(table: QualifiedName, { name, unique, method }: IndexDescription): string {
    const kind = method === undefined ? "" : `${method.toUpperCase()} `;
    return `${unique ? "UNIQUE " : ""}${kind}INDEX ${this.name(name)} ON ${this.writer.qualifiedName(table)}`;
  }

  protected override comments(table: TableDescription): string[] {
    return [{ name: undefined, comment: table.comment }, ...table.columns].flatMap(({ name, comment }) =>
      comment === undefined ? [] : this.comment("add", table, name, comment),
    );
  }

  /** A comment is the extended property that Microsoft's tools show as the description. */
  comment(verb: "add" | "update" | "drop", table: QualifiedName, column: string | undefined, text?: string): string {
    const { writer } = this;
    const schema = table.schema === undefined ? "@schema" : writer.string(table.schema);
    const args = [
      "N'MS_Description'",
      ...(text === undefined ? [] : [writer.string(text)]),
      `N'SCHEMA', ${schema}, N'TABLE', ${writer.string(table.name)}`,
      ...(column === undefined ? [] : [`N'COLUMN', ${writer.string(column)}`]),
    ];
    const call = `EXEC sp_${verb}extendedproperty ${args.join(", ")}`;
    // An argument cannot be a function call.
    return table.schema === undefined ? `DECLARE @schema sysname = schema_name(); ${call}` : call;
  }
}
