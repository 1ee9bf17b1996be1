import type { ReferentialAction } from "../../types/column-def.ts";
import type { QualifiedName } from "../compiler/sql-dialect.ts";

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
  /** Where it is not the table's. Only reflection sets it, so that a column which is written again keeps it. */
  readonly collation?: string | undefined;
  /** Clauses that a definition cannot state, such as `ON UPDATE current_timestamp()`. Only reflection sets them. */
  readonly modifiers?: string | undefined;
}

export interface ConstraintName {
  readonly name: string;
  /** Nobody chose the name: Aludel made it up, or the database keeps none. It is then not compared. */
  readonly unnamed?: boolean | undefined;
}

export interface KeyDescription extends ConstraintName {
  readonly columns: readonly string[];
}

export interface ForeignKeyDescription extends KeyDescription {
  readonly target: QualifiedName;
  readonly targetColumns: readonly string[];
  readonly onDelete?: ReferentialAction | undefined;
  readonly onUpdate?: ReferentialAction | undefined;
  readonly deferred?: boolean | undefined;
}

export interface CheckDescription extends ConstraintName {
  readonly expression: string;
}

export interface IndexKeyDescription {
  /** A column's name, or else `expression` is set. */
  readonly column?: string | undefined;
  readonly expression?: string | undefined;
  readonly descending: boolean;
  readonly nulls?: "first" | "last" | undefined;
  /** What follows the key and a definition cannot state: a prefix length, a collation, an operator class. */
  readonly modifiers?: string | undefined;
}

export interface IndexDescription extends ConstraintName {
  readonly keys: readonly IndexKeyDescription[];
  readonly unique: boolean;
  readonly where?: string | undefined;
  readonly method?: string | undefined;
  /** What follows the keys and a definition cannot state, such as `INCLUDE (total)`. */
  readonly modifiers?: string | undefined;
  /** It is of a kind whose definition does state its modifiers, and those of its keys. */
  readonly statesModifiers?: boolean | undefined;
}

export interface TableDescription extends QualifiedName {
  readonly columns: readonly ColumnDescription[];
  readonly primaryKey: KeyDescription | undefined;
  readonly uniques: readonly KeyDescription[];
  readonly foreignKeys: readonly ForeignKeyDescription[];
  readonly checks: readonly CheckDescription[];
  readonly indexes: readonly IndexDescription[];
  /** What keeps the rows of a virtual or foreign table: its module or server. */
  readonly provider?: string | undefined;
  /** What follows the columns and a definition cannot state, such as `WITHOUT ROWID`; of a virtual table, its module's arguments. */
  readonly modifiers?: string | undefined;
  readonly comment?: string | undefined;
}

export interface ViewDescription extends QualifiedName {
  readonly query: string;
  readonly materialized: boolean;
}
