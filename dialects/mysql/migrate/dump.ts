import type { Ddl } from "../../../lib/ddl/ddl.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import type { Step } from "../../../lib/migrate/files/sql-file.ts";
import type { Objects } from "../../../lib/migrate/plan/change.ts";
import { sql } from "../../../lib/sql/raw.ts";

/** The schema in the server's own words, without what belongs to this copy of it: definers and next key values. */
export async function dumpSchema(
  ddl: Ddl,
  { schemas, tables }: Objects,
  views: readonly Step[],
  db: Transactional,
): Promise<Step[]> {
  const show = async (kind: string, name: string): Promise<Step> => {
    const row = await db.one(sql.unsafe(`SHOW CREATE ${kind} ${name}`));
    const text = Object.values(row)[kind === "TABLE" ? 1 : 2] as string | null;
    if (text === null) return { note: `The definition of ${name} could not be read.` };
    if (kind !== "TABLE") return text.replace(/^CREATE DEFINER=\S+/, "CREATE");
    return text
      .replace(/^CREATE TABLE `(?:[^`]|``)*`/, () => `CREATE TABLE ${name}`)
      .replace(/^(\) ENGINE=\w+) AUTO_INCREMENT=\d+/m, "$1");
  };
  const routines = await db.all(sql`
    SELECT routine_type AS kind, routine_name AS name FROM information_schema.routines
    WHERE routine_schema = DATABASE() ORDER BY kind, name`);
  const triggers = await db.all(sql`
    SELECT 'TRIGGER' AS kind, trigger_name AS name, event_object_table AS owner FROM information_schema.triggers
    WHERE trigger_schema = DATABASE() ORDER BY owner, action_order, name`);
  const ownTriggers = triggers.filter(({ owner }) =>
    tables.some(({ schema, name }) => schema === undefined && name === owner),
  );

  const steps: Step[] = ["SET foreign_key_checks = 0", ...schemas.flatMap((schema) => ddl.createSchema(schema))];
  for (const table of tables) steps.push(await show("TABLE", ddl.writer.qualifiedName(table)));
  for (const { kind, name } of [...routines, ...ownTriggers])
    steps.push(await show(kind as string, ddl.writer.identifier(name as string)));
  return [...steps, ...views, "SET foreign_key_checks = 1"];
}
