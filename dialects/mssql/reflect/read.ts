import type { QualifiedName } from "../../../lib/compiler/sql-dialect.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { groupBy, rowsOf } from "../../../lib/reflect/catalog-rows.ts";
import type { Problem, ReflectedTable, ReflectedView, Snapshot } from "../../../lib/reflect/snapshot.ts";
import * as catalogue from "./queries.ts";
import { HIDDEN, toColumn, toForeignKeys, toKeysAndIndexes, type Context } from "./tables.ts";
import { viewQuery, withoutParentheses } from "./tokens.ts";
import { spellType } from "./types.ts";

function partitioning(rows: readonly catalogue.PartitionRow[], { quote }: Context): Partial<ReflectedTable> {
  if (rows.length === 0) return {};
  return {
    partitionBy: `${quote(rows[0]!.scheme)} (${quote(rows[0]!.column)})`,
    partitions: rows.map(({ position, bound }) => ({ name: String(position), bound: bound ?? undefined })),
  };
}

/** Reads the named schemas, or else all. */
export async function readCatalogue(db: Transactional, wanted?: readonly (string | undefined)[]): Promise<Snapshot> {
  const { writer } = db.dialect.createDdl();
  const byObject = async <Row extends { id: number }>(query: string): Promise<(id: number) => Row[]> =>
    groupBy(await rowsOf<Row>(db, query), ({ id }) => id);

  const schemaRows = await rowsOf<catalogue.SchemaRow>(db, catalogue.SCHEMAS);
  const schemas = schemaRows.map(({ name }) => name);
  const defaultSchema = schemaRows.find(({ isDefault }) => isDefault)?.name ?? "dbo";
  const local = (schema: string): string | undefined => (schema === defaultSchema ? undefined : schema);
  const quote = (name: string): string => writer.identifier(name);
  const typeOf = (row: catalogue.TypeRow): string =>
    spellType(row, ({ schema, name }) => writer.qualifiedName({ schema: local(schema!), name }));

  const literals = (wanted ?? schemas).map((name = defaultSchema) => writer.string(name));
  const queries = catalogue.objectQueries(literals.join(", ") || "NULL");
  const objects = await rowsOf<catalogue.ObjectRow>(db, queries.objects);
  const columnsOf = await byObject<catalogue.ColumnRow>(queries.columns);
  const indexesOf = await byObject<catalogue.IndexRow>(queries.indexes);
  const foreignKeysOf = await byObject<catalogue.ForeignKeyRow>(queries.foreignKeys);
  const checksOf = await byObject<catalogue.CheckRow>(queries.checks);
  const partitionsOf = await byObject<catalogue.PartitionRow>(queries.partitions);
  const domains = (await rowsOf<catalogue.DomainRow>(db, catalogue.DOMAINS)).map((row) => ({
    schema: local(row.schema),
    name: row.name,
    type: typeOf(row),
    nullable: row.nullable,
    checks: [],
  }));

  const tables: ReflectedTable[] = [];
  const views: ReflectedView[] = [];
  const problems: Problem[] = [];
  for (const { id, isView, definition, ...object } of objects) {
    const name: QualifiedName = { schema: local(object.schema), name: object.name };
    const context: Context = { local, quote, report: (message) => problems.push({ ...name, message }) };
    const columns = columnsOf(id).map((row) => toColumn(row, typeOf(row), context));
    const common = { ...name, columns, comment: object.comment ?? undefined };
    if (isView) {
      views.push({ ...common, query: definition === null ? undefined : viewQuery(definition), materialized: false });
      continue;
    }
    const checks = checksOf(id).flatMap((check) => {
      if (check.expression === null) context.report(`The check '${check.name}' ${HIDDEN}`);
      if (check.expression === null) return [];
      return {
        name: check.name,
        unnamed: check.unnamed || undefined,
        expression: withoutParentheses(check.expression),
      };
    });
    tables.push({
      ...common,
      ...toKeysAndIndexes(indexesOf(id), columns, context),
      foreignKeys: toForeignKeys(foreignKeysOf(id), context),
      checks,
      ...partitioning(partitionsOf(id), context),
    });
  }
  return { defaultSchema, schemas, tables, views, enums: [], domains, extensions: [], problems };
}
