import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../../lib/for-orm/schema.ts";

/** A way by which the database carries a changed key of `source` into a table, through one foreign key or several. */
export interface Route {
  readonly source: TableInfo;
  readonly sourceColumns: readonly ColumnInfo[];
  /** The table's own column for each of those. */
  readonly columns: readonly ColumnInfo[];
}

const known = new WeakMap<TableInfo, readonly Route[]>();

function findRoutes(table: TableInfo, passed: readonly ForeignKeyInfo[], within = table.columns): Route[] {
  const keys = table.foreignKeys.filter(
    (key) =>
      key.onUpdate === "cascade" && !passed.includes(key) && key.columns.every((column) => within.includes(column)),
  );
  return keys.flatMap((key) => {
    const { target, targetColumns, columns } = key;
    const further = findRoutes(target, [...passed, key], targetColumns);
    return [
      { source: target, sourceColumns: targetColumns, columns },
      ...further.map((route) => ({
        ...route,
        columns: route.columns.map((own) => columns[targetColumns.indexOf(own)]!),
      })),
    ];
  });
}

/** The routes of ON UPDATE CASCADE into a table. Along one foreign key, the nearest source comes first. */
export function routesInto(table: TableInfo): readonly Route[] {
  return known.get(table) ?? known.set(table, findRoutes(table, [])).get(table)!;
}

/** Whether the database changes or deletes the referring rows by itself. */
export function acts(action: ForeignKeyInfo["onDelete"]): boolean {
  return action === "cascade" || action === "set null" || action === "set default";
}

/** Whether a key that `isFirst` picks starts a chain of foreign keys, each of which `carries`, that ends in `table`. */
export function follows(
  table: TableInfo,
  isFirst: (key: ForeignKeyInfo) => boolean,
  carries: (key: ForeignKeyInfo) => boolean,
): boolean {
  const tables = new Set([table]);
  for (const { foreignKeys } of tables) {
    if (foreignKeys.some(isFirst)) return true;
    for (const key of foreignKeys.filter(carries)) tables.add(key.target);
  }
  return false;
}

export function cascades({ onDelete }: ForeignKeyInfo): boolean {
  return onDelete === "cascade";
}

/** Whether deleting a row of one of `sources` can make the database delete rows of `table`. */
export function goesWith(table: TableInfo, sources: ReadonlySet<TableInfo>): boolean {
  return follows(table, (key) => cascades(key) && sources.has(key.target), cascades);
}
