import { checkName, settingsOf, TableInfo, type ColumnInfo } from "../../lib/for-orm/schema.ts";
import { SourceObject } from "../../lib/for-orm/sql.ts";
import type { ColumnDefs } from "../../types/column-def.ts";
import type { Reflected } from "../../types/orm/model.ts";
import type { Table } from "../../types/table.ts";

/** For each table that is declared in part, the whole one, once it has been read from the database. */
const wholeTables = new WeakMap<TableInfo, TableInfo | undefined>();

/**
 * A table that is declared by its name and the columns that you want typed. `reflectClasses()` reads the rest, and its keys,
 * from the database. Write a table of another schema as `{ schema: "billing" }`.
 */
export function reflected<
  Name extends string,
  D extends ColumnDefs = Record<never, never>,
  const Schema extends string = never,
>(
  name: Name,
  columns?: D,
  options?: { readonly schema?: Schema },
): NoInfer<Table<[Schema] extends [never] ? Name : `${Schema}.${Name}`, D, Reflected>> {
  const settings = Object.entries(columns ?? {}).map(([key, column]) => [key, settingsOf(column, `${name}.${key}`)]);
  const table = new TableInfo(
    options?.schema,
    checkName(name, "A table's name"),
    settings as ConstructorParameters<typeof TableInfo>[2],
  );
  wholeTables.set(table, undefined);
  const { qualifiedName, columns: declared } = table;
  const from = { kind: "table", name: qualifiedName, table, filter: undefined } as const;
  return new SourceObject(
    from,
    declared.map(({ key }) => key),
    declared.map((column) => column.nodeIn(qualifiedName)),
  ) as never;
}

export function awaitsReflection(table: TableInfo): boolean {
  return wholeTables.has(table) && wholeTables.get(table) === undefined;
}

export function setWholeTable(partial: TableInfo, whole: TableInfo): void {
  wholeTables.set(partial, whole);
}

export function wholeTable(table: TableInfo): TableInfo {
  return wholeTables.get(table) ?? table;
}

export function wholeColumn(column: ColumnInfo): ColumnInfo {
  return wholeTables.get(column.table)?.column(column.key) ?? column;
}
