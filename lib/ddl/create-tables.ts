import type { SchemaObject } from "../../types/table.ts";
import type { QualifiedName } from "../compiler/sql-writer.ts";
import { tableName } from "../dialect.ts";
import type { Transactional } from "../engine/api.ts";
import { UsageError } from "../errors.ts";
import type { TypeDependency } from "../schema/sql-type.ts";
import type { ForeignKeyInfo, TableInfo } from "../schema/table-info.ts";
import { sourceOf } from "../sql/brands.ts";
import { sql } from "../sql/raw.ts";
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

function dropStatements(ddl: Ddl, ordered: readonly TableInfo[]): string[] {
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

async function existenceTest(db: Transactional, ddl: Ddl): Promise<(table: TableInfo) => boolean> {
  const identify = (schema: unknown, name: unknown): string => JSON.stringify([schema ?? null, name]);
  const existing = new Set(
    (await db.all(sql.unsafe(ddl.listTables))).map(({ schema, name }) => identify(schema, name)),
  );
  return (table) => {
    const { schema, name } = tableName(ddl.dialect, table);
    return existing.has(identify(schema, name));
  };
}

async function runAll(db: Transactional, ddl: Ddl, statements: readonly string[]): Promise<void> {
  const run = async (executor: Transactional): Promise<void> => {
    for (const statement of statements) await executor.execute(sql.unsafe(statement));
  };
  await (ddl.isTransactional && statements.length > 1 ? db.transaction(run) : run(db));
}

/**
 * Creates those of the tables and views that do not exist, in dependency order, with the schemas and types that they
 * need. One that exists is left as it is, even if it differs.
 */
export async function createTables(db: Transactional, objects: readonly SchemaObject[]): Promise<void> {
  const ddl = db.dialect.createDdl();
  const tables = orderedTables(objects, "createTables()");
  const exists = await existenceTest(db, ddl);
  await runAll(
    db,
    ddl,
    createStatements(
      ddl,
      tables.filter((table) => !exists(table)),
    ),
  );
}

/** Drops those of the tables and views that exist, with their rows. */
export async function dropTables(db: Transactional, objects: readonly SchemaObject[]): Promise<void> {
  const ddl = db.dialect.createDdl();
  const tables = orderedTables(objects, "dropTables()");
  await runAll(db, ddl, dropStatements(ddl, tables.filter(await existenceTest(db, ddl))));
}
