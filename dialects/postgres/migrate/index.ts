import type { Dialect } from "../../../lib/engine/dialect.ts";
import { HISTORY_TABLE } from "../../../lib/migrate/format.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";
import { PostgresAlterer } from "./alterer.ts";
import { readExtras, readPrograms } from "./extras.ts";
import { saveSettings, tryLock, tryLockInSession } from "./session.ts";
import { postgresSyntax } from "../syntax.ts";
import { lockInProcess } from "../../shared/lock-in-process.ts";
import type { ConnectionSource } from "../../../lib/engine/driver.ts";

/** A schema named after the user comes first in the default search path, and may be created after the history is. */
const HISTORY_SCHEMA = `
  SELECT coalesce((
    SELECT nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.oid = to_regclass('${HISTORY_TABLE}') AND current_schema() = current_user
  ), current_schema())`;

export function createMigrator(dialect: Dialect, source: () => ConnectionSource): Migrator {
  return {
    syntax: postgresSyntax,
    currentSchema: HISTORY_SCHEMA,
    async tryLock(connection, name, engine) {
      if (source().isSingleConnection) return lockInProcess(name);
      return await (source().isPoolOfOne === true ? tryLockInSession(connection, name) : tryLock(name, engine));
    },
    saveSettings,
    createAlterer: async (db) => new PostgresAlterer(dialect.createDdl(), await readExtras(db), await readPrograms(db)),
  };
}
