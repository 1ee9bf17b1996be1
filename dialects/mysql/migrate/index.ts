import type { Dialect } from "../../../lib/engine/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { MysqlAlterer } from "./alterer.ts";
import { readExtras, readPrograms } from "./extras.ts";
import { saveSettings, tryLock } from "./session.ts";
import { mysqlSyntax } from "./syntax.ts";

export function createMigrator(dialect: Dialect): Migrator {
  return {
    syntax: mysqlSyntax,
    currentSchema: "SELECT DATABASE()",
    tryLock,
    saveSettings,
    async createAlterer(db) {
      const { name } = await db.one(sql`SELECT DATABASE() AS name`);
      return new MysqlAlterer(
        dialect.createDdl(),
        (name as string | null) ?? undefined,
        await readExtras(db),
        await readPrograms(db),
      );
    },
  };
}
