// These read pg_catalog, which every user may, where information_schema shows a table's constraints only to its writers.

export interface RelationRow {
  readonly id: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: "r" | "p" | "f" | "v" | "m";
  readonly comment: string | null;
  readonly query: string | null;
  readonly extension: string | null;
  readonly server: string | null;
  readonly partitionBy: string | null;
  readonly parent: { schema: string; name: string } | null;
  readonly partitions: { schema: string; name: string; bound: string }[] | null;
}

export interface ColumnRow {
  readonly owner: number;
  readonly name: string;
  readonly type: string;
  readonly dimensions: number;
  readonly required: boolean;
  readonly expression: string | null;
  readonly identity: "" | "a" | "d";
  readonly computed: "" | "s" | "v";
  readonly ownsSequence: boolean;
  readonly collation: string | null;
  readonly comment: string | null;
}

export interface ConstraintRow {
  readonly owner: number;
  readonly name: string;
  readonly kind: "p" | "u" | "f" | "c";
  readonly columns: string[];
  readonly expression: string;
  readonly target: { schema: string; name: string };
  readonly targetColumns: string[];
  readonly onDelete: string;
  readonly onUpdate: string;
  readonly deferred: boolean;
}

export interface IndexRow {
  readonly owner: number;
  readonly name: string;
  readonly unique: boolean;
  readonly method: string;
  readonly definition: string;
  /** Null for an expression. */
  readonly columns: (string | null)[];
  readonly where: string | null;
}

export interface OverviewRow {
  readonly defaultSchema: string | null;
  readonly schemas: string[];
  readonly extensions: string[];
  readonly enums: { schema: string; name: string; values: string[] }[] | null;
  readonly domains:
    | { schema: string; name: string; type: string; nullable: boolean; default: string | null; checks: string[] }[]
    | null;
}

const IS_USERS = "n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'";

const RELATIONS = "pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace";

/** Whether a type's name needs its schema must not depend on the search path, which a definition knows nothing of. */
function typeName(type: string, modifier: string): string {
  return `(SELECT CASE WHEN e.typtype IN ('e', 'd') AND s.nspname <> current_schema() AND pg_type_is_visible(e.oid)
      THEN quote_ident(s.nspname) || '.' ELSE '' END || format_type(${type}, ${modifier})
    FROM pg_type own
    JOIN pg_type e ON e.oid = CASE WHEN own.typcategory = 'A' AND own.typelem <> 0 THEN own.typelem ELSE own.oid END
    JOIN pg_namespace s ON s.oid = e.typnamespace WHERE own.oid = ${type})`;
}

function columnNames(relation: string, numbers: string): string {
  return `ARRAY(SELECT a.attname FROM unnest(${numbers}) WITH ORDINALITY AS u (number, position)
    LEFT JOIN pg_attribute a ON a.attrelid = ${relation} AND a.attnum = u.number ORDER BY u.position)`;
}

function nameOf(relation: string, more = ""): string {
  return `(SELECT json_build_object('schema', s.nspname, 'name', r.relname${more})
    FROM pg_class r JOIN pg_namespace s ON s.oid = r.relnamespace WHERE r.oid = ${relation})`;
}

function types(kind: string, fields: string): string {
  return `(SELECT json_agg(json_build_object('schema', n.nspname, 'name', t.typname, ${fields}))
    FROM pg_type t JOIN pg_namespace n ON n.oid = t.typnamespace WHERE t.typtype = '${kind}' AND ${IS_USERS})`;
}

export const OVERVIEW = `
  SELECT current_schema() AS "defaultSchema",
    ARRAY(SELECT n.nspname FROM pg_namespace n WHERE ${IS_USERS}) AS schemas,
    ARRAY(SELECT extname FROM pg_extension) AS extensions,
    ${types("e", "'values', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder)")} AS enums,
    ${types(
      "d",
      `'type', ${typeName("t.typbasetype", "t.typtypmod")}, 'nullable', NOT t.typnotnull, 'default', t.typdefault,
       'checks', ARRAY(SELECT pg_get_expr(conbin, 0, true) FROM pg_constraint WHERE contypid = t.oid AND contype = 'c' ORDER BY conname)`,
    )} AS domains`;

/** `schemas` is an SQL list of strings. */
export function queriesFor(schemas: string): Record<"relations" | "columns" | "constraints" | "indexes", string> {
  const isWanted = `n.nspname IN (${schemas}) AND c.relkind IN ('r', 'p', 'f', 'v', 'm')`;
  return {
    relations: `
      SELECT c.oid::int8 AS id, n.nspname AS schema, c.relname AS name, c.relkind AS kind,
        obj_description(c.oid, 'pg_class') AS comment,
        CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid) END AS query,
        (SELECT x.extname FROM pg_depend d JOIN pg_extension x ON x.oid = d.refobjid
         WHERE d.classid = 'pg_class'::regclass AND d.objid = c.oid AND d.deptype = 'e') AS extension,
        (SELECT s.srvname FROM pg_foreign_table f JOIN pg_foreign_server s ON s.oid = f.ftserver WHERE f.ftrelid = c.oid) AS server,
        CASE WHEN c.relkind = 'p' THEN pg_get_partkeydef(c.oid) END AS "partitionBy",
        (SELECT ${nameOf("i.inhparent")} FROM pg_inherits i WHERE i.inhrelid = c.oid AND c.relispartition) AS parent,
        (SELECT json_agg(${nameOf("i.inhrelid", ", 'bound', pg_get_expr(r.relpartbound, r.oid)")})
         FROM pg_inherits i WHERE i.inhparent = c.oid AND c.relkind = 'p') AS partitions
      FROM ${RELATIONS} WHERE ${isWanted}`,
    columns: `
      SELECT c.oid::int8 AS owner, a.attname AS name, ${typeName("a.atttypid", "a.atttypmod")} AS type,
        a.attndims AS dimensions, a.attnotnull AS required, pg_get_expr(d.adbin, d.adrelid, true) AS expression,
        a.attidentity AS identity, a.attgenerated AS computed,
        EXISTS (SELECT FROM pg_depend o JOIN pg_class s ON s.oid = o.objid AND s.relkind = 'S'
          WHERE o.classid = 'pg_class'::regclass AND o.refclassid = 'pg_class'::regclass
            AND o.refobjid = c.oid AND o.refobjsubid = a.attnum) AS "ownsSequence",
        (SELECT l.collname FROM pg_collation l JOIN pg_type t ON t.oid = a.atttypid
         WHERE l.oid = a.attcollation AND l.oid <> t.typcollation) AS collation,
        col_description(c.oid, a.attnum) AS comment
      FROM ${RELATIONS}
      JOIN pg_attribute a ON a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped
      LEFT JOIN pg_attrdef d ON d.adrelid = c.oid AND d.adnum = a.attnum
      WHERE ${isWanted} ORDER BY c.oid, a.attnum`,
    // A foreign key to a partitioned table has a hidden twin for each partition.
    constraints: `
      SELECT c.oid::int8 AS owner, k.conname AS name, k.contype AS kind, ${columnNames("c.oid", "k.conkey")} AS columns,
        pg_get_expr(k.conbin, c.oid, true) AS expression, ${nameOf("k.confrelid")} AS target,
        ${columnNames("k.confrelid", "k.confkey")} AS "targetColumns",
        k.confdeltype AS "onDelete", k.confupdtype AS "onUpdate", k.condeferred AS deferred
      FROM ${RELATIONS} JOIN pg_constraint k ON k.conrelid = c.oid
      WHERE ${isWanted} AND k.contype IN ('p', 'u', 'f', 'c')
        AND NOT EXISTS (SELECT FROM pg_constraint p WHERE p.oid = k.conparentid AND p.conrelid = k.conrelid)`,
    indexes: `
      SELECT c.oid::int8 AS owner, x.relname AS name, i.indisunique AS "unique", m.amname AS method,
        pg_get_indexdef(x.oid, 0, true) AS definition, ${columnNames("c.oid", "i.indkey::int2[]")} AS columns,
        pg_get_expr(i.indpred, c.oid, true) AS "where"
      FROM ${RELATIONS}
      JOIN pg_index i ON i.indrelid = c.oid JOIN pg_class x ON x.oid = i.indexrelid JOIN pg_am m ON m.oid = x.relam
      WHERE ${isWanted}
        AND NOT EXISTS (SELECT FROM pg_constraint k WHERE k.conrelid = c.oid AND k.conindid = x.oid AND k.contype IN ('p', 'u', 'x'))`,
  };
}
