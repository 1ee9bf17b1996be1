import type { Dialect } from "../../../lib/engine/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { SqliteAlterer, type Stored } from "./alterer.ts";
import { tryLock } from "./lock.ts";
import { sqliteSyntax } from "../syntax.ts";
import { runUnit, saveSettings } from "./transaction.ts";
import type { SqliteDriver } from "../drivers/sqlite-driver.ts";

export function createMigrator(dialect: Dialect, driver: SqliteDriver): Migrator {
  return {
    syntax: sqliteSyntax,
    currentSchema: "SELECT NULL",
    tryLock: (connection, _name, engine) => tryLock(driver, connection, engine),
    saveSettings,
    runUnit,
    async createAlterer(db) {
      const stored = await db.all(
        sql`SELECT type, name, tbl_name AS owner, sql AS text FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY rowid`,
      );
      return new SqliteAlterer(dialect.createDdl(), stored as unknown as Stored[]);
    },
  };
}
