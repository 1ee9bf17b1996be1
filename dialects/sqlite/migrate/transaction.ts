import type { Connection, Transactional } from "../../../lib/engine/api.ts";
import { DatabaseError, ForeignKeyViolationError } from "../../../lib/errors.ts";
import type { Undo, UnitOutline, UnitWork } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { keepingAttachments } from "./attachments.ts";
import { refuseCascades, watchingParents } from "./cascades.ts";

/** With foreign keys on, DROP TABLE first deletes the rows, and the deletion cascades to their children. */
const DROPS_TABLE = /\b(?:DROP\s+TABLE|dropTables)\b/i;
const TURNS_KEYS_OFF = /\bPRAGMA\s+(?:\w+\s*\.\s*)?foreign_keys\s*[=(]\s*['"]?(?:OFF|0|NO|FALSE)\b/i;

/** For each table, how many of its rows refer to a row that does not exist. */
async function orphans(db: Transactional): Promise<Map<string, number>> {
  const counts = new Map<string, number>();
  for (const { name } of await db.all(
    sql`SELECT name FROM pragma_table_list WHERE schema = 'main' AND type = 'table'`,
  )) {
    try {
      const { n } = await db.one(sql`SELECT count(*) AS n FROM pragma_foreign_key_check(${name as string})`);
      if (n !== 0) counts.set(name as string, n as number);
    } catch (error) {
      // A key to columns that are not unique cannot be checked, by SQLite's own enforcement either.
      if (!(error instanceof DatabaseError && error.message.includes("foreign key mismatch"))) throw error;
    }
  }
  return counts;
}

/** Rows that were orphans before do not count against the migration, even if their table is renamed. */
function refuseNewOrphans(before: Map<string, number>, after: Map<string, number>): void {
  let renamed = [...before].reduce((sum, [name, count]) => sum + (after.has(name) ? 0 : count), 0);
  for (const [name, count] of after) {
    const allowed = before.get(name) ?? Math.min(renamed, count);
    if (!before.has(name)) renamed -= allowed;
    if (count <= allowed) continue;
    throw new ForeignKeyViolationError(
      `${count - allowed} row(s) of '${name}' would refer to a row that does not exist`,
    );
  }
}

export async function saveSettings(connection: Connection): Promise<Undo> {
  const { foreign_keys: enforced } = await connection.one(sql`PRAGMA foreign_keys`);
  return async () => void (await connection.execute(sql.unsafe(restoring(enforced))));
}

function restoring(foreignKeys: unknown): string {
  return `PRAGMA foreign_keys = ${Number(foreignKeys)}; PRAGMA legacy_alter_table = OFF`;
}

/** A transaction in which tables can be dropped and rebuilt: foreign keys are off in it, and checked at its end. */
async function withKeysOff(connection: Connection, work: UnitWork): Promise<void> {
  const restore = restoring((await connection.one(sql`PRAGMA foreign_keys`)).foreign_keys);
  await connection.transaction(async (tx) => {
    // The pragma works only between transactions, but only inside one is the connection kept from the engine's other
    // users, who must never find the keys off. So the engine's transaction is ended and begun again behind its back.
    await tx.execute(sql`COMMIT; PRAGMA foreign_keys = OFF; BEGIN IMMEDIATE`);
    try {
      const before = await orphans(tx);
      await keepingAttachments(tx, work);
      refuseNewOrphans(before, await orphans(tx));
      await tx.execute(sql.unsafe(`COMMIT; ${restore}; BEGIN`));
    } catch (error) {
      await tx.execute(sql.unsafe(`ROLLBACK; ${restore}; BEGIN`)).catch(() => undefined);
      throw error;
    }
  });
}

export async function runUnit(connection: Connection, unit: UnitOutline, work: UnitWork): Promise<void> {
  const { inTransaction, statements, code } = unit;
  const says = (pattern: RegExp): boolean =>
    code === undefined ? statements.some((statement) => statement.search(pattern) === 0) : pattern.test(code);
  if (!inTransaction) {
    if (says(DROPS_TABLE) && !says(TURNS_KEYS_OFF)) await refuseCascades(connection);
    return await work(connection);
  }
  if (says(DROPS_TABLE) || says(TURNS_KEYS_OFF)) return await withKeysOff(connection, work);
  await connection.transaction((tx) => (code === undefined ? work(tx) : watchingParents(tx, () => work(tx))));
}
