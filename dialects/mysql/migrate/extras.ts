import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { DatabaseError } from "../../../lib/errors.ts";
import type { Program } from "../../../lib/migrate/plan/alterer.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { inPlainMode } from "../reflect/queries.ts";

/** Something about a table or view that descriptions leave out, and that a change must not lose. */
export interface Extra {
  readonly kind: "check" | "triggers" | "security" | "checkOption";
  /** The name of a column. */
  readonly part: string;
  readonly text: string;
}

const OWN = "NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')";

const VIEW_OPTIONS = [
  ["security", "security_type", "DEFINER"],
  ["checkOption", "check_option", "NONE"],
];

/** On MariaDB a check can be part of a column's definition, and is then lost with it. */
const COLUMN_CHECKS = `
  SELECT constraint_schema AS \`schema\`, constraint_schema = DATABASE() AS isDefault, table_name AS name,
    'check' AS kind, constraint_name AS part, check_clause AS text
  FROM information_schema.check_constraints WHERE level = 'Column' AND constraint_schema ${OWN}`;

/** For each table, the statements that create its triggers, with NUL between them. */
const TRIGGERS = `
  SELECT trigger_schema AS \`schema\`, TRUE AS isDefault, event_object_table AS name, 'triggers' AS kind, '' AS part,
    GROUP_CONCAT('CREATE TRIGGER \`', REPLACE(trigger_name, '\`', '\`\`'), '\` ', action_timing, ' ', event_manipulation,
      ' ON \`', REPLACE(event_object_table, '\`', '\`\`'), '\` FOR EACH ROW ', action_statement
      ORDER BY action_order SEPARATOR '\\0') AS text
  FROM information_schema.triggers WHERE trigger_schema = DATABASE() GROUP BY trigger_schema, event_object_table`;

type Row = Extra & QualifiedName & { readonly isDefault: unknown };

export type Extras = (relation: QualifiedName, kind: Extra["kind"], part?: string) => string | undefined;

export async function readExtras(db: Transactional): Promise<Extras> {
  const read = async (query: string): Promise<Row[]> =>
    (await db.all(sql.unsafe(inPlainMode(query)))) as unknown as Row[];
  const found = new Map<string, string>();
  const keep = (rows: readonly Row[]): void => {
    for (const { schema, isDefault, name, kind, part, text } of rows) {
      for (const owner of Number(isDefault) === 1 ? [schema, null] : [schema])
        found.set(JSON.stringify([owner, name, kind, part]), text);
    }
  };
  for (const [kind, column, usual] of VIEW_OPTIONS) {
    keep(
      await read(`
        SELECT table_schema AS \`schema\`, table_schema = DATABASE() AS isDefault, table_name AS name,
          '${kind}' AS kind, '' AS part, ${column} AS text
        FROM information_schema.views WHERE ${column} <> '${usual}' AND table_schema ${OWN}`),
    );
  }
  keep(await read(TRIGGERS));
  try {
    keep(await read(COLUMN_CHECKS));
  } catch (error) {
    // MySQL has neither such checks nor the columns that describe them.
    if (!(error instanceof DatabaseError && error.code === "ER_BAD_FIELD_ERROR")) throw error;
  }
  return ({ schema, name }, kind, part = "") => found.get(JSON.stringify([schema ?? null, name, kind, part]));
}

export async function readPrograms(db: Transactional): Promise<Program[]> {
  const programs = await db.all(sql`
    SELECT CONCAT('trigger ', trigger_name) AS label, event_object_table AS owner, action_statement AS text
    FROM information_schema.triggers WHERE trigger_schema = DATABASE()
    UNION ALL SELECT CONCAT(LOWER(routine_type), ' ', routine_name), NULL, COALESCE(routine_definition, '')
    FROM information_schema.routines WHERE routine_schema = DATABASE()
    ORDER BY label`);
  return programs as unknown as Program[];
}
