import type { ReferentialAction } from "../../../types/column-def.ts";
import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { IndexDescription, IndexKeyDescription, KeyDescription } from "../../../lib/ddl/description.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { groupBy, rowsOf } from "../../../lib/reflect/catalog-rows.ts";
import { defaultOrNone } from "../../../lib/reflect/literal.ts";
import {
  byName,
  type ReflectedColumn,
  type ReflectedTable,
  type ReflectedView,
  type Snapshot,
} from "../../../lib/reflect/snapshot.ts";
import { isWord, splitAtCommas, textOf, tokenize, unwrapped } from "../../../lib/reflect/sql-tokens.ts";
import {
  OVERVIEW,
  queriesFor,
  type ColumnRow,
  type ConstraintRow,
  type IndexRow,
  type OverviewRow,
  type RelationRow,
} from "./queries.ts";
import { literalFixer } from "./literals.ts";

const ACTIONS: Record<string, ReferentialAction> = { r: "restrict", c: "cascade", n: "set null", d: "set default" };

const SQL_FIELDS = new Set(["expression", "definition", "where", "query", "default", "checks", "bound", "partitionBy"]);

/** As JSON, so that arrays and truth values arrive the same whatever parsers a pool has. */
async function jsonRows<Row>(db: Transactional, query: string, fix: (sql: string) => string): Promise<Row[]> {
  const rows = await rowsOf<{ json: string }>(db, `SELECT row_to_json(found)::text AS json FROM (${query}) found`);
  const fixed = (value: unknown): unknown =>
    typeof value === "string" ? fix(value) : Array.isArray(value) ? value.map(fixed) : value;
  const revive = (key: string, value: unknown): unknown => (SQL_FIELDS.has(key) ? fixed(value) : value);
  return rows.map(({ json }) => JSON.parse(json, json.includes("\\\\") ? revive : undefined) as Row);
}

function toColumn(row: ColumnRow, isSoleKey: boolean): ReflectedColumn {
  const { name, expression } = row;
  const column = {
    name,
    type: row.type + (row.type.endsWith("[]") ? "[]".repeat(Math.max(row.dimensions - 1, 0)) : ""),
    nullable: !row.required,
    collation: row.collation ?? undefined,
    comment: row.comment ?? undefined,
  };
  if (row.identity !== "")
    return { ...column, generated: true, identity: row.identity === "a" ? "always" : "by default" };
  if (row.computed !== "") return { ...column, computed: { expression: expression!, stored: row.computed === "s" } };
  const isNumbered =
    /^(smallint|integer|bigint)$/.test(row.type) && /^nextval\('([^']|'')*'::regclass\)$/.test(expression ?? "");
  if (isNumbered && (row.ownsSequence || isSoleKey))
    return { ...column, generated: true, identity: "sequence", sequenceDefault: expression! };
  return { ...column, default: defaultOrNone(expression) };
}

function toIndex({ name, unique, method, definition, columns, where }: IndexRow): IndexDescription {
  const tokens = tokenize(definition);
  const body = tokens.findIndex(({ kind }) => kind === "group");
  const keys = splitAtCommas(tokens[body]!.children).map((item, i): IndexKeyDescription => {
    const nulls = isWord(item.at(-2), "NULLS")
      ? (item.splice(-2)[1]!.text.toLowerCase() as "first" | "last")
      : undefined;
    const descending = isWord(item.at(-1), "DESC");
    if (descending) item.pop();
    const column = columns[i] ?? undefined;
    // An expression is a call or is in parentheses.
    const key = item.splice(0, column === undefined ? item.findIndex(({ kind }) => kind === "group") + 1 : 1);
    const expression = column === undefined ? textOf(definition, unwrapped(key)) : undefined;
    return { column, expression, descending, nulls, modifiers: textOf(definition, item) };
  });
  const end = tokens.findIndex((token) => isWord(token, "WHERE"));
  const modifiers = textOf(definition, tokens.slice(body + 1, end < 0 ? undefined : end));
  return { name, keys, unique, where: where ?? undefined, method: method === "btree" ? undefined : method, modifiers };
}

export async function readPostgres(db: Transactional, wanted: readonly (string | undefined)[]): Promise<Snapshot> {
  const fix = await literalFixer(db);
  const [overview] = (await jsonRows<OverviewRow>(db, OVERVIEW, fix)) as [OverviewRow];
  const defaultSchema = overview.defaultSchema ?? "public";
  const local = ({ schema, name }: QualifiedName): QualifiedName => ({
    schema: schema === defaultSchema ? undefined : schema,
    name,
  });

  const writer = db.dialect.createCompiler(true);
  const queries = queriesFor(["NULL", ...wanted.map((schema = defaultSchema) => writer.string(schema))].join(", "));
  const ownerOf = ({ owner }: { owner: number }): number => owner;
  const relations = await jsonRows<RelationRow>(db, queries.relations, fix);
  const columnsOf = groupBy(await jsonRows<ColumnRow>(db, queries.columns, fix), ownerOf);
  const constraintsOf = groupBy(await jsonRows<ConstraintRow>(db, queries.constraints, fix), ownerOf);
  const indexesOf = groupBy(await jsonRows<IndexRow>(db, queries.indexes, fix), ownerOf);

  const tables: ReflectedTable[] = [];
  const views: ReflectedView[] = [];
  const empty = relations.filter(({ id }) => columnsOf(id).length === 0);
  for (const relation of relations.filter((row) => !empty.includes(row))) {
    const ofKind = groupBy(constraintsOf(relation.id), ({ kind }) => kind);
    const toKey = ({ name, columns }: ConstraintRow): KeyDescription => ({ name, columns });
    const [primaryKey] = ofKind("p").map(toKey);
    const soleKey = primaryKey?.columns.length === 1 ? primaryKey.columns[0] : undefined;
    const common = {
      ...local(relation),
      columns: columnsOf(relation.id).map((row) => toColumn(row, row.name === soleKey)),
      comment: relation.comment ?? undefined,
      extension: relation.extension ?? undefined,
    };
    if (relation.query !== null) {
      const materialized = relation.kind === "m";
      const indexes = materialized ? indexesOf(relation.id).map(toIndex).sort(byName) : undefined;
      views.push({ ...common, query: relation.query.trim().replace(/;$/, ""), materialized, indexes });
      continue;
    }
    tables.push({
      ...common,
      primaryKey,
      uniques: ofKind("u").map(toKey),
      foreignKeys: ofKind("f").map((row) => ({
        ...toKey(row),
        target: local(row.target),
        targetColumns: row.targetColumns,
        onDelete: ACTIONS[row.onDelete],
        onUpdate: ACTIONS[row.onUpdate],
        deferred: row.deferred || undefined,
      })),
      checks: ofKind("c").map(({ name, expression }) => ({ name, expression })),
      indexes: indexesOf(relation.id).map(toIndex),
      provider: relation.server ?? undefined,
      partitionBy: relation.partitionBy ?? undefined,
      partitions: relation.partitions
        ?.map((partition) => ({ ...local(partition), bound: partition.bound }))
        .sort(byName),
      partitionOf: relation.parent === null ? undefined : local(relation.parent),
    });
  }
  return {
    defaultSchema,
    schemas: overview.schemas,
    tables,
    views,
    enums: (overview.enums ?? []).map((type) => ({ ...type, ...local(type) })),
    domains: (overview.domains ?? []).map((type) => ({ ...type, ...local(type), default: type.default ?? undefined })),
    extensions: overview.extensions,
    problems: empty.map((relation) => ({ ...local(relation), message: "it has no columns" })),
  };
}
