import { UsageError } from "../../../lib/errors.ts";
import { refuseOtherClients } from "../../shared/clients.ts";
import { SqliteCompiler } from "../compiler.ts";
import { adaptBetterSqlite3, openBetterSqlite3, type SqliteDatabase } from "../drivers/better-sqlite3.ts";
import { embeddedDriver, fileSettings, type EmbeddedDatabase, type SqliteOptions } from "../drivers/embedded.ts";
import { createSqlite, type Sqlite } from "./dialect.ts";

export { dynamic } from "../types/dynamic.ts";
export { fts5, highlight, matches, relevance, type Fts5Options, type HighlightOptions } from "../types/fts5.ts";
export type { Sqlite, SqliteOptions };

function adapt(database: SqliteDatabase): EmbeddedDatabase {
  if (typeof (database as Partial<SqliteDatabase> | null)?.prepare === "function") return adaptBetterSqlite3(database);
  throw new UsageError("sqlite() takes a path or a better-sqlite3 Database");
}

/** SQLite through better-sqlite3: a file's path, `":memory:"`, or a database that you opened. */
export function sqlite(database: string | SqliteDatabase = ":memory:", options: SqliteOptions = {}): Sqlite {
  refuseOtherClients(database, "sqlite()", "betterSqlite3");
  const source = typeof database === "string" ? database : () => adapt(database);
  return createSqlite(embeddedDriver(source, fileSettings(options, "sqlite()"), openBetterSqlite3), SqliteCompiler);
}
