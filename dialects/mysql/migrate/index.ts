import type { Dialect } from "../../../lib/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { MysqlAlterer } from "./alterer.ts";
import { readExtras } from "./extras.ts";
import { saveSettings, tryLock } from "./session.ts";
import { mysqlSyntax } from "./syntax.ts";

export function createMigrator(dialect: Dialect): Migrator {
  return {
    syntax: mysqlSyntax,
    currentSchema: "SELECT DATABASE()",
    tryLock,
    saveSettings,
    createAlterer: async (db) => new MysqlAlterer(dialect.createDdl(), await readExtras(db)),
  };
}
