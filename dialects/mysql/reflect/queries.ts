// No query joins two tables of information_schema unless it must: the server would read one again for each row.

export interface Owned {
  readonly db: string;
  readonly owner: string;
}

export interface TableRow extends Owned {
  readonly kind: string;
  readonly comment: string | null;
}

export interface ViewRow extends Owned {
  /** Empty for a user who lacks SHOW VIEW. */
  readonly query: string | null;
}

export interface ColumnRow extends Owned {
  readonly name: string;
  readonly type: string;
  readonly nullable: "YES" | "NO";
  readonly fallback: string | null;
  readonly extra: string;
  readonly expression: string | null;
  readonly collation: string | null;
  readonly comment: string;
}

export interface IndexRow extends Owned {
  readonly name: string;
  readonly repeats: number | string;
  readonly method: string;
  readonly part: string | null;
  readonly expression: string | null;
  readonly prefix: number | string | null;
  readonly direction: string | null;
}

export interface ReferenceRow extends Owned {
  readonly name: string;
  readonly part: string;
  readonly targetDb: string;
  readonly target: string;
  readonly targetPart: string;
}

export interface RuleRow extends Owned {
  readonly name: string;
  readonly onDelete: string | undefined;
  readonly onUpdate: string | undefined;
}

export interface CheckRow extends Owned {
  readonly name: string;
  readonly expression: string;
  readonly level: string;
}

export interface PartitionRow extends Owned {
  readonly name: string;
  readonly method: string;
  readonly expression: string | null;
  readonly bound: string | null;
}

export interface Rows {
  tables: TableRow & { readonly collation: string | null };
  views: ViewRow;
  columns: ColumnRow;
  indexes: IndexRow;
  references: ReferenceRow;
  rules: RuleRow;
  checks: CheckRow;
  partitions: PartitionRow;
}

/** `schemas` is an SQL list of strings. */
export function queriesFor(schemas: string, isMariadb: boolean): Record<keyof Rows, string> {
  const from = (table: string, columns: string, rest = "", schema = "table_schema"): string =>
    `SELECT ${schema} AS db, table_name AS owner, ${columns} FROM information_schema.${table} WHERE ${schema} IN (${schemas}) ${rest}`;
  return {
    tables: from(
      "tables",
      "table_type AS kind, table_comment AS comment, table_collation AS `collation`",
      "AND table_type NOT IN ('SEQUENCE', 'TEMPORARY')",
    ),
    views: from("views", "view_definition AS query"),
    columns: from(
      "columns",
      `column_name AS name, column_type AS type, is_nullable AS nullable, column_default AS fallback, extra AS extra,
       generation_expression AS expression, collation_name AS \`collation\`, column_comment AS comment`,
      "ORDER BY ordinal_position",
    ),
    indexes: from(
      "statistics",
      `index_name AS name, non_unique AS repeats, index_type AS method, column_name AS part, sub_part AS prefix,
       \`collation\` AS direction, ${isMariadb ? "NULL" : "expression"} AS expression`,
      "ORDER BY seq_in_index",
    ),
    references: from(
      "key_column_usage",
      `constraint_name AS name, column_name AS part, referenced_table_schema AS targetDb,
       referenced_table_name AS target, referenced_column_name AS targetPart`,
      "AND referenced_table_name IS NOT NULL ORDER BY ordinal_position",
    ),
    rules: from(
      "referential_constraints",
      "constraint_name AS name, delete_rule AS onDelete, update_rule AS onUpdate",
      "",
      "constraint_schema",
    ),
    checks: from(
      isMariadb
        ? "check_constraints"
        : "check_constraints JOIN information_schema.table_constraints USING (constraint_schema, constraint_name)",
      `constraint_name AS name, check_clause AS expression, ${isMariadb ? "level" : "'Table'"} AS level`,
      isMariadb ? "" : "AND constraint_type = 'CHECK'",
      "constraint_schema",
    ),
    partitions: from(
      "partitions",
      "partition_name AS name, partition_method AS method, partition_expression AS expression, partition_description AS bound",
      "AND partition_name IS NOT NULL AND COALESCE(subpartition_ordinal_position, 1) = 1 ORDER BY partition_ordinal_position",
    ),
  };
}

/**
 * MariaDB writes the SQL in its catalogue by the reader's mode, such as with "name" under ANSI_QUOTES. The one mode that
 * stays decides which views can be read.
 */
export function inPlainMode(query: string): string {
  return `/*M! SET STATEMENT sql_mode = IF(@@sql_mode LIKE '%ONLY_FULL_GROUP_BY%', 'ONLY_FULL_GROUP_BY', '') FOR */ ${query}`;
}
