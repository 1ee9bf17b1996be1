import type { Connection } from "../../../lib/engine/api.ts";
import type { Undo } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";

/** On the connection that migrates, the lock lasts until a killed runner's last statement has ended too. */
export async function tryLock(connection: Connection, name: string): Promise<Undo | undefined> {
  const { locked } = await connection.one(sql`SELECT GET_LOCK(${name}, 0) AS locked`);
  if (Number(locked) !== 1) return undefined;
  return async () => void (await connection.execute(sql`SELECT RELEASE_LOCK(${name})`));
}

/** Those that scripts commonly change, and that would harm the pool's next user. */
const SETTINGS = [
  "autocommit",
  "foreign_key_checks",
  "unique_checks",
  "sql_mode",
  "time_zone",
  "character_set_client",
  "character_set_results",
  "collation_connection",
];

export async function saveSettings(connection: Connection): Promise<Undo> {
  await connection.execute(sql.unsafe(`SET ${SETTINGS.map((name) => `@aludel_saved_${name} = @@${name}`).join(", ")}`));
  const { name: database } = await connection.one(sql`SELECT DATABASE() AS name`);
  return async () => {
    await connection.execute(
      sql.unsafe(`SET ${SETTINGS.map((name) => `@@${name} = @aludel_saved_${name}`).join(", ")}`),
    );
    if (database !== null) await connection.execute(sql`USE ${sql.identifier(database as string)}`);
  };
}
