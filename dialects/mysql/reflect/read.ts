import type { Transactional } from "../../../lib/engine/api.ts";
import { DatabaseError, messageOf, UsageError } from "../../../lib/errors.ts";
import { attempt, groupBy, rowsOf } from "../../../lib/reflect/catalog-rows.ts";
import type { Problem, ReflectedTable, ReflectedView, Snapshot } from "../../../lib/reflect/snapshot.ts";
import { isWord, splitAtCommas, tokenize } from "../../../lib/reflect/sql-tokens.ts";
import { inPlainMode, queriesFor, type Owned, type Rows, type RuleRow } from "./queries.ts";
import { buildTable, toColumn, type RowsOf, type Server } from "./tables.ts";
import { SYNTAX } from "./types.ts";

const SYSTEM_SCHEMAS = ["information_schema", "mysql", "performance_schema", "sys"];

const keyOf = ({ db, owner }: Owned): string => `${db}\0${owner}`;

/** Either dialect may be pointed at either server. */
export async function identifyServer(db: Transactional): Promise<{ isMariadb: boolean; current: string | null }> {
  const [row] = await rowsOf<{ version: string; db: string | null }>(
    db,
    "SELECT VERSION() AS version, DATABASE() AS db",
  );
  return { isMariadb: row!.version.includes("MariaDB"), current: row!.db };
}

function rulesIn(createTable: string, { db, owner }: Owned): RuleRow[] {
  const body = tokenize(createTable, SYNTAX).find(({ kind }) => kind === "group")!;
  return splitAtCommas(body.children)
    .filter((item) => isWord(item[0], "CONSTRAINT") && isWord(item[2], "FOREIGN"))
    .map((item) => {
      const clauses = item
        .slice(item.findLastIndex(({ kind }) => kind === "group") + 1)
        .map(({ text }) => text)
        .join(" ");
      const rule = (event: string): string | undefined =>
        new RegExp(`ON ${event} (CASCADE|SET \\w+)`).exec(clauses)?.[1];
      return { db, owner, name: item[1]!.text, onDelete: rule("DELETE"), onUpdate: rule("UPDATE") };
    });
}

export async function readMysql(db: Transactional, wanted: readonly (string | undefined)[]): Promise<Snapshot> {
  const { isMariadb, current } = await identifyServer(db);
  if (current === null && wanted.includes(undefined))
    throw new UsageError("No database is selected; name one at the end of the URL");
  const defaultSchema = current ?? "";
  const writer = db.dialect.createCompiler(true);
  const server: Server = {
    isMariadb,
    writer,
    local: (schema, name) => ({ schema: schema === current ? undefined : schema, name }),
  };
  const names = wanted.map((schema = defaultSchema) => schema);

  const queries = Object.entries(queriesFor(names.map((name) => writer.string(name)).join(", ") || "NULL", isMariadb));
  const grouped = new Map<string, (key: string) => Owned[]>();
  let relations: Rows["tables"][] = [];
  for (const [kind, query] of queries) {
    const rows = await rowsOf<Owned>(db, inPlainMode(query));
    // The catalogue compares names without regard to case.
    if (kind === "tables") relations = rows.filter((row) => names.includes(row.db)) as Rows["tables"][];
    grouped.set(kind, groupBy(rows, keyOf));
  }

  const tables: ReflectedTable[] = [];
  const views: ReflectedView[] = [];
  const problems: Problem[] = [];
  for (const relation of relations) {
    const name = server.local(relation.db, relation.owner);
    const own = ((kind: string) => grouped.get(kind)!(keyOf(relation))) as RowsOf;
    if (own("columns").length === 0) {
      // The catalogue does not say what is wrong, but a query does.
      const refusal = await attempt(rowsOf(db, `SELECT 1 FROM ${writer.qualifiedName(name)} LIMIT 0`));
      problems.push({
        ...name,
        message: refusal instanceof DatabaseError ? messageOf(refusal.cause) : "its columns are hidden",
      });
    } else if (relation.kind.endsWith("VIEW")) {
      const columns = own("columns").map((row) => ({
        ...toColumn(row, row.collation, server),
        generated: undefined,
        identity: undefined,
      }));
      views.push({ ...name, query: own("views")[0]?.query || undefined, materialized: false, columns });
    } else {
      let rules = own("rules");
      // MariaDB hides what a foreign key does from a user who may only read, except in the table's own statement.
      if (rules.length === 0 && own("references").length > 0) {
        const shown = await attempt(
          rowsOf<Record<string, string>>(db, inPlainMode(`SHOW CREATE TABLE ${writer.qualifiedName(name)}`)),
        );
        if (shown instanceof DatabaseError)
          problems.push({ ...name, message: `the actions of its foreign keys are hidden: ${messageOf(shown.cause)}` });
        else rules = rulesIn(shown[0]!["Create Table"]!, relation);
      }
      tables.push(buildTable(relation, ((kind) => (kind === "rules" ? rules : own(kind))) as RowsOf, server));
    }
  }
  const all = await rowsOf<{ name: string }>(db, "SELECT schema_name AS name FROM information_schema.schemata");
  const schemas = all.map(({ name }) => name).filter((name) => names.includes(name) || !SYSTEM_SCHEMAS.includes(name));
  return { defaultSchema, schemas, tables, views, enums: [], domains: [], extensions: [], problems };
}
