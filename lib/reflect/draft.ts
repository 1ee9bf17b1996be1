import type { QualifiedName } from "../compiler/sql-dialect.ts";
import type { Dialect } from "../engine/dialect.ts";
import type { TableNode } from "../schema/nodes.ts";
import type { TableInfo } from "../schema/table-info.ts";
import { sourceOf } from "../sql/brands.ts";
import type { Blueprint } from "./blueprint.ts";
import { buildTables } from "./build.ts";
import { catalogOf } from "./catalog.ts";
import { draftTable, type Drafting } from "./draft-table.ts";
import { whyUnstatable } from "./foreign-keys.ts";
import { columnKeys } from "./identifiers.ts";
import type { Selection } from "./selection.ts";
import { displayName, identify, type ReflectedTable, type ReflectedView, type Snapshot } from "./snapshot.ts";

export function infoOf(table: unknown): TableInfo {
  return (sourceOf(table, "Reflection").from as TableNode).table;
}

function draftView(view: ReflectedView, { choose }: Drafting): Blueprint {
  const keys = columnKeys(view.columns.map(({ name }) => name));
  const columns = view.columns.map((description, i) => ({
    description,
    key: keys[i]!,
    type: choose(description, false),
    sqlType: undefined,
    calls: description.nullable ? [["nullable"] as const] : [],
  }));
  return { description: view, columns, constraints: [], remarks: [] };
}

/** Works out a definition for each table and view. A partition, or what belongs to an extension, must be included by name. */
export async function draftDefinitions(
  dialect: Dialect,
  snapshot: Snapshot,
  { include = [] }: Selection,
): Promise<Blueprint[]> {
  const catalog = await catalogOf(dialect);
  const ddl = dialect.createDdl();
  const isDrafted = ({
    schema = snapshot.defaultSchema,
    name,
    extension,
    partitionOf,
  }: QualifiedName & Partial<ReflectedTable>): boolean =>
    (extension ?? partitionOf) === undefined || include.includes(name) || include.includes(`${schema}.${name}`);
  const tables = new Map(snapshot.tables.filter(isDrafted).map((table) => [identify(table), table]));
  const drafting: Drafting = {
    choose: (column, isKey) => catalog.chooseType(column, snapshot, isKey),
    checksMembers: !ddl.hasEnumColumns,
  };

  const blueprints = [...tables.values()].map((table) => {
    const remarks: string[] = [];
    const foreignKeys = table.foreignKeys.filter((key) => {
      const reason = whyUnstatable(catalog, snapshot, table, key, tables.get(identify(key.target)));
      if (reason !== undefined)
        remarks.push(
          `The foreign key from ${key.columns.join(", ")} to ${displayName(key.target)} is left out: ${reason}.`,
        );
      return reason === undefined;
    });
    return draftTable({ ...table, foreignKeys }, drafting, remarks);
  });

  // What a type is created as can depend on the table's keys, so it takes the whole table to tell.
  const built = buildTables(blueprints);
  for (const { description, columns } of blueprints) {
    const info = infoOf(built.get(identify(description)));
    for (const column of columns) {
      const [created, actual] = [ddl.columnType(info.column(column.key)), column.description.type];
      if (catalog.canonicalType(created, snapshot) !== catalog.canonicalType(actual, snapshot))
        column.sqlType = catalog.shortType?.(actual) ?? actual;
    }
  }
  return [...blueprints, ...snapshot.views.filter(isDrafted).map((view) => draftView(view, drafting))];
}
