import type { QualifiedName } from "../../../lib/compiler/sql-writer.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { DatabaseError } from "../../../lib/errors.ts";
import { sql } from "../../../lib/sql/raw.ts";

/** Something about a table or view that descriptions leave out, and that a change must not lose. */
export interface Extra {
  readonly kind: "collation" | "attributes" | "check" | "index" | "security" | "checkOption";
  /** The name of a column or an index. */
  readonly part: string;
  readonly text: string;
}

const OWN = "NOT IN ('mysql', 'sys', 'information_schema', 'performance_schema')";

const SOURCES: [Extra["kind"], part: string, text: string, from: string][] = [
  ["collation", "column_name", "collation_name", "columns WHERE collation_name IS NOT NULL AND"],
  ["collation", "''", "table_collation", "tables WHERE table_collation IS NOT NULL AND"],
  ["attributes", "column_name", "extra", "columns WHERE extra <> '' AND"],
  ["index", "index_name", "''", "statistics WHERE seq_in_index = 1 AND"],
  ["security", "''", "security_type", "views WHERE security_type = 'INVOKER' AND"],
  ["checkOption", "''", "check_option", "views WHERE check_option <> 'NONE' AND"],
];

/** On MariaDB a check can be part of a column's definition, and is then lost with it. */
const COLUMN_CHECKS = `
  SELECT constraint_schema AS \`schema\`, constraint_schema = DATABASE() AS isDefault, table_name AS name,
    'check' AS kind, constraint_name AS part, check_clause AS text
  FROM information_schema.check_constraints WHERE level = 'Column' AND constraint_schema ${OWN}`;

type Row = Extra & QualifiedName & { readonly isDefault: unknown };

export type Extras = (relation: QualifiedName, kind: Extra["kind"], part?: string) => string | undefined;

export async function readExtras(db: Transactional): Promise<Extras> {
  const read = async (query: string): Promise<Row[]> => (await db.all(sql.unsafe(query))) as unknown as Row[];
  const found = new Map<string, string>();
  const keep = (rows: readonly Row[]): void => {
    for (const { schema, isDefault, name, kind, part, text } of rows) {
      for (const owner of Number(isDefault) === 1 ? [schema, null] : [schema])
        found.set(JSON.stringify([owner, name, kind, part]), text);
    }
  };
  for (const [kind, part, text, from] of SOURCES) {
    keep(
      await read(`
        SELECT table_schema AS \`schema\`, table_schema = DATABASE() AS isDefault, table_name AS name,
          '${kind}' AS kind, ${part} AS part, ${text} AS text
        FROM information_schema.${from} table_schema ${OWN}`),
    );
  }
  try {
    keep(await read(COLUMN_CHECKS));
  } catch (error) {
    // MySQL has neither such checks nor the columns that describe them.
    if (!(error instanceof DatabaseError && error.code === "ER_BAD_FIELD_ERROR")) throw error;
  }
  return ({ schema, name }, kind, part = "") => found.get(JSON.stringify([schema ?? null, name, kind, part]));
}
