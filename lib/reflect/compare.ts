import type { SchemaObject } from "../../types/table.ts";
import type { QualifiedName } from "../compiler/sql-dialect.ts";
import type { Ddl } from "../ddl/ddl.ts";
import { describeColumn, describeTable, describeView } from "../ddl/describe.ts";
import type { TableDescription } from "../ddl/description.ts";
import { orderedTables, typeDependencies } from "../ddl/table-statements.ts";
import type { Transactional } from "../engine/api.ts";
import { UsageError } from "../errors.ts";
import { areComparable } from "../schema/sql-type.ts";
import type { TableInfo } from "../schema/table-info.ts";
import { catalogOf } from "./catalog.ts";
import { compareTables, type Comparison } from "./compare-tables.ts";
import type { Difference } from "./difference.ts";
import { typeOfColumn, whyUnstatable } from "./foreign-keys.ts";
import { isSameList } from "./match-constraints.ts";
import { readSnapshot } from "./read.ts";
import { isSpelledAlike } from "./same-expressions.ts";
import { checkSelection, selectionTest, type Selection } from "./selection.ts";
import { displayName, identify, type ReflectedTable, type ReflectedView, type Snapshot } from "./snapshot.ts";

const SUBJECT = "compareSchema()";

/** The schemas that a comparison covers: those of the selection, and those that the objects are in. */
export function schemasOf(objects: readonly SchemaObject[], selection: Selection = {}): (string | undefined)[] {
  checkSelection(selection);
  const schemas = new Set([
    ...(selection.schemas ?? []),
    ...orderedTables(objects, SUBJECT).map(({ schema }) => schema),
  ]);
  return schemas.size === 0 ? [undefined] : [...schemas];
}

function byIdentity<T extends QualifiedName>(objects: readonly T[]): Map<string, T> {
  const map = new Map<string, T>();
  for (const object of objects) {
    if (map.has(identify(object))) throw new UsageError(`'${displayName(object)}' is defined twice`);
    map.set(identify(object), object);
  }
  return map;
}

/** The object as a snapshot would name it. */
function localized<T extends QualifiedName>(object: T, { defaultSchema }: Snapshot): T {
  return object.schema === defaultSchema ? { ...object, schema: undefined } : object;
}

function wantedTable(ddl: Ddl, info: TableInfo, snapshot: Snapshot): TableDescription {
  const table = localized(describeTable(ddl, info), snapshot);
  return {
    ...table,
    foreignKeys: table.foreignKeys.map((key) => ({ ...key, target: localized(key.target, snapshot) })),
  };
}

function wantedView(ddl: Ddl, info: TableInfo, snapshot: Snapshot): ReflectedView {
  const { schema, name, view } = info;
  // The database decides the types of a query's columns.
  if (view!.query !== undefined) {
    const columns = info.columns.map((column) => ({
      name: column.name,
      type: column.type.label,
      nullable: column.nullable,
    }));
    return localized({ ...describeView(ddl, info), columns }, snapshot);
  }
  const columns = info.columns.map((column) => describeColumn(ddl, column));
  return localized({ schema, name, query: undefined, materialized: view!.materialized, columns }, snapshot);
}

async function isSameView(
  { db, catalog, snapshot }: Comparison,
  before: ReflectedView,
  after: ReflectedView,
): Promise<boolean> {
  if (before.materialized !== after.materialized || before.columns.length !== after.columns.length) return false;
  if (after.query === undefined) {
    return after.columns.every((column) => {
      const found = before.columns.find(({ name }) => name === column.name);
      return (
        found !== undefined &&
        areComparable(typeOfColumn(catalog, snapshot, found), typeOfColumn(catalog, snapshot, column))
      );
    });
  }
  if (before.columns.some(({ name }, i) => name !== after.columns[i]!.name)) return false;
  return (
    before.query === undefined ||
    isSpelledAlike(before.query, after.query) ||
    catalog.sameQuery(db, before.query, after.query)
  );
}

/** A virtual table cannot be altered, so one that differs is another table. */
function compareVirtual(before: ReflectedTable, after: TableDescription): Difference[] {
  if (before.provider?.toLowerCase() === after.provider && isSpelledAlike(before.modifiers ?? "", after.modifiers!))
    return [];
  return [
    { kind: "table", before, after: undefined },
    { kind: "table", before: undefined, after },
  ];
}

function missing(kind: "schema" | "extension", names: readonly string[], existing: readonly string[]): Difference[] {
  return [...new Set(names)]
    .filter((name) => !existing.includes(name))
    .map((name) => ({ kind, before: undefined, after: { name } }));
}

/** The schemas, extensions and enums that the definitions need. */
function compareDependencies(infos: readonly TableInfo[], snapshot: Snapshot): Difference[] {
  const dependencies = typeDependencies(infos);
  const enums = dependencies
    .filter((type) => type.kind === "enum")
    .map(({ schema, name, values }) => localized({ schema, name, values }, snapshot));
  const extensions = dependencies.filter(({ kind }) => kind === "extension").map(({ name }) => name);
  const existing = byIdentity(snapshot.enums);
  return [
    ...missing(
      "schema",
      [...infos, ...enums].flatMap(({ schema }) => schema ?? []),
      snapshot.schemas,
    ),
    ...missing("extension", extensions, snapshot.extensions),
    ...[...byIdentity(enums)].flatMap(([key, after]): Difference[] => {
      const before = existing.get(key);
      return before !== undefined && isSameList(before.values, after.values) ? [] : [{ kind: "enum", before, after }];
    }),
  ];
}

/** The enums whose last users are columns that the code no longer has. One that no table used is not the code's to drop. */
function abandonedEnums(
  { db, catalog, snapshot }: Comparison,
  managed: readonly ReflectedTable[],
  remaining: readonly { readonly columns: readonly { readonly type: string }[] }[],
): Difference[] {
  if (snapshot.enums.length === 0) return [];
  const writer = db.dialect.createCompiler(true);
  const element = (type: string): string => catalog.canonicalType(type, snapshot).replace(/(\[\])+$/, "");
  const typesIn = (owners: typeof remaining): Set<string> =>
    new Set([...new Set(owners.flatMap(({ columns }) => columns.map(({ type }) => type)))].map(element));
  const [used, stillUsed] = [typesIn(managed), typesIn([...remaining, { columns: snapshot.domains }])];
  return snapshot.enums.flatMap((before): Difference[] => {
    const type = element(writer.qualifiedName(before));
    return used.has(type) && !stillUsed.has(type) ? [{ kind: "enum", before, after: undefined }] : [];
  });
}

/** How the snapshot differs from the definitions. What the selection leaves out counts only where the code defines it. */
export async function compareSnapshot(
  db: Transactional,
  snapshot: Snapshot,
  objects: readonly SchemaObject[],
  selection: Selection = {},
): Promise<Difference[]> {
  const catalog = await catalogOf(db.dialect);
  const ddl = db.dialect.createDdl();
  const infos = orderedTables(objects, SUBJECT);
  const tables = byIdentity(infos.filter(({ view }) => !view).map((info) => wantedTable(ddl, info, snapshot)));
  const views = byIdentity(infos.filter(({ view }) => view).map((info) => wantedView(ddl, info, snapshot)));

  const isSelected = selectionTest(selection, snapshot.defaultSchema);
  const isManaged = (object: Partial<ReflectedTable> & QualifiedName): boolean =>
    tables.has(identify(object)) ||
    views.has(identify(object)) ||
    (isSelected(object) && (object.extension ?? object.provider ?? object.partitionOf) === undefined);
  const foundTables = byIdentity(snapshot.tables.filter(isManaged));
  const foundViews = byIdentity(snapshot.views.filter(isManaged));
  const comparison: Comparison = {
    db,
    catalog,
    snapshot,
    isStatable: (table, key) =>
      whyUnstatable(catalog, snapshot, table, key, foundTables.get(identify(key.target))) === undefined,
  };

  const differences = compareDependencies(infos, snapshot);
  for (const [key, after] of tables) {
    const before = foundTables.get(key);
    if (before === undefined) differences.push({ kind: "table", before, after });
    else if (after.provider !== undefined) differences.push(...compareVirtual(before, after));
    else differences.push(...(await compareTables(comparison, before, after)));
  }
  for (const [key, after] of views) {
    const before = foundViews.get(key);
    if (before === undefined || !(await isSameView(comparison, before, after)))
      differences.push({ kind: "view", before, after });
  }
  for (const [key, before] of foundTables)
    if (!tables.has(key)) differences.push({ kind: "table", before, after: undefined });
  for (const [key, before] of foundViews)
    if (!views.has(key)) differences.push({ kind: "view", before, after: undefined });

  const others = [...snapshot.tables, ...snapshot.views].filter((object) => !isManaged(object));
  const describedViews = [...views.values()].filter(({ query }) => query === undefined);
  const remaining = [...tables.values(), ...describedViews, ...others];
  return [...differences, ...abandonedEnums(comparison, [...foundTables.values()], remaining)];
}

export async function compareSchema(
  db: Transactional,
  objects: readonly SchemaObject[],
  selection?: Selection,
): Promise<Difference[]> {
  return compareSnapshot(db, await readSnapshot(db, schemasOf(objects, selection)), objects, selection);
}
