import type { Transactional } from "../../../lib/engine/api.ts";
import type { UnitWork } from "../../../lib/migrate/migrator.ts";
import { sql } from "../../../lib/sql/raw.ts";

/** A table is rebuilt under its name with this before it. Migration files hold it, so it cannot change. */
export const REBUILT = "aludel_new_";

const ENDS_REBUILD = new RegExp(`^(?:PRAGMA|CREATE\\s+(?:UNIQUE\\s+)?(?:INDEX|TRIGGER)|ALTER TABLE "${REBUILT})`, "i");

/**
 * A rebuild makes again the indexes and triggers that the table had when the migration was written. This keeps those
 * that it has when the migration runs, too: another branch may have added one, or somebody by hand.
 */
export async function keepingAttachments(tx: Transactional, work: UnitWork): Promise<void> {
  let held: Record<string, unknown>[] = [];
  const putBack = async (): Promise<void> => {
    for (const { type, name, text } of held.splice(0)) {
      const found = await tx.all(
        sql`SELECT 1 FROM sqlite_schema WHERE type = ${type as string} AND name = ${name as string}`,
      );
      if (found.length === 0) await tx.execute(sql.unsafe(text as string));
    }
  };
  await work(tx, async (statement) => {
    if (!ENDS_REBUILD.test(statement)) await putBack();
    if (!/^DROP\s+TABLE\b/i.test(statement)) return;
    held = await tx.all(sql`
      SELECT type, name, sql AS text FROM sqlite_schema
      WHERE type IN ('index', 'trigger') AND sql IS NOT NULL
        AND lower(${REBUILT} || tbl_name) IN (SELECT lower(name) FROM sqlite_schema)`);
  });
  await putBack();
}
