import type BetterSqlite3 from "better-sqlite3";
import type { Connection, Engine } from "../../../lib/engine/api.ts";
import { loadPackage } from "../../shared/load-package.ts";
import type { Undo } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";

const lockedInMemory = new WeakSet<Engine>();

async function openDatabase(path: string): Promise<BetterSqlite3.Database> {
  return new (await loadPackage("better-sqlite3", () => import("better-sqlite3")))(path, { timeout: 0 });
}

/**
 * SQLite's own lock ends with each commit. That of an empty database beside the real one can be held for as long as
 * is needed, and the operating system releases it if the process dies.
 */
async function lockFile(path: string, engine: Engine): Promise<Undo | undefined> {
  if (path === "") {
    if (lockedInMemory.has(engine)) return undefined;
    lockedInMemory.add(engine);
    return () => Promise.resolve(void lockedInMemory.delete(engine));
  }
  const lock = await openDatabase(`${path}-migration-lock`);
  try {
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE");
    return () => Promise.resolve(void lock.close());
  } catch (error) {
    lock.close();
    if ((error as { code?: string }).code === "SQLITE_BUSY") return undefined;
    throw error;
  }
}

export async function tryLock(connection: Connection, _name: string, engine: Engine): Promise<Undo | undefined> {
  // As a statement, unlike as a table, the pragma does not read the database, which another runner may have locked.
  const [main] = await connection.all(sql`PRAGMA database_list`);
  return await lockFile(main!.file as string, engine);
}
