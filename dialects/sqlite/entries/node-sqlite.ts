import { checkClient } from "../../shared/clients.ts";
import { SqliteCompiler } from "../compiler.ts";
import { embeddedDriver, fileSettings, type SqliteOptions } from "../drivers/embedded.ts";
import { adaptNodeSqlite, openNodeSqlite, type NodeSqliteDatabase } from "../drivers/node-sqlite.ts";
import { createSqlite, type Sqlite } from "./dialect.ts";

/** SQLite through node:sqlite, which needs nothing installed: a file's path, `":memory:"`, or a database that you opened. */
export function nodeSqlite(database: string | NodeSqliteDatabase = ":memory:", options: SqliteOptions = {}): Sqlite {
  if (typeof database !== "string") checkClient(database, "nodeSqlite", "a path or ");
  const source = typeof database === "string" ? database : () => adaptNodeSqlite(database);
  return createSqlite(embeddedDriver(source, fileSettings(options, "nodeSqlite()"), openNodeSqlite), SqliteCompiler);
}
