import type { Connection, EngineView } from "../../../lib/engine/api.ts";
import type { Undo } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { lockInProcess } from "../../shared/lock-in-process.ts";
import type { SqliteDriver } from "../drivers/sqlite-driver.ts";

/**
 * SQLite's own lock ends with each commit. That of an empty database beside the real one can be held for as long as
 * is needed, and the operating system releases it if the process dies.
 */
export async function tryLock(
  driver: SqliteDriver,
  connection: Connection,
  engine: EngineView,
): Promise<Undo | undefined> {
  // As a statement, unlike as a table, the pragma does not read the database, which another runner may have locked.
  const [main] = await connection.all(sql`PRAGMA database_list`);
  if (main!.file === "") return lockInProcess(engine);
  if (driver.lockFile === undefined) return lockInProcess(main!.file as string);
  const release = await driver.lockFile(`${main!.file as string}-migration-lock`);
  return release && (async () => release());
}
