import type { SchemaObject } from "../../types/table.ts";
import { tableName } from "../compiler/sql-dialect.ts";
import type { Ddl } from "../ddl/ddl.ts";
import { createStatements, dropStatements, orderedTables } from "../ddl/table-statements.ts";
import type { TableInfo } from "../schema/table-info.ts";
import { sql } from "../sql/raw.ts";
import type { Transactional } from "./api.ts";
import { isBatchOnly } from "./dialect.ts";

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
  const all = statements.map((statement) => sql.unsafe(statement));
  const runEach = async (on: Transactional): Promise<void> => {
    for (const statement of all) await on.execute(statement);
  };
  if (isBatchOnly(db.dialect)) await db.batch(all);
  else await (ddl.isTransactional && all.length > 1 ? db.transaction(runEach) : runEach(db));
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
