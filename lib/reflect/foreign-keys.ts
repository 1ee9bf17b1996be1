import type { ForeignKeyDescription } from "../ddl/description.ts";
import { settingsOf } from "../schema/column-def.ts";
import { areComparable, type SqlType } from "../schema/sql-type.ts";
import type { Catalog } from "./catalog.ts";
import { displayName, type ReflectedColumn, type ReflectedTable, type Snapshot } from "./snapshot.ts";

export function typeOfColumn(catalog: Catalog, snapshot: Snapshot, column: ReflectedColumn): SqlType {
  return settingsOf(catalog.chooseType(column, snapshot, false).definition, column.name).type;
}

/** Why no definition can state a foreign key, if none can. `target` is undefined when it is not among the tables. */
export function whyUnstatable(
  catalog: Catalog,
  snapshot: Snapshot,
  table: ReflectedTable,
  key: ForeignKeyDescription,
  target: ReflectedTable | undefined,
): string | undefined {
  const targetName = displayName(key.target);
  if (target === undefined) return `${targetName} is not among the tables`;
  if (key.targetColumns.length !== key.columns.length) return `${targetName} has no such key`;
  for (const [i, name] of key.columns.entries()) {
    const from = table.columns.find((column) => column.name === name);
    const to = target.columns.find((column) => column.name === key.targetColumns[i]);
    if (from === undefined || to === undefined) return `${targetName} has no column ${key.targetColumns[i]}`;
    if (from.type === to.type) continue;
    if (!areComparable(typeOfColumn(catalog, snapshot, from), typeOfColumn(catalog, snapshot, to))) {
      return `it pairs ${from.type} with ${to.type}`;
    }
  }
  return undefined;
}
