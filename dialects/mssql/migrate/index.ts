import type { Dialect } from "../../../lib/engine/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import type { Program } from "../../../lib/migrate/plan/alterer.ts";
import { rowsOf } from "../../../lib/reflect/catalog-rows.ts";
import { MssqlDdl } from "../ddl.ts";
import { readCatalogue } from "../reflect/read.ts";
import { MssqlAlterer } from "./alterer.ts";
import { saveSettings, tryLock } from "./session.ts";
import { mssqlSyntax } from "./syntax.ts";

const PROGRAMS = `
  SELECT CASE o.[type] WHEN 'TR' THEN N'trigger ' WHEN 'P' THEN N'procedure ' ELSE N'function ' END + o.name AS label,
    object_name(o.parent_object_id) AS [owner], m.definition AS [text]
  FROM sys.sql_modules AS m JOIN sys.objects AS o ON o.object_id = m.object_id
  WHERE o.[type] <> 'V' AND o.is_ms_shipped = 0 AND m.definition IS NOT NULL ORDER BY o.name`;

export function createMigrator(dialect: Dialect): Migrator {
  return {
    syntax: mssqlSyntax,
    currentSchema: "SELECT schema_name() AS name",
    tryLock,
    saveSettings,
    async createAlterer(db) {
      const snapshot = await readCatalogue(db);
      const programs = await rowsOf<Program>(db, PROGRAMS);
      return new MssqlAlterer(new MssqlDdl(dialect), snapshot, programs);
    },
  };
}
