import { tableName, type QualifiedName } from "../compiler/sql-dialect.ts";
import { UsageError } from "../errors.ts";
import type { TypeDependency } from "../schema/sql-type.ts";
import type { ForeignKeyInfo, TableInfo } from "../schema/table-info.ts";
import { sourceOf } from "../sql/brands.ts";
import type { Ddl } from "./ddl.ts";
import { dependencyOrder, tableDependencies } from "./dependency-order.ts";
import { describeTable, describeView } from "./describe.ts";

/** The definitions behind a list of tables and views, each after those that it needs. */
export function orderedTables(objects: readonly unknown[], subject: string): TableInfo[] {
  if (!Array.isArray(objects)) throw new UsageError(`${subject} takes an array of tables and views`);
  const tables = objects.map((object) => {
    const { from } = sourceOf(object, subject);
    if (from.kind !== "table") throw new UsageError(`${subject} takes tables and views, not subqueries`);
    return from.table;
  });
  return dependencyOrder(tables, tableDependencies);
}

export function typeDependencies(tables: readonly TableInfo[]): TypeDependency[] {
  const all = tables.flatMap(({ columns, view }) => (view ? [] : columns.flatMap(({ type }) => type.requires ?? [])));
  return [...new Map(all.map((dependency) => [JSON.stringify(dependency), dependency])).values()];
}

/** The foreign keys that point to a table later in the order: those that close a cycle. */
function forwardKeys(table: TableInfo, ordered: readonly TableInfo[]): ForeignKeyInfo[] {
  return table.foreignKeys.filter(({ target }) => ordered.indexOf(target) > ordered.indexOf(table));
}

/** The statements that create the tables and views, which are in dependency order. */
export function createStatements(ddl: Ddl, tables: readonly TableInfo[]): string[] {
  const dependencies = typeDependencies(tables);
  const owners = [
    ...tables.map((table) => tableName(ddl.dialect, table)),
    ...dependencies.filter((dependency) => dependency.kind === "enum"),
  ];
  const schemas = new Set(owners.map(({ schema }) => schema).filter((schema) => schema !== undefined));
  const lateKeys: string[] = [];
  const creations = tables.flatMap((table) => {
    if (table.view !== undefined) return ddl.createView(describeView(ddl, table));
    const description = describeTable(ddl, table);
    const forward = ddl.allowsForwardReferences ? [] : forwardKeys(table, tables).map(({ name }) => name);
    const late = description.foreignKeys.filter(({ name }) => forward.includes(name));
    lateKeys.push(...late.map((key) => ddl.addForeignKey(description, key)));
    return ddl.createTable({
      ...description,
      foreignKeys: description.foreignKeys.filter((key) => !late.includes(key)),
    });
  });
  return [
    ...[...schemas].flatMap((schema) => ddl.createSchema(schema)),
    ...dependencies.flatMap((dependency) => ddl.createDependency(dependency)),
    ...creations,
    ...lateKeys,
  ];
}

export function dropStatements(ddl: Ddl, ordered: readonly TableInfo[]): string[] {
  const nameOf = (table: TableInfo): QualifiedName => tableName(ddl.dialect, table);
  const reversed = ordered.toReversed();
  const tables = reversed.filter(({ view }) => view === undefined);
  const cycles = tables.flatMap((table) =>
    forwardKeys(table, ordered).map(({ name }) => [nameOf(table), name] as const),
  );
  return [
    ...reversed.flatMap((table) =>
      table.view === undefined ? [] : ddl.dropView(nameOf(table), table.view.materialized),
    ),
    ...(tables.length === 0 ? [] : ddl.dropTables(tables.map(nameOf), cycles)),
    ...typeDependencies(ordered).flatMap((dependency) => ddl.dropDependency(dependency)),
  ];
}
