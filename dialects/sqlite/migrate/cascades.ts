import type { Connection, Transactional } from "../../../lib/engine/api.ts";
import { MigrationError } from "../../../lib/migrate/error.ts";
import { sql } from "../../../lib/sql/raw.ts";

/** The tables that cannot be dropped just now without deleting or changing the rows of another. */
async function cascadingParents(db: Transactional): Promise<string[]> {
  const parents = await db.all(sql`
    SELECT DISTINCT parent.name
    FROM sqlite_schema AS child, pragma_foreign_key_list(child.name) AS link, sqlite_schema AS parent
    WHERE child.type = 'table' AND parent.type = 'table' AND parent.name = link."table" COLLATE NOCASE
      AND parent.name <> child.name AND link.on_delete NOT IN ('NO ACTION', 'RESTRICT')
      AND (SELECT foreign_keys FROM pragma_foreign_keys)`);
  return parents.map(({ name }) => name as string);
}

/** Outside a transaction, nothing could bring the child rows back. */
export async function refuseCascades(connection: Connection): Promise<void> {
  const parents = await cascadingParents(connection);
  if (parents.length === 0) return;
  throw new MigrationError(
    `It drops a table outside a transaction with foreign keys on, which can delete or change the rows that refer to ` +
      `${parents.join(", ")}. Send PRAGMA foreign_keys = OFF first, or do without aludel:no-transaction.`,
  );
}

/**
 * Fails if `work`, whose statements are not known beforehand, drops a table whose deletions cascade. Each such table
 * is given a trigger that does nothing, but that follows it through a rename and goes when it is dropped.
 */
export async function watchingParents(tx: Transactional, work: () => Promise<void>): Promise<void> {
  const watches = (await cascadingParents(tx)).map((parent, i) => ({ parent, name: `aludel_watch_${i}` }));
  for (const { parent, name } of watches) {
    await tx.execute(sql`
      CREATE TEMP TRIGGER ${sql.identifier(name)} BEFORE DELETE ON main.${sql.identifier(parent)}
      WHEN 0 BEGIN SELECT 1; END`);
  }
  await work();
  for (const { parent, name } of watches) {
    if ((await tx.all(sql`SELECT 1 FROM sqlite_temp_schema WHERE name = ${name}`)).length === 0) {
      throw new MigrationError(
        `It drops '${parent}' with foreign keys on, which would delete or change the rows that refer to it. ` +
          `Send PRAGMA foreign_keys = OFF in the body of the exported function.`,
      );
    }
    await tx.execute(sql`DROP TRIGGER temp.${sql.identifier(name)}`);
  }
}
