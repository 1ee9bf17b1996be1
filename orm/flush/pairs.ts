import { BOOLEAN, type ColumnInfo } from "../../lib/for-orm/schema.ts";
import { assigned, equal, operation, wrap, type Assignment, type ExprNode } from "../../lib/for-orm/sql.ts";
import type { Database } from "../context/database.ts";
import { keyNode } from "../mapping/column-attribute.ts";
import { entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import { otherEnd, type Junction, type JunctionEnd } from "../mapping/junction.ts";
import { convertKey, exactKey, looseKey } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { acts } from "../mapping/routes.ts";
import { isChanged } from "../rows/changes.ts";
import type { State, Values } from "../rows/state.ts";
import type { Verdict } from "./cascades.ts";
import type { WrittenRow } from "./repercussions.ts";
import type { RowWriter } from "./row-writer.ts";
import { rowsWith, selectColumns } from "./table-queries.ts";
import type { Change } from "./changes.ts";

type Pair = readonly [State, State];

type ValueOf = (state: State, key: string) => unknown;

const stored: ValueOf = (state, key) => state.storedValue(key);

function valuesAt({ columns, keys }: JunctionEnd, state: State, valueOf = stored): unknown[] {
  return keys.map(({ key, type }, i) => convertKey(valueOf(state, key), type, columns[i]!.type));
}

function pairValues({ ends }: Junction, pair: Pair, valueOf = stored): unknown[] {
  return ends.flatMap((end, i) => valuesAt(end, pair[i]!, valueOf));
}

function columnsOf({ ends }: Junction): ColumnInfo[] {
  return ends.flatMap(({ columns }) => columns);
}

function fixedConditions({ fixed }: Junction): ExprNode[] {
  return fixed.map(({ column, value }) =>
    value.kind === "constant" && value.constant === null
      ? operation("isNull", [keyNode(column)], BOOLEAN)
      : equal(keyNode(column), value),
  );
}

function written(
  junction: Junction,
  known: readonly ColumnInfo[],
  values: readonly unknown[],
  writer: RowWriter,
): WrittenRow {
  const valuesIn = (columns: readonly ColumnInfo[]): unknown[][] | undefined =>
    columns.every((column) => known.includes(column))
      ? [columns.map((column) => writer.known(values[known.indexOf(column)], column))]
      : undefined;
  return { junction, valuesIn };
}

/** The ends of tables between whose rows are deleted with an object of the class, whichever side declares the relationship. */
export function endsToEmpty(mapper: Mapper): JunctionEnd[] {
  const own = relationshipsOf(mapper).filter(({ end, isViewOnly }) => end !== undefined && !isViewOnly);
  const isDeclared = (end: JunctionEnd): boolean => own.some((relationship) => relationship.end === end);
  const others = mapper.hierarchy.pairedBy
    .flatMap(({ target, end }) => (mapper.isA(target) ? otherEnd(end!) : []))
    .filter((end) => !isDeclared(end) && !acts(end.constraint?.onDelete) && end.constraint?.onDelete !== "restrict");
  return [...new Set([...own.flatMap(({ end, cascade }) => (cascade.delete === "database" ? [] : end!)), ...others])];
}

/** The rows of many-to-many tables that a flush deletes before all else, and those that it inserts after. */
export class Pairs {
  /** Of those to add, the ones that may be there already are apart. */
  readonly #added = new Map<Junction, { readonly sure: Pair[]; readonly unsure: Pair[] }>();
  readonly #removed = new Map<Junction, unknown[][]>();
  /** For each end, the keys of deleted objects, all of whose pairs go. */
  readonly #emptied = new Map<JunctionEnd, unknown[][]>();
  /** The objects whose key changes where no constraint carries that into the table, each with the key that it had. */
  readonly #rekeyed: (readonly [JunctionEnd, State, unknown[]])[] = [];

  constructor(touched: readonly State[], { deleted, leftToDatabase }: Verdict) {
    const isKept = (state: State): boolean => !deleted.has(state) && state.status !== "deleted";
    for (const state of touched) {
      for (const [end, members] of state.pairings ?? NONE) {
        const { junction } = end;
        for (const [member, { isPaired, wasPaired }] of members) {
          const isFirst = end === junction.ends[0];
          // The other end has the same, and sees to it if it is in the session.
          if (isPaired === wasPaired || (!isFirst && member.workspace === state.workspace)) continue;
          // The pairs of a deleted row are gone, and another row may have its key by now.
          if (member.status === "deleted") continue;
          const pair: Pair = isFirst ? [state, member] : [member, state];
          if (!isPaired) entryOf(this.#removed, junction, () => []).push(pairValues(junction, pair));
          else if (isKept(state) && isKept(member))
            entryOf(this.#added, junction, () => ({ sure: [], unsure: [] }))[
              wasPaired === false ? "sure" : "unsure"
            ].push(pair);
        }
      }
      if (!state.isNew && state.original !== undefined && isKept(state)) this.#noteRekeyed(state);
    }
    for (const [mapper, states] of groupBy(
      [...deleted].filter((state) => !state.isNew && !leftToDatabase.has(state)),
      (state) => state.mapper,
    ))
      for (const end of endsToEmpty(mapper))
        for (const state of states) entryOf(this.#emptied, end, () => []).push(valuesAt(end, state));
  }

  get hasNew(): boolean {
    return this.#added.size > 0;
  }

  #noteRekeyed(state: State): void {
    for (const end of endsToEmpty(state.mapper)) {
      const isCarried =
        end.constraint !== undefined && (end.constraint.deferred !== true || acts(end.constraint.onUpdate));
      if (!isCarried && end.keys.some(({ key }) => isChanged(state, key)))
        this.#rekeyed.push([end, state, valuesAt(end, state)]);
    }
  }

  async deleteRows(writer: RowWriter): Promise<void> {
    const all = [
      ...[...this.#removed].map(([junction, rows]) => [junction, columnsOf(junction), rows] as const),
      ...[...this.#emptied].map(([{ junction, columns }, rows]) => [junction, columns, rows] as const),
    ];
    for (const [junction, columns, rows] of all) {
      for (const chunk of writer.chunks(rows, columns.length)) {
        const where = [rowsWith(columns, chunk), ...fixedConditions(junction)];
        await writer.delete(
          columns,
          where,
          chunk.map((values) => written(junction, columns, values, writer)),
        );
      }
    }
  }

  /** Must be called once the objects have their new keys, or else be given the `unsent` changes, which have them. */
  async insertRows(writer: RowWriter, unsent?: ReadonlyMap<State, Change>): Promise<void> {
    const valueOf: ValueOf = (state, key) => unsent?.get(state)?.row[key] ?? stored(state, key);
    const presentOf: ValueOf = (state, key) => unsent?.get(state)?.stored[key] ?? stored(state, key);
    await this.#followKeys(writer, valueOf);
    for (const [junction, { sure, unsure }] of this.#added) {
      const columns = columnsOf(junction);
      const isKept = (pair: Pair): boolean => pair.every(({ status }) => status !== "deleted");
      // The table is asked by the keys that it has now. A row that is not yet written is in no pair.
      const isFresh = (pair: Pair): boolean => unsent !== undefined && pair.some(({ isNew }) => isNew);
      const asked = new Map(
        unsure
          .filter((pair) => isKept(pair) && !isFresh(pair))
          .map((pair) => [pairValues(junction, pair, presentOf), pair]),
      );
      const missing = (await absent(writer.database, junction, [...asked.keys()])).map((values) => asked.get(values)!);
      const rows = [...sure, ...unsure.filter(isFresh), ...missing]
        .filter(isKept)
        .map((pair) => pairValues(junction, pair, valueOf));
      const fixed = junction.fixed.map(({ column, value }) => [
        column.key,
        wrap(value.kind === "constant" ? value : { ...value, role: "assigned" }),
      ]);
      const records = rows.map(
        (values) => Object.fromEntries([...columns.map(({ key }, i) => [key, values[i]]), ...fixed]) as Values,
      );
      if (rows.length > 0)
        await writer.insert(
          junction.table,
          records,
          rows.map((values) => written(junction, columns, values, writer)),
        );
    }
  }

  /** In one statement, since one object may take the key that another gives up. */
  async #followKeys(writer: RowWriter, valueOf: ValueOf): Promise<void> {
    for (const [end, group] of groupBy(this.#rekeyed, ([each]) => each)) {
      const { columns, junction } = end;
      const before = group.map(([, , values]) => values);
      const conditions = before.map((values) => rowsWith(columns, [values]));
      const set = columns.map((column, i): Assignment => {
        const results = [
          ...group.map(([, state]) => assigned(valuesAt(end, state, valueOf)[i], column)),
          keyNode(column),
        ];
        return { column, value: { kind: "case", conditions, results, type: column.type } };
      });
      await writer.update(
        columns,
        set,
        [rowsWith(columns, before), ...fixedConditions(junction)],
        before.map((values) => written(junction, columns, values, writer)),
      );
    }
  }
}

/** Those of the rows that the table does not have. */
async function absent(
  database: Database,
  junction: Junction,
  rows: readonly unknown[][],
): Promise<readonly unknown[][]> {
  if (rows.length === 0) return rows;
  const columns = columnsOf(junction);
  const find = async (some: readonly unknown[][]): Promise<unknown[][]> => {
    const query = selectColumns(columns, columns, some);
    const found = await database.read(
      database.latest({ ...query, where: [...query.where, ...fixedConditions(junction)] }),
    );
    return found.map((row) => columns.map(({ key }) => row[key]));
  };
  const found = await find(rows);
  const [exact, alike] = [new Set(found.map(exactKey)), new Set(found.map(looseKey))];
  const missing: unknown[][] = [];
  for (const row of rows)
    if (!exact.has(exactKey(row)) && (!alike.has(looseKey(row)) || (await find([row])).length === 0)) missing.push(row);
  return missing;
}
