import type { ReferentialAction } from "../../types/column-def.ts";
import type { QualifiedName } from "../compiler/sql-writer.ts";

// Plain data that says what is in a database, with types and expressions in that database's own SQL.
// DDL is written from these.

export interface ColumnDescription {
  readonly name: string;
  readonly type: string;
  readonly nullable: boolean;
  readonly default?: string | undefined;
  /** The database numbers the rows. */
  readonly generated?: boolean | undefined;
  readonly computed?: { readonly expression: string; readonly stored: boolean } | undefined;
  readonly comment?: string | undefined;
}

export interface KeyDescription {
  readonly name: string;
  readonly columns: readonly string[];
}

export interface ForeignKeyDescription extends KeyDescription {
  readonly target: QualifiedName;
  readonly targetColumns: readonly string[];
  readonly onDelete?: ReferentialAction | undefined;
  readonly onUpdate?: ReferentialAction | undefined;
  readonly deferred?: boolean | undefined;
}

export interface CheckDescription {
  readonly name: string;
  readonly expression: string;
}

export interface IndexKeyDescription {
  /** A column's name, or else `expression` is set. */
  readonly column?: string | undefined;
  readonly expression?: string | undefined;
  readonly descending: boolean;
  readonly nulls?: "first" | "last" | undefined;
}

export interface IndexDescription {
  readonly name: string;
  readonly keys: readonly IndexKeyDescription[];
  readonly unique: boolean;
  readonly where?: string | undefined;
  readonly method?: string | undefined;
}

export interface TableDescription extends QualifiedName {
  readonly columns: readonly ColumnDescription[];
  readonly primaryKey: KeyDescription | undefined;
  readonly uniques: readonly KeyDescription[];
  readonly foreignKeys: readonly ForeignKeyDescription[];
  readonly checks: readonly CheckDescription[];
  readonly indexes: readonly IndexDescription[];
  readonly comment?: string | undefined;
}

export interface ViewDescription extends QualifiedName {
  readonly query: string;
  readonly materialized: boolean;
}
