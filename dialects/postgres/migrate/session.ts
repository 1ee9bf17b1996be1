import type { Connection, EngineView } from "../../../lib/engine/api.ts";
import { createEngine } from "../../../lib/engine/engine.ts";
import type { Undo } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";

const keyOf = (name: string): bigint => BigInt(`0x${name.slice(-15)}`);

/**
 * The lock belongs to a transaction that stays open on a second connection. A lock of the session would be left on
 * some other client's server connection by a pooler in transaction mode.
 */
export async function tryLock(name: string, { dialect }: EngineView): Promise<Undo | undefined> {
  // An engine of its own has a pool of its own, so a pool of one connection is enough for the caller's.
  const engine = createEngine(dialect);
  let holder: Connection | undefined;
  const release = async (): Promise<void> => {
    await holder?.release();
    await engine.close();
  };
  let isLocked = false;
  try {
    // At this level an idle transaction holds no snapshot, for which CREATE INDEX CONCURRENTLY would wait.
    holder = await engine.connect({ isolation: "read committed" });
    const { locked } = await holder.one(
      sql.unsafe(`
        SELECT pg_catalog.set_config(name, '0', true) FROM pg_catalog.pg_settings
        WHERE name IN ('idle_in_transaction_session_timeout', 'transaction_timeout');
        SELECT pg_catalog.pg_try_advisory_xact_lock(${keyOf(name)}) AS locked`),
    );
    isLocked = locked === true;
    return isLocked ? release : undefined;
  } finally {
    if (!isLocked) await release();
  }
}

/** For a pool that has no second connection to give. */
export async function tryLockInSession(connection: Connection, name: string): Promise<Undo | undefined> {
  const call = (action: string): Promise<unknown> =>
    connection.scalar(sql.unsafe(`SELECT pg_catalog.${action}(${keyOf(name)})`));
  return (await call("pg_try_advisory_lock")) === true
    ? async () => void (await call("pg_advisory_unlock"))
    : undefined;
}

const SESSION_SETTINGS = `
  SELECT name, pg_catalog.current_setting(name) AS value FROM pg_catalog.pg_settings WHERE source = 'session'
  UNION ALL SELECT 'role', pg_catalog.current_setting('role')`;

async function settingsOf(connection: Connection): Promise<Map<string, string>> {
  const rows = await connection.all(sql.unsafe(SESSION_SETTINGS));
  return new Map(rows.map(({ name, value }) => [name as string, value as string]));
}

export async function saveSettings(connection: Connection): Promise<Undo> {
  const before = await settingsOf(connection);
  return async () => {
    const after = await settingsOf(connection);
    for (const name of new Set([...before.keys(), ...after.keys()])) {
      const value = before.get(name);
      if (value === after.get(name)) continue;
      await connection.execute(
        value === undefined
          ? sql`RESET ${sql.identifier(name)}`
          : sql`SELECT pg_catalog.set_config(${name}, ${value}, false)`,
      );
    }
  };
}
