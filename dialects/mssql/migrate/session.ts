import type { Connection } from "../../../lib/engine/api.ts";
import { MigrationError } from "../../../lib/migrate/error.ts";
import type { Undo } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";

const HELD_BY_ANOTHER = -1;

export async function tryLock(connection: Connection, name: string): Promise<Undo | undefined> {
  const lock = `@Resource = ${connection.dialect.createDdl().writer.string(name)}, @LockOwner = 'Session'`;
  const { outcome } = await connection.one(
    sql.unsafe(
      `DECLARE @outcome int; EXEC @outcome = sp_getapplock ${lock}, @LockMode = 'Exclusive', @LockTimeout = 0;` +
        " SELECT @outcome AS outcome",
    ),
  );
  if (outcome === HELD_BY_ANOTHER) return undefined;
  if ((outcome as number) >= 0)
    return async () => void (await connection.execute(sql.unsafe(`EXEC sp_releaseapplock ${lock}`)));
  throw new MigrationError(`The migration lock could not be taken: sp_getapplock returned ${String(outcome)}`);
}

/** The bit that each setting has in `@@OPTIONS`. */
const OPTIONS = {
  IMPLICIT_TRANSACTIONS: 2,
  ANSI_WARNINGS: 8,
  ANSI_PADDING: 16,
  ANSI_NULLS: 32,
  ARITHABORT: 64,
  QUOTED_IDENTIFIER: 256,
  NOCOUNT: 512,
  CONCAT_NULL_YIELDS_NULL: 4096,
  NUMERIC_ROUNDABORT: 8192,
  XACT_ABORT: 16384,
};

async function settingsOf(connection: Connection): Promise<{ name: string; options: number }> {
  return (await connection.one(sql.unsafe("SELECT db_name() AS name, @@OPTIONS AS [options]"))) as never;
}

export async function saveSettings(connection: Connection): Promise<Undo> {
  const before = await settingsOf(connection);
  return async () => {
    const after = await settingsOf(connection);
    if (after.name !== before.name) await connection.execute(sql`USE ${sql.identifier(before.name)}`);
    for (const [option, bit] of Object.entries(OPTIONS)) {
      if (((before.options ^ after.options) & bit) === 0) continue;
      await connection.execute(sql.unsafe(`SET ${option} ${(before.options & bit) === 0 ? "OFF" : "ON"}`));
    }
  };
}
