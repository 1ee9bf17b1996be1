// ON DELETE CASCADE reaches rows that the session has never seen, and through them rows that it has.
import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import type { Context } from "../context/context.ts";
import type { Database } from "../context/database.ts";
import { addIfNew, groupBy, NONE } from "../mapping/grouping.ts";
import { convertKey, exactKey, looseKey } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { acts, cascades, goesWith } from "../mapping/routes.ts";
import type { Values } from "../rows/state.ts";
import { columnValues } from "./changes.ts";
import { canonicalKey, claimsOf, orderByValues, reasonOf } from "./claims.ts";
import type { Operation } from "./operation.ts";
import { attributesFor, FEW, tablesOf } from "./repercussions.ts";
import { selectColumns } from "./table-queries.ts";
import { takesUniqueValue } from "./unique-keys.ts";
import { isBatchOnly } from "../../lib/for-orm/runtime.ts";

/** A row that goes, with the DELETE that takes it. */
export interface Going {
  readonly table: TableInfo;
  readonly origin: Operation;
  readonly valuesIn: (columns: readonly ColumnInfo[]) => unknown[] | undefined;
}

function goingBy(origin: Operation, values: Values): Going {
  return { table: origin.table, origin, valuesIn: (columns) => columnValues(origin.change, columns, values) };
}

/** The rows of the `wanted` tables, and of those on the way, that go with the `first`. Each has the columns that `keys` point to. */
async function walk(
  database: Database,
  first: readonly Going[],
  wanted: Iterable<TableInfo>,
  keys: readonly ForeignKeyInfo[],
): Promise<Going[]> {
  const tables = new Set(wanted);
  for (const { foreignKeys } of tables) for (const key of foreignKeys.filter(cascades)) tables.add(key.target);
  const steps = [...tables].flatMap(({ foreignKeys }) => foreignKeys.filter(cascades));
  const columnsOf = (table: TableInfo): ColumnInfo[] => [
    ...new Set([
      ...(table.primaryKey?.columns ?? NONE),
      ...[...steps, ...keys].flatMap((key) => (key.target === table ? key.targetColumns : NONE)),
    ]),
  ];
  const nameOf = ({ table, valuesIn }: Going): string =>
    `${table.id} ${(valuesIn(columnsOf(table)) ?? NONE).map((value) => exactKey([value])).join()}`;
  const seen = new Set(first.map(nameOf));
  const found: Going[][] = [];
  for (let level = first; level.length > 0; level = found.at(-1)!) {
    const next: Going[] = [];
    for (const { target, targetColumns, columns } of steps) {
      const parents = groupBy(
        level.filter(({ table }) => table === target),
        (row) => looseKey(row.valuesIn(targetColumns) ?? [null]),
      );
      parents.delete(undefined);
      if (parents.size === 0) continue;
      const { table } = columns[0]!;
      const selected = [...new Set([...columnsOf(table), ...columns])];
      const values = [...parents.values()]
        .flat()
        .map((row) =>
          row.valuesIn(targetColumns)!.map((value, i) => convertKey(value, targetColumns[i]!.type, columns[i]!.type)),
        );
      for (const row of await database.read(database.latest(selectColumns(selected, columns, values)))) {
        const valuesIn = (some: readonly ColumnInfo[]): unknown[] => some.map(({ key }) => row[key]);
        const [{ origin }] = (parents.get(looseKey(valuesIn(columns))) ?? [...parents.values()][0]!) as [Going];
        const going = { table, origin, valuesIn };
        if (addIfNew(seen, nameOf(going))) next.push(going);
      }
    }
    found.push(next);
  }
  return found.flat();
}

/**
 * Puts the flush's other rows before the DELETE that would reach them through rows which it does not write. Returns the
 * rows that go so, of the tables in which a unique value is taken.
 */
export async function orderByCascades(
  database: Database,
  byTable: ReadonlyMap<TableInfo, readonly Operation[]>,
): Promise<Map<TableInfo, Going[]>> {
  const deletes = [...byTable.values()].flat().filter(({ kind }) => kind === "delete");
  const sources = new Set(deletes.map(({ table }) => table));
  const reached = [...byTable]
    .filter(([table, operations]) => goesWith(table, sources) && takesUniqueValue(table, operations))
    .map(([table]) => table);
  const keys = [...byTable].flatMap(([{ foreignKeys }]) =>
    foreignKeys.filter(({ target }) => goesWith(target, sources)),
  );
  if (reached.length + keys.length === 0) return new Map();
  const first = deletes.map((operation) => goingBy(operation, operation.change.stored));
  const going = groupBy(
    await walk(database, first, [...reached, ...keys.map(({ target }) => target)], keys),
    ({ table }) => table,
  );

  for (const { columns, target, targetColumns } of keys) {
    const operations = byTable.get(columns[0]!.table)!;
    const parents = (going.get(target) ?? NONE).map(({ origin, valuesIn }) => ({
      operation: origin,
      values: valuesIn(targetColumns)!.map((value, i) => canonicalKey(targetColumns[i]!, value)),
    }));
    const released = reasonOf(columns, "release");
    orderByValues(claimsOf(operations, columns, "old"), parents, (from, to) =>
      from === to ? { ...released(from), remedy: "drop" } : released(from),
    );
    // A row that stays or comes under one of them is written while that is still there.
    const staying = operations.flatMap((operation) => {
      const values =
        operation.kind === "delete" ? undefined : columnValues(operation.change, columns, operation.change.row);
      return values === undefined || exactKey(values) === undefined
        ? []
        : { operation, values: values.map((value, i) => canonicalKey(columns[i]!, value)) };
    });
    orderByValues(staying, parents, (from) => ({ ...released(from), remedy: "drop" }));
  }
  return going;
}

/** Finds the session's objects whose rows the database changes or deletes by itself when a flush deletes others. */
export class Followers {
  readonly #context: Context;
  readonly #keys: (readonly [root: Mapper, key: ForeignKeyInfo])[];
  readonly #going: Going[][] = [];
  /** The classes whose objects are all read again, which for few is cheaper than following the cascade. */
  readonly #whole = new Set<Mapper>();

  constructor(context: Context, roots: readonly Mapper[]) {
    this.#context = context;
    this.#keys = roots.flatMap((root) =>
      [...new Set(tablesOf(root).flatMap(({ table }) => table.foreignKeys))].map((key) => [root, key] as const),
    );
  }

  /** Must be called just before the rows are deleted. */
  async willDelete(operations: readonly Operation[]): Promise<void> {
    const { database, workspace } = this.#context;
    const first = operations.map((operation) => goingBy(operation, operation.change.located));
    const sources = new Set([operations[0]!.table]);
    const deep = this.#keys.filter(([, key]) => acts(key.onDelete) && goesWith(key.target, sources));
    // Where the flush is one batch, the rows cannot be read as its earlier statements leave them.
    const canFollow = !isBatchOnly(database.dialect);
    for (const [root] of deep) if (!canFollow || workspace.identityMap.countOf(root) <= FEW) this.#whole.add(root);
    const keys = deep.filter(([root]) => !this.#whole.has(root)).map(([, key]) => key);
    this.#going.push(first);
    if (keys.length > 0)
      this.#going.push(
        await walk(
          database,
          first,
          keys.map(({ target }) => target),
          keys,
        ),
      );
  }

  /** Doubts them, and those whose key the database has cleared because one of the `updates` changed what it pointed to. */
  doubt(updates: readonly Operation[]): void {
    const { identityMap, doubts } = this.#context.workspace;
    for (const state of identityMap.states([...this.#whole])) doubts.aboutValues(state);
    const going = groupBy(this.#going.flat(), ({ table }) => table);
    for (const [root, { target, targetColumns, columns, onDelete, onUpdate }] of this.#keys) {
      const rekeyed =
        acts(onUpdate) && onUpdate !== "cascade"
          ? updates.filter((each) => each.table === target && each.touches(targetColumns, "old"))
          : NONE;
      const rows = [
        ...(acts(onDelete) ? (going.get(target) ?? NONE) : NONE),
        ...rekeyed.map((each) => goingBy(each, each.change.located)),
      ];
      if (rows.length === 0) continue;
      const attributes = attributesFor(root, columns);
      const keys = rows.map((row) => row.valuesIn(targetColumns));
      const isKnown = attributes !== undefined && keys.every((values) => values?.includes(undefined) === false);
      const states = isKnown
        ? keys.flatMap((values) => identityMap.find(root, attributes, values!))
        : identityMap.states([root]);
      for (const state of states) doubts.aboutValues(state);
    }
  }
}
