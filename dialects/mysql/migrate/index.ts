import type { Dialect } from "../../../lib/engine/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { MysqlAlterer } from "./alterer.ts";
import { readExtras, readPrograms } from "./extras.ts";
import { saveSettings, tryLock } from "./session.ts";
import { mysqlSyntax } from "./syntax.ts";
import { identifyServer } from "../reflect/read.ts";
import { Mysql8Alterer } from "./mysql8-alterer.ts";

export function createMigrator(dialect: Dialect): Migrator {
  return {
    syntax: mysqlSyntax,
    currentSchema: "SELECT DATABASE()",
    tryLock,
    saveSettings,
    async createAlterer(db) {
      const { isMariadb, current } = await identifyServer(db);
      return new (isMariadb ? MysqlAlterer : Mysql8Alterer)(
        dialect.createDdl(),
        current ?? undefined,
        await readExtras(db),
        await readPrograms(db),
      );
    },
  };
}
