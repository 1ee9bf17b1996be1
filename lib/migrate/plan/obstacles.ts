import { dependencyOrder } from "../../ddl/dependency-order.ts";
import type {
  ForeignKeyDescription,
  IndexDescription,
  TableDescription,
  ViewDescription,
} from "../../ddl/description.ts";
import type { Alterer } from "./alterer.ts";
import { labelOf, type ColumnChange, type Parts, type SchemaChange, type TableChange } from "./change.ts";
import type { Mentions } from "./mentions.ts";

// Things that do not change themselves, but must be dropped and made again for something else to change.

/** The tables' changes with the columns that must be retyped or computed anew on account of others. */
function withIndirectColumns(
  table: TableChange,
  { enums }: SchemaChange,
  alterer: Alterer,
  mentions: Mentions,
): TableChange {
  const remade = enums.filter((change) => alterer.remakes(change));
  let altered = [...table.altered];
  const mark = (aspect: "type" | "computed", applies: (column: ColumnChange["before"]) => boolean): void => {
    for (const before of table.before.columns.filter(applies)) {
      const after = table.after.columns.find(({ name }) => name === before.name);
      if (after === undefined) continue;
      const known = altered.find((change) => change.before === before);
      altered = [
        ...altered.filter((change) => change !== known),
        { before, after, aspects: new Set([...(known?.aspects ?? []), aspect]) },
      ];
    }
  };
  mark("type", ({ type }) => remade.some(({ before }) => mentions(type, before.name)));
  if (alterer.obstacles.has("expressions")) {
    const retyped = altered.filter(({ aspects }) => aspects.has("type")).map(({ before }) => before.name);
    mark("computed", ({ computed }) => retyped.some((name) => mentions(computed?.expression, name)));
  }
  return { ...table, altered };
}

/** Adds to `changed` those of the table's parts that are in the way. */
function including(
  changed: Parts,
  all: TableDescription,
  blocks: { [Kind in keyof Parts]?: (part: never) => boolean },
): Parts {
  const pick = <Kind extends Exclude<keyof Parts, "primaryKey" | "columns">>(kind: Kind): Parts[Kind] =>
    all[kind].filter((part) => changed[kind].includes(part as never) || blocks[kind]?.(part as never)) as Parts[Kind];
  return {
    columns: changed.columns,
    primaryKey: all.primaryKey && blocks.primaryKey?.(all.primaryKey as never) ? all.primaryKey : changed.primaryKey,
    uniques: pick("uniques"),
    checks: pick("checks"),
    indexes: pick("indexes"),
    foreignKeys: pick("foreignKeys"),
  };
}

function onBothSides(table: TableChange, blocks: Parameters<typeof including>[2]): TableChange {
  return {
    ...table,
    dropped: including(table.dropped, table.before, blocks),
    added: including(table.added, table.after, blocks),
  };
}

function namesWhere({ altered }: TableChange, test: (change: ColumnChange) => boolean): string[] {
  return altered.filter(test).map(({ before }) => before.name);
}

function withOwnObstacles(table: TableChange, alterer: Alterer, mentions: Mentions): TableChange {
  const { obstacles } = alterer;
  const affecting = (applies: boolean, ...wanted: ("type" | "nullable")[]): string[] =>
    namesWhere(
      table,
      (change) => alterer.mustReplace(change) || (applies && wanted.some((aspect) => change.aspects.has(aspect))),
    );
  const inKeys = affecting(obstacles.has("keys"), "type", "nullable");
  const inExpressions = affecting(obstacles.has("expressions"), "type");
  const uses = (sql: string | undefined): boolean => inExpressions.some((name) => mentions(sql, name));
  const key = ({ columns }: { columns: readonly string[] }): boolean => columns.some((name) => inKeys.includes(name));
  return onBothSides(table, {
    primaryKey: key,
    uniques: key,
    checks: ({ expression }: { expression: string }) => uses(expression),
    indexes: ({ keys, where }: IndexDescription) =>
      uses(where) || keys.some(({ column, expression }) => inKeys.includes(column!) || uses(expression)),
  });
}

/** Whether a table changes in a way that a foreign key with these of its columns, at either end, cannot stand. */
function disturbs(
  table: TableChange | undefined,
  columns: readonly string[],
  isTarget: boolean,
  alterer: Alterer,
): boolean {
  if (table === undefined) return false;
  const isStrict = alterer.obstacles.has("foreignKeyIndexes");
  const changed = namesWhere(table, (change) => isStrict || change.aspects.has("type") || alterer.mustReplace(change));
  const keys = (isStrict ? [table.dropped, table.added] : isTarget ? [table.dropped] : []).flatMap(
    ({ primaryKey, uniques, indexes }) => [
      primaryKey?.columns[0],
      ...uniques.map((key) => key.columns[0]),
      ...indexes.flatMap((index) => (isStrict || index.unique ? index.keys[0]!.column : [])),
    ],
  );
  return columns.some((name) => changed.includes(name) || keys.includes(name));
}

function withForeignKeys(tables: readonly TableChange[], alterer: Alterer): readonly TableChange[] {
  if (!alterer.obstacles.has("foreignKeys")) return tables;
  const byName = new Map(tables.map((table) => [labelOf(table.before), table]));
  return tables.map((table) =>
    onBothSides(table, {
      foreignKeys: ({ columns, target, targetColumns }: ForeignKeyDescription) =>
        disturbs(table, columns, false, alterer) || disturbs(byName.get(labelOf(target)), targetColumns, true, alterer),
    }),
  );
}

/** The views, each after those that it reads. */
export function inViewOrder(views: readonly ViewDescription[], mentions: Mentions): ViewDescription[] {
  return dependencyOrder(views, (view) => views.filter((other) => other !== view && mentions(view.query, other.name)));
}

function blockingViews(
  change: SchemaChange,
  kept: readonly ViewDescription[],
  alterer: Alterer,
  mentions: Mentions,
): ViewDescription[] {
  if (!alterer.obstacles.has("views")) return [];
  const pinned = change.tables.map((table) => ({
    name: table.before.name,
    // A view that groups by a primary key depends on it.
    columns: [
      ...table.dropped.columns.map(({ name }) => name),
      ...(table.dropped.primaryKey?.columns ?? []),
      ...namesWhere(table, (column) => column.aspects.has("type") || alterer.mustReplace(column)),
    ],
  }));
  const gone = [
    ...change.dropped.views,
    ...change.enums.filter((type) => alterer.remakes(type)).map(({ before }) => before),
  ];
  return inViewOrder(kept, mentions).filter((view) => {
    const reads = (name: string): boolean => mentions(view.query, name);
    const blocks =
      gone.some(({ name }) => reads(name)) || pinned.some(({ name, columns }) => reads(name) && columns.some(reads));
    if (blocks) gone.push(view);
    return blocks;
  });
}

function isEmpty({ dropped, added, altered, changesComment }: TableChange): boolean {
  const isNone = ({ primaryKey, ...lists }: Parts): boolean =>
    !primaryKey && Object.values(lists).every(({ length }) => length === 0);
  return isNone(dropped) && isNone(added) && altered.length === 0 && !changesComment;
}

/** Takes a change that lists every table that stays, and gives one that lists those which need a statement. */
export function withObstacles(
  change: SchemaChange,
  kept: readonly ViewDescription[],
  alterer: Alterer,
  mentions: Mentions,
): SchemaChange {
  const own = change.tables.map((table) =>
    withOwnObstacles(withIndirectColumns(table, change, alterer, mentions), alterer, mentions),
  );
  const tables = withForeignKeys(own, alterer).filter((table) => !isEmpty(table));
  const views = blockingViews({ ...change, tables }, kept, alterer, mentions);

  return {
    ...change,
    tables,
    dropped: { ...change.dropped, views: inViewOrder([...change.dropped.views, ...views], mentions) },
    created: { ...change.created, views: inViewOrder([...change.created.views, ...views], mentions) },
  };
}
