import type { Dialect } from "../../../lib/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { PostgresAlterer } from "./alterer.ts";
import { readExtras, readPrograms } from "./extras.ts";
import { saveSettings, tryLock } from "./session.ts";
import { postgresSyntax } from "./syntax.ts";

export function createMigrator(dialect: Dialect): Migrator {
  return {
    syntax: postgresSyntax,
    currentSchema: "SELECT current_schema()",
    tryLock,
    saveSettings,
    createAlterer: async (db) => new PostgresAlterer(dialect.createDdl(), await readExtras(db), await readPrograms(db)),
  };
}
