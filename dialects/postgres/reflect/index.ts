import type { IndexDescription, TableDescription } from "../../../lib/ddl/description.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { rowsOf, sameWhenRewritten } from "../../../lib/reflect/catalog-rows.ts";
import type { Catalog, ExpressionPair } from "../../../lib/reflect/catalog.ts";
import { readPostgres } from "./read.ts";
import { canonicalPostgresType, choosePostgresType } from "./types.ts";

interface Plan {
  readonly Output: string[];
}

/** Plans a query without running it. A transaction of its own keeps a refusal from aborting the caller's. */
async function planOf(db: Transactional, query: string): Promise<Plan> {
  const explain = `EXPLAIN (VERBOSE, COSTS OFF, FORMAT JSON) ${query}`;
  const [row] = await db.transaction((tx) => rowsOf<{ "QUERY PLAN": unknown }>(tx, explain));
  const plans = row!["QUERY PLAN"];
  return ((typeof plans === "string" ? JSON.parse(plans) : plans) as [{ Plan: Plan }])[0].Plan;
}

/** A plan spells out each expression with its casts and with its constants folded. The rows are made up, so it needs no rights. */
function sameExpressions(
  db: Transactional,
  table: TableDescription,
  pairs: readonly ExpressionPair[],
): Promise<boolean[]> {
  const writer = db.dialect.createCompiler(true);
  const columns = table.columns.map(({ name, type }) => `${writer.identifier(name)} ${type}`);
  const rows = `json_to_record('{}') AS ${writer.identifier(table.name)} (${columns.join(", ")})`;
  const typed = (sql: string, type: string | undefined): string =>
    type === undefined ? `(${sql})` : `CAST((${sql}) AS ${type})`;
  return sameWhenRewritten(
    pairs.map(({ found, wanted, type }) => [typed(found, type), typed(wanted, type)]),
    async (texts) => (await planOf(db, `SELECT ${texts.join(", ")} FROM ${rows}`)).Output,
  );
}

/** The stored query has aliases of its own where the original used a name twice, so they are numbered in order. */
function withoutAliases(plan: Plan): string {
  const text = JSON.stringify(plan);
  const aliases = [...new Set(Array.from(text.matchAll(/"Alias":"(\w+)"/g), (match) => match[1]!))];
  return text.replace(/(?<="Alias":")\w+|\w+(?=\.)/g, (name) =>
    aliases.includes(name) ? `#${aliases.indexOf(name)}` : name,
  );
}

async function sameQuery(db: Transactional, found: string, wanted: string): Promise<boolean> {
  const rewrite = async (queries: readonly string[]): Promise<string[]> => {
    const plans = [];
    for (const query of queries) plans.push(withoutAliases(await planOf(db, query)));
    return plans;
  };
  return (await sameWhenRewritten([[found, wanted]], rewrite))[0]!;
}

function storedIndex(index: IndexDescription): IndexDescription {
  const keys = index.keys.map((key) =>
    key.nulls === (key.descending ? "first" : "last") ? { ...key, nulls: undefined } : key,
  );
  return { ...index, keys, method: index.method?.toLowerCase() === "btree" ? undefined : index.method };
}

export function createCatalog(): Catalog {
  return {
    read: readPostgres,
    chooseType: ({ type }, snapshot, isKey) => choosePostgresType(type, snapshot, isKey),
    canonicalType: canonicalPostgresType,
    shortType: (type) =>
      type
        .replace(
          /^(time(?:stamp)?)(\(\d\))? with(out)? time zone/,
          (_, name: string, digits = "", out) => `${name}${out ? "" : "tz"}${digits}`,
        )
        .replace(/^character( varying)?(?=$|[([])/, (_, varying) => (varying ? "varchar" : "char")),
    asStored: (table) => ({
      ...table,
      columns: table.columns.map((column) => ({
        ...column,
        generated: column.generated === true || /^(small|big)?serial$/i.test(column.type),
        computed: column.computed && { ...column.computed, stored: true },
      })),
      indexes: table.indexes.map(storedIndex),
    }),
    sameExpressions,
    sameQuery,
  };
}
