import type { Dialect } from "../../../lib/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { MssqlDdl } from "../ddl.ts";
import { readCatalogue } from "../reflect/read.ts";
import { MssqlAlterer } from "./alterer.ts";
import { saveSettings, tryLock } from "./session.ts";
import { mssqlSyntax } from "./syntax.ts";

export function createMigrator(dialect: Dialect): Migrator {
  return {
    syntax: mssqlSyntax,
    currentSchema: "SELECT schema_name() AS name",
    tryLock,
    saveSettings,
    async createAlterer(db) {
      const { tables } = await readCatalogue(db);
      return new MssqlAlterer(new MssqlDdl(dialect), tables);
    },
  };
}
