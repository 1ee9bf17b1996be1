import type { QualifiedName } from "../../compiler/sql-dialect.ts";
import type { ColumnDescription, TableDescription, ViewDescription } from "../../ddl/description.ts";

// Plain data that says how one schema becomes another. It is symmetric, so the reverse is the same data swapped.

export type Aspect = "type" | "nullable" | "default" | "generated" | "computed" | "comment";

export interface ColumnChange {
  readonly before: ColumnDescription;
  readonly after: ColumnDescription;
  /** What differs in meaning. The rest may still be spelled differently. */
  readonly aspects: ReadonlySet<Aspect>;
}

/** Some of a table's parts. */
export type Parts = Pick<TableDescription, "columns" | "primaryKey" | "uniques" | "foreignKeys" | "checks" | "indexes">;

export interface TableChange {
  readonly before: TableDescription;
  readonly after: TableDescription;
  /** A constraint or index that changes, or stands in the way of a change, is both dropped and added. */
  readonly dropped: Parts;
  readonly added: Parts;
  readonly altered: readonly ColumnChange[];
  readonly changesComment: boolean;
}

export interface EnumType extends QualifiedName {
  readonly values: readonly string[];
}

export interface EnumChange {
  readonly before: EnumType;
  readonly after: EnumType;
}

/** Some of a schema's objects. Tables and views are each after those that they need. */
export interface Objects {
  readonly schemas: readonly string[];
  readonly extensions: readonly string[];
  readonly enums: readonly EnumType[];
  readonly tables: readonly TableDescription[];
  readonly views: readonly ViewDescription[];
}

export interface SchemaChange {
  /** If not, `before` and `dropped` are what the database holds now; if so, `after` and `created` are. */
  readonly isReverse: boolean;
  /** A view that changes, or stands in the way of a change, is both dropped and created. */
  readonly dropped: Objects;
  readonly created: Objects;
  readonly tables: readonly TableChange[];
  readonly enums: readonly EnumChange[];
}

/** A new name for a table or, with `column`, for a column. Tables are renamed before columns. */
export interface Rename {
  readonly table: QualifiedName;
  readonly column?: string | undefined;
  readonly to: string;
}

export function reverseChange({ isReverse, dropped, created, tables, enums }: SchemaChange): SchemaChange {
  const swap = <T extends { before: unknown; after: unknown }>(pair: T): T => ({
    ...pair,
    before: pair.after,
    after: pair.before,
  });
  return {
    isReverse: !isReverse,
    dropped: created,
    created: dropped,
    tables: tables.map((table) => ({
      ...swap(table),
      dropped: table.added,
      added: table.dropped,
      altered: table.altered.map(swap),
    })),
    enums: enums.map(swap),
  };
}

export function reverseRenames(renames: readonly Rename[]): Rename[] {
  return renames
    .toReversed()
    .map(({ table, column, to }) =>
      column === undefined
        ? { table: { schema: table.schema, name: to }, to: table.name }
        : { table, column: to, to: column },
    );
}

export function labelOf({ schema, name }: QualifiedName, column?: string): string {
  return [schema, name, column].filter((part) => part !== undefined).join(".");
}

export function isSameName(a: QualifiedName, b: QualifiedName): boolean {
  return a.name === b.name && a.schema === b.schema;
}
