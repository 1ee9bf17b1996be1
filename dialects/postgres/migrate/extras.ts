import type { QualifiedName } from "../../../lib/compiler/sql-writer.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { sql } from "../../../lib/sql/raw.ts";

/** Something about a relation that descriptions leave out, and that a change must not lose. */
export interface Extra {
  /** `collation` is of the column `part`. The others are statements to run after the relation is made again. */
  readonly kind: "table" | "view" | "collation";
  readonly part: string | null;
  readonly text: string;
}

const EXTRAS = `
  WITH relations AS (
    SELECT c.*, n.nspname, c.oid::regclass::text AS label,
      CASE WHEN c.relkind IN ('v', 'm') THEN 'view' ELSE 'table' END AS kind,
      CASE c.relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END AS keyword
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm') AND n.nspname !~ '^pg_|^information_schema$'
  ), extras (relation, kind, part, text) AS (
    SELECT attrelid, 'collation', attname::text, attcollation::regcollation::text
    FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_type t ON t.oid = atttypid
    WHERE attnum > 0 AND attcollation <> t.typcollation
    UNION ALL SELECT tgrelid, NULL, NULL, pg_catalog.pg_get_triggerdef(oid) FROM pg_catalog.pg_trigger WHERE NOT tgisinternal
    UNION ALL SELECT indrelid, 'view', NULL, pg_catalog.pg_get_indexdef(indexrelid) FROM pg_catalog.pg_index
    UNION ALL SELECT oid, 'view', NULL, format('ALTER %s %s SET (%s)', keyword, label, array_to_string(reloptions, ', '))
    FROM relations WHERE reloptions IS NOT NULL
    UNION ALL SELECT r.oid, 'view', NULL, format('COMMENT ON %s %s IS %L', keyword, label, description)
    FROM relations r JOIN pg_catalog.pg_description ON objoid = r.oid AND objsubid = 0 AND classoid = 'pg_class'::regclass
    UNION ALL SELECT r.oid, 'view', NULL, format('GRANT %s ON %s TO %s%s', privilege_type, label,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
    FROM relations r, pg_catalog.aclexplode(relacl) WHERE grantee <> relowner
  )
  SELECT nspname AS schema, nspname = current_schema() AS "isDefault", relname AS name, coalesce(e.kind, r.kind) AS kind, part, text
  FROM extras e JOIN relations r ON r.oid = e.relation AND coalesce(e.kind, r.kind) IN (r.kind, 'collation')
  ORDER BY text COLLATE "C"`;

export type Extras = (relation: QualifiedName, kind: Extra["kind"]) => Extra[];

export async function readExtras(db: Transactional): Promise<Extras> {
  const rows = (await db.all(sql.unsafe(EXTRAS))) as unknown as (Extra & QualifiedName & { isDefault: boolean })[];
  return ({ schema, name }, kind) =>
    rows.filter(
      (row) => row.name === name && row.kind === kind && (schema === undefined ? row.isDefault : row.schema === schema),
    );
}
