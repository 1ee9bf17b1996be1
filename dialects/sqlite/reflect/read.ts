import type { Transactional } from "../../../lib/engine/api.ts";
import { messageOf } from "../../../lib/errors.ts";
import { groupBy, inBulk, rowsOf } from "../../../lib/reflect/catalog-rows.ts";
import type { Problem, ReflectedTable, ReflectedView, Snapshot } from "../../../lib/reflect/snapshot.ts";
import { textOf } from "../../../lib/reflect/sql-tokens.ts";
import { tokensAfter } from "./create-statement.ts";
import { buildTable, fold, withTargetsResolved, type ColumnRow } from "./tables.ts";

interface ObjectRow {
  readonly type: "table" | "view" | "index";
  readonly name: string;
  readonly owner: string;
  readonly sql: string;
}

async function readSchema(
  db: Transactional,
  schemaName: string,
): Promise<Pick<Snapshot, "tables" | "views" | "problems">> {
  const writer = db.dialect.createCompiler(true);
  const schema = schemaName === "main" ? undefined : schemaName;
  const [catalogue, inSchema] = [`${writer.identifier(schemaName)}.sqlite_schema`, writer.string(schemaName)];
  // A shadow table is where a virtual one keeps its data.
  const objects = await rowsOf<ObjectRow>(
    db,
    `SELECT type, name, tbl_name AS owner, sql FROM ${catalogue}
     WHERE type <> 'trigger' AND sql IS NOT NULL AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\' AND tbl_name NOT IN ('_cf_METADATA', '_cf_KV')
       AND name NOT IN (SELECT name FROM pragma_table_list WHERE schema = ${inSchema} AND type = 'shadow')`,
  );
  const relations = objects.filter(({ type }) => type !== "index");

  // Listing the columns fails for a view that no longer compiles, and for a virtual table whose module is not loaded.
  const problems: Problem[] = [];
  const columnRows = await inBulk(
    relations.map(({ name }) => name),
    (names) =>
      rowsOf<ColumnRow>(
        db,
        `SELECT o.value AS owner, c.name, c.type, c."notnull" AS required, c.dflt_value AS fallback
         FROM json_each(${writer.string(JSON.stringify(names))}) o, pragma_table_xinfo(o.value, ${inSchema}) c
         WHERE c.hidden <> 1 ORDER BY o.key, c.cid`,
      ),
    (name, error) => {
      problems.push({ schema, name, message: messageOf(error.cause) });
      return [];
    },
  );
  const columnsOf = groupBy(columnRows, ({ owner }) => owner);
  const indexesOf = groupBy(
    objects.filter(({ type }) => type === "index"),
    ({ owner }) => fold(owner),
  );

  const tables: ReflectedTable[] = [];
  const views: ReflectedView[] = [];
  for (const { type, name, sql } of relations) {
    const rows = columnsOf(name);
    if (rows.length === 0) continue;
    if ([{ name }, ...rows].some((object) => object.name === "")) {
      problems.push({ schema, name, message: "it has an empty name, or a column with one" });
      continue;
    }
    const columns = rows.map((row) => ({ name: row.name, type: row.type, nullable: true }));
    if (type === "view") {
      views.push({ schema, name, query: textOf(sql, tokensAfter("AS", sql)), materialized: false, columns });
    } else if (/^CREATE VIRTUAL/i.test(sql)) {
      const [provider, args] = tokensAfter("USING", sql);
      tables.push({
        schema,
        name,
        provider: provider!.text,
        modifiers: args && textOf(sql, args.children),
        columns,
        primaryKey: undefined,
        uniques: [],
        foreignKeys: [],
        checks: [],
        indexes: [],
      });
    } else {
      tables.push(buildTable({ schema, name }, sql, rows, indexesOf(fold(name)), writer));
    }
  }
  return { tables: withTargetsResolved(tables), views, problems };
}

export async function readSqlite(db: Transactional, wanted: readonly (string | undefined)[]): Promise<Snapshot> {
  // D1 does not allow pragma_database_list.
  const attached = await rowsOf<{ name: string }>(
    db,
    "SELECT DISTINCT schema AS name FROM pragma_table_list WHERE schema <> 'temp'",
  );
  const schemas = attached.map(({ name }) => name);
  const parts = [];
  for (const name of schemas)
    if (wanted.some((schema = "main") => schema === name)) parts.push(await readSchema(db, name));
  return {
    defaultSchema: "main",
    schemas,
    tables: parts.flatMap(({ tables }) => tables),
    views: parts.flatMap(({ views }) => views),
    enums: [],
    domains: [],
    extensions: [],
    problems: parts.flatMap(({ problems }) => problems),
  };
}
