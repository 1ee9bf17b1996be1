// The catalogue's rows. Each query reads all objects of its kind at once.

export interface SchemaRow {
  readonly name: string;
  readonly isDefault: boolean;
}

export interface ObjectRow {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly isView: boolean;
  /** A view's whole CREATE statement, unless it is encrypted or hidden from the user. */
  readonly definition: string | null;
  readonly comment: string | null;
}

export interface TypeRow {
  readonly typeName: string;
  /** Only for a type that a user made. */
  readonly typeSchema: string | null;
  /** -1 for `max`. */
  readonly bytes: number;
  readonly digits: number;
  readonly scale: number;
  readonly nullable: boolean;
}

export interface ColumnRow extends TypeRow {
  readonly id: number;
  readonly name: string;
  /** Unless it is the database's. */
  readonly collation: string | null;
  /** The seed and the step. */
  readonly numbering: string | null;
  readonly fallback: string | null;
  readonly isComputed: boolean;
  readonly expression: string | null;
  readonly isStored: boolean | null;
  readonly isSparse: boolean;
  readonly comment: string | null;
}

export interface IndexRow {
  readonly id: number;
  readonly name: string;
  readonly kind: string;
  readonly isUnique: boolean;
  /** PK or UQ, for the index of a constraint. */
  readonly constraintType: string | null;
  readonly unnamed: boolean | null;
  readonly condition: string | null;
  readonly column: string;
  /** 0 for a column that is not in the key. */
  readonly position: number;
  readonly isIncluded: boolean;
  readonly descending: boolean;
}

export interface ForeignKeyRow {
  readonly id: number;
  readonly name: string;
  readonly unnamed: boolean;
  readonly column: string;
  /** Null where the user may not see the table. */
  readonly targetSchema: string | null;
  readonly target: string | null;
  readonly targetColumn: string;
  readonly onDelete: number;
  readonly onUpdate: number;
}

export interface CheckRow {
  readonly id: number;
  readonly name: string;
  readonly unnamed: boolean;
  readonly expression: string | null;
}

export interface PartitionRow {
  readonly id: number;
  readonly scheme: string;
  readonly column: string;
  readonly position: number;
  readonly bound: string | null;
}

export interface DomainRow extends TypeRow {
  readonly schema: string;
  readonly name: string;
}

function comment(object: string, column: string): string {
  return `(SELECT CAST(p.[value] AS nvarchar(max)) FROM sys.extended_properties AS p
    WHERE p.[class] = 1 AND p.major_id = ${object} AND p.minor_id = ${column} AND p.name = N'MS_Description') AS comment`;
}

/** From 16384 on are the schemas of the fixed roles. */
export const SCHEMAS = `
  SELECT name, CAST(iif(name = schema_name(), 1, 0) AS bit) AS isDefault FROM sys.schemas
  WHERE schema_id < 16384 AND name NOT IN (N'sys', N'INFORMATION_SCHEMA', N'guest') OR name = schema_name()`;

export const DOMAINS = `
  SELECT schema_name(t.schema_id) AS [schema], t.name, type_name(t.system_type_id) AS typeName, NULL AS typeSchema,
    t.max_length AS bytes, t.[precision] AS digits, t.scale, t.is_nullable AS nullable
  FROM sys.types AS t WHERE t.is_user_defined = 1 AND t.is_table_type = 0 AND t.is_assembly_type = 0`;

/** The queries of the tables and views in some schemas, which are given as a list of literals. */
export function objectQueries(
  schemas: string,
): Record<"objects" | "columns" | "indexes" | "foreignKeys" | "checks" | "partitions", string> {
  // Microsoft's tools mark the tables that they keep for themselves.
  const chosen = `o.[type] IN ('U', 'V') AND o.is_ms_shipped = 0 AND schema_name(o.schema_id) IN (${schemas})
    AND NOT EXISTS (SELECT 1 FROM sys.extended_properties AS p
      WHERE p.[class] = 1 AND p.major_id = o.object_id AND p.name = N'microsoft_database_tools_support')`;
  return {
    objects: `
      SELECT o.object_id AS id, schema_name(o.schema_id) AS [schema], o.name,
        CAST(iif(o.[type] = 'V', 1, 0) AS bit) AS isView, object_definition(o.object_id) AS definition,
        ${comment("o.object_id", "0")}
      FROM sys.objects AS o WHERE ${chosen}`,
    columns: `
      SELECT c.object_id AS id, c.name, coalesce(t.name, type_name(c.system_type_id), N'sql_variant') AS typeName,
        iif(t.is_user_defined = 1, schema_name(t.schema_id), NULL) AS typeSchema,
        c.max_length AS bytes, c.[precision] AS digits, c.scale, c.is_nullable AS nullable,
        nullif(c.collation_name, CAST(databasepropertyex(db_name(), 'Collation') AS nvarchar(128))) AS [collation],
        CAST(i.seed_value AS nvarchar(40)) + N', ' + CAST(i.increment_value AS nvarchar(40)) AS numbering,
        d.definition AS fallback, c.is_computed AS isComputed, e.definition AS expression, e.is_persisted AS isStored,
        c.is_sparse AS isSparse, ${comment("c.object_id", "c.column_id")}
      FROM sys.columns AS c JOIN sys.objects AS o ON o.object_id = c.object_id
      LEFT JOIN sys.types AS t ON t.user_type_id = c.user_type_id
      LEFT JOIN sys.identity_columns AS i ON i.object_id = c.object_id AND i.column_id = c.column_id
      LEFT JOIN sys.computed_columns AS e ON e.object_id = c.object_id AND e.column_id = c.column_id
      LEFT JOIN sys.default_constraints AS d ON d.object_id = c.default_object_id
      WHERE ${chosen} ORDER BY c.column_id`,
    indexes: `
      SELECT i.object_id AS id, i.name, i.type_desc AS kind, i.is_unique AS isUnique, k.[type] AS constraintType,
        k.is_system_named AS unnamed, i.filter_definition AS condition, col_name(c.object_id, c.column_id) AS [column],
        c.key_ordinal AS position, c.is_included_column AS isIncluded, c.is_descending_key AS descending
      FROM sys.indexes AS i JOIN sys.objects AS o ON o.object_id = i.object_id
      JOIN sys.index_columns AS c ON c.object_id = i.object_id AND c.index_id = i.index_id
      LEFT JOIN sys.key_constraints AS k ON k.parent_object_id = i.object_id AND k.unique_index_id = i.index_id
      WHERE ${chosen} AND i.index_id > 0 AND i.is_hypothetical = 0 ORDER BY c.key_ordinal, c.index_column_id`,
    foreignKeys: `
      SELECT k.parent_object_id AS id, k.name, k.is_system_named AS unnamed,
        col_name(c.parent_object_id, c.parent_column_id) AS [column],
        object_schema_name(k.referenced_object_id) AS targetSchema, object_name(k.referenced_object_id) AS [target],
        col_name(c.referenced_object_id, c.referenced_column_id) AS targetColumn,
        k.delete_referential_action AS onDelete, k.update_referential_action AS onUpdate
      FROM sys.foreign_keys AS k JOIN sys.objects AS o ON o.object_id = k.parent_object_id
      JOIN sys.foreign_key_columns AS c ON c.constraint_object_id = k.object_id
      WHERE ${chosen} ORDER BY c.constraint_column_id`,
    checks: `
      SELECT k.parent_object_id AS id, k.name, k.is_system_named AS unnamed, k.definition AS expression
      FROM sys.check_constraints AS k JOIN sys.objects AS o ON o.object_id = k.parent_object_id WHERE ${chosen}`,
    partitions: `
      SELECT i.object_id AS id, s.name AS [scheme], col_name(c.object_id, c.column_id) AS [column],
        p.partition_number AS position,
        iif(f.boundary_value_on_right = 1, N'< ', N'<= ') + CONVERT(nvarchar(4000), v.[value], 126) AS bound
      FROM sys.indexes AS i JOIN sys.objects AS o ON o.object_id = i.object_id
      JOIN sys.partition_schemes AS s ON s.data_space_id = i.data_space_id
      JOIN sys.partition_functions AS f ON f.function_id = s.function_id
      JOIN sys.index_columns AS c ON c.object_id = i.object_id AND c.index_id = i.index_id AND c.partition_ordinal = 1
      JOIN sys.partitions AS p ON p.object_id = i.object_id AND p.index_id = i.index_id
      LEFT JOIN sys.partition_range_values AS v ON v.function_id = f.function_id AND v.boundary_id = p.partition_number
      WHERE ${chosen} AND i.index_id <= 1 ORDER BY p.partition_number`,
  };
}
