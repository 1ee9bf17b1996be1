import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import type { Program } from "../../../lib/migrate/plan/alterer.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { literalFixer } from "../reflect/literals.ts";

const EXTRAS = `
  WITH relations AS (
    SELECT c.*, n.nspname, c.oid::regclass::text AS label,
      CASE WHEN c.relkind IN ('v', 'm') THEN 'view' ELSE 'table' END AS kind,
      CASE c.relkind WHEN 'm' THEN 'MATERIALIZED VIEW' ELSE 'VIEW' END AS keyword
    FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind IN ('r', 'p', 'v', 'm') AND n.nspname !~ '^pg_|^information_schema$'
  ), extras (relation, kind, text) AS (
    SELECT tgrelid, NULL, pg_catalog.pg_get_triggerdef(oid) FROM pg_catalog.pg_trigger WHERE NOT tgisinternal
    UNION ALL SELECT indrelid, 'view', pg_catalog.pg_get_indexdef(indexrelid) FROM pg_catalog.pg_index
    UNION ALL SELECT oid, 'view', format('ALTER %s %s SET (%s)', keyword, label, array_to_string(reloptions, ', '))
    FROM relations WHERE reloptions IS NOT NULL
    UNION ALL SELECT r.oid, 'view', format('COMMENT ON %s %s IS %L', keyword, label, description)
    FROM relations r JOIN pg_catalog.pg_description ON objoid = r.oid AND objsubid = 0 AND classoid = 'pg_class'::regclass
    UNION ALL SELECT r.oid, 'view', format('GRANT %s ON %s TO %s%s', privilege_type, label,
      CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END, CASE WHEN is_grantable THEN ' WITH GRANT OPTION' END)
    FROM relations r, pg_catalog.aclexplode(relacl) WHERE grantee <> relowner
  )
  SELECT nspname AS schema, nspname = current_schema() AS "isDefault", relname AS name, r.kind, text
  FROM extras e JOIN relations r ON r.oid = e.relation AND coalesce(e.kind, r.kind) = r.kind
  ORDER BY text COLLATE "C"`;

/** The statements that give a relation, once it is made again, what descriptions leave out. */
export type Extras = (relation: QualifiedName, kind: "table" | "view") => string[];

export async function readExtras(db: Transactional): Promise<Extras> {
  const rows = (await db.all(sql.unsafe(EXTRAS))) as unknown as (QualifiedName & {
    isDefault: boolean;
    kind: string;
    text: string;
  })[];
  const fix = await literalFixer(db);
  return ({ schema, name }, kind) =>
    rows
      .filter(
        (row) =>
          row.name === name && row.kind === kind && (schema === undefined ? row.isDefault : row.schema === schema),
      )
      .map(({ text }) => fix(text));
}

const PROGRAMS = `
  SELECT DISTINCT 'function ' || proname AS label, relname AS owner,
    prosrc || ' ' || coalesce(replace(encode(tgargs, 'escape'), E'\\\\000', ' '), '') AS text
  FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid = pronamespace
  LEFT JOIN pg_catalog.pg_trigger ON tgfoid = p.oid AND NOT tgisinternal
  LEFT JOIN pg_catalog.pg_class c ON c.oid = tgrelid
  WHERE (nspname !~ '^pg_|^information_schema$' OR tgrelid IS NOT NULL)
    AND NOT EXISTS (SELECT FROM pg_catalog.pg_depend WHERE objid = p.oid AND deptype = 'e' AND tgrelid IS NULL)
  ORDER BY 1, 2`;

export async function readPrograms(db: Transactional): Promise<Program[]> {
  return (await db.all(sql.unsafe(PROGRAMS))) as unknown as Program[];
}
