import type { Dialect } from "../../../lib/dialect.ts";
import type { Migrator } from "../../../lib/migrate/migrator.ts";

export function createMigrator(dialect: Dialect): Migrator {
  return { dialectName: dialect.name };
}
