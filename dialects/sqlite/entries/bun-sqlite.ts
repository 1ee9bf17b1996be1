import { checkClient } from "../../shared/clients.ts";
import { PortableCompiler } from "../portable-compilers.ts";
import { embeddedDriver, fileSettings, type SqliteOptions } from "../drivers/embedded.ts";
import { adaptBunSqlite, openBunSqlite, type BunSqliteDatabase } from "../drivers/bun-sqlite.ts";
import { createSqlite, type Sqlite } from "./dialect.ts";

/** SQLite through bun:sqlite, which needs nothing installed: a file's path, `":memory:"`, or a database that you opened. */
export function bunSqlite(database: string | BunSqliteDatabase = ":memory:", options: SqliteOptions = {}): Sqlite {
  if (typeof database !== "string") checkClient(database, "bunSqlite", "a path or ");
  const source = typeof database === "string" ? database : () => adaptBunSqlite(database);
  return createSqlite(embeddedDriver(source, fileSettings(options, "bunSqlite()"), openBunSqlite), PortableCompiler);
}
