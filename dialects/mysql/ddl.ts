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
import type { SqlType, TypeName } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import type { ExprNode } from "../../lib/schema/nodes.ts";

const NAMES: Partial<Record<TypeName, string>> = { integer: "INT", uuid: "CHAR(36)", time: "TIME(6)" };

/** An index cannot cover a whole TEXT or BLOB, so a column in a key gets this many characters or bytes. */
const KEY_LENGTH = 255;

const KEEPS_LENGTH = new Set(["lower", "upper", "trim", "concat", "replace", "coalesce", "nullIf"]);

/** Whether a key of an index is as long as the column may be. */
function hasLengthOf(key: ExprNode, column: ColumnInfo): boolean {
  if (key.kind === "column") return key.info === column;
  return key.kind === "operation" && KEEPS_LENGTH.has(key.name) && key.args.some((each) => hasLengthOf(each, column));
}

function isInKey(column: ColumnInfo): boolean {
  const { primaryKey, uniques, foreignKeys, indexes } = column.table;
  return (
    [primaryKey, ...uniques, ...foreignKeys].some((key) => key?.columns.includes(column)) ||
    indexes.some(
      ({ keys, method }) =>
        method?.toLowerCase() !== "fulltext" && keys.some(({ operand }) => hasLengthOf(operand, column)),
    )
  );
}

export class MysqlDdl extends Ddl {
  override readonly isTransactional = false;
  override readonly hasEnumColumns = true;
  readonly listTables =
    "SELECT table_schema AS `schema`, table_name AS name FROM information_schema.tables" +
    " UNION ALL SELECT NULL, table_name FROM information_schema.tables WHERE table_schema = DATABASE()";

  protected typeName({ name, length, values, precision, scale, asString }: SqlType, column: ColumnInfo): string {
    if (values !== undefined) return `ENUM(${values.map((value) => this.writer.string(value)).join(", ")})`;
    if (name === "text")
      return length !== undefined || isInKey(column) ? `VARCHAR(${length ?? KEY_LENGTH})` : "LONGTEXT";
    if (name === "bytes") return isInKey(column) ? `VARBINARY(${KEY_LENGTH})` : "LONGBLOB";
    // Unlike TIMESTAMP, DATETIME goes past 2038.
    if (name === "timestamp") return `DATETIME(${asString === true ? 6 : 3})`;
    if (name !== "decimal") return NAMES[name] ?? name.toUpperCase();
    if (precision === undefined)
      throw new UsageError(`${column.label} needs a precision and a scale on ${this.dialect.name}`);
    return `DECIMAL(${precision}, ${scale})`;
  }

  protected generated(): string {
    return "AUTO_INCREMENT";
  }

  /** MariaDB allows no NOT NULL on a computed column. */
  override column(column: ColumnDescription, table: TableDescription): string {
    const sql = super.column(column.computed === undefined ? column : { ...column, nullable: true }, table);
    return column.comment === undefined ? sql : `${sql} COMMENT ${this.writer.string(column.comment)}`;
  }

  /** MySQL takes a default for these types only as an expression. */
  protected override defaultValue(sql: string, column: ColumnDescription): string {
    return /TEXT|BLOB|JSON/i.test(column.type.split("(")[0]!) ? `(${sql})` : super.defaultValue(sql, column);
  }

  protected override primaryKey({ columns }: KeyDescription): string[] {
    return [`PRIMARY KEY ${this.names(columns)}`];
  }

  protected override tableOptions({ comment }: TableDescription): string {
    return ` DEFAULT CHARSET = utf8mb4${comment === undefined ? "" : ` COMMENT = ${this.writer.string(comment)}`}`;
  }

  protected override indexHead(table: QualifiedName, { name, unique, method }: IndexDescription): string {
    const isKind = /^(fulltext|spatial)$/i.test(method ?? "");
    const kind = isKind ? `${method!.toUpperCase()} ` : unique ? "UNIQUE " : "";
    return `${kind}INDEX ${this.name(name)}${method === undefined || isKind ? "" : ` USING ${method}`} ON ${this.writer.qualifiedName(table)}`;
  }

  /** A target without a database is looked for beside the table, not in the default database. */
  protected override foreignKey(key: ForeignKeyDescription, table: QualifiedName): string {
    if (table.schema === undefined || key.target.schema !== undefined) return super.foreignKey(key, table);
    throw new UsageError(
      `The foreign key '${key.name}' leads out of '${table.schema}', so ${this.dialect.name} needs the name of its target's database; define '${key.target.name}' with schema()`,
    );
  }

  override dropForeignKey(table: QualifiedName, name: string): string {
    return `ALTER TABLE ${this.writer.qualifiedName(table)} DROP FOREIGN KEY ${this.name(name)}`;
  }
}
