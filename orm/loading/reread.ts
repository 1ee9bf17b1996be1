import type { RunOptions } from "../../lib/for-orm/runtime.ts";
import { flatProjection, selectNode, StatementBuilder } from "../../lib/for-orm/sql.ts";
import { readsOfExpression } from "../classes/reads.ts";
import type { Context } from "../context/context.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { groupBy } from "../mapping/grouping.ts";
import { identifyAll, looseKey } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { learn, learnIdentities, markComplete } from "../rows/learning.ts";
import type { State, Values } from "../rows/state.ts";
import { among, ownRows, primaryKeyIn, storedKey } from "./related-queries.ts";

/** The attributes to read for an object. A version moves on only with all the values that it covers. */
function keysToRead({ database }: Context, state: State, wanted: Iterable<string>, params: unknown): string[] {
  const { mapper } = state;
  const keys = new Set(wanted);
  if (keys.has(mapper.layout.version!)) for (const key of state.loadedKeys()) keys.add(key);
  // An expression whose parameter only one query had stays as that query gave it.
  const canRead = (attribute: ColumnAttribute): boolean =>
    attribute.column !== undefined ||
    state.missing !== undefined ||
    database.hasParams(readsOfExpression(mapper, attribute).params, params);
  return [...keys].filter((key) => canRead(mapper.attribute(key)));
}

/** Finds each object's row among those that their keys gave. A collation may have found one that is spelled otherwise. */
export function rowFinder<Row>(
  mapper: Mapper,
  rows: readonly Row[],
  valuesOf: (row: Row) => Values,
): (key: readonly unknown[]) => Row | undefined {
  const { primaryKey } = mapper.layout;
  const byIdentity = new Map(rows.map((row) => [mapper.identify(valuesOf(row)), row]));
  let bySpelling: Map<unknown, Row[]> | undefined;
  return (values) => {
    const exact = byIdentity.get(identifyAll(primaryKey, (i) => values[i]));
    if (exact !== undefined) return exact;
    bySpelling ??= groupBy(rows, (row) => looseKey(primaryKey.map(({ key }) => valuesOf(row)[key])));
    return bySpelling.get(looseKey(values))?.[0];
  };
}

async function rereadGroup(
  context: Context,
  wanted: Map<State, readonly string[]>,
  options: RunOptions,
  locks: boolean,
): Promise<State[]> {
  const { database, workspace } = context;
  const states = [...wanted.keys()];
  const { mapper } = states[0]!;
  const source = ownRows(mapper);
  const primaryKey = mapper.layout.primaryKey.map(({ key }) => key);
  const keys = [...new Set([...primaryKey, ...[...wanted.values()].flat()])];
  const projection = flatProjection(
    keys,
    keys.map((key) => source.column(key)),
  );
  const read = async (some: readonly State[]): Promise<Values[]> => {
    const query = {
      ...selectNode(projection, [source.info.from]),
      where: [among(primaryKeyIn(source), some.map(storedKey))],
    };
    // A replica will do for values that the session has never seen, unless a version must cover them.
    const isFirstSight = (state: State): boolean =>
      wanted.get(state)!.every((key) => state.currentValue(key) === undefined);
    if (database.readsReplicas && mapper.layout.version === undefined && some.every(isFirstSight))
      return (await database.run(new StatementBuilder(query), options)).rows as Values[];
    return await database.read(locks ? database.latest(query) : query, options);
  };

  const evidence = { asOf: workspace.tick(), mayLag: false, isCurrent: true };
  const find = rowFinder(mapper, await read(states), (row) => row);
  const gone: State[] = [];
  for (const state of states) {
    let row = find(storedKey(state));
    // Another spelling may be another row, which only a statement for this key alone can tell.
    if (row !== undefined && mapper.identify(row) !== state.identity && states.length > 1) [row] = await read([state]);
    if (state.workspace !== workspace) continue;
    if (row === undefined) {
      gone.push(state);
      continue;
    }
    const identity = mapper.identify(row);
    const own = identity === state.identity ? wanted.get(state)! : [...primaryKey, ...wanted.get(state)!];
    learn(
      state,
      own.map((key) => [mapper.attribute(key), row[key]]),
      evidence,
    );
    markComplete(state);
    if (identity !== state.identity) learnIdentities(workspace, [[state, identity]]);
  }
  return gone;
}

/**
 * Reads attributes of the objects from their rows as they are now, whatever a filter says, in a statement for each class.
 * Returns those that have no row.
 */
export async function reread(
  context: Context,
  states: readonly State[],
  keysOf: (state: State) => Iterable<string>,
  options: RunOptions,
  isForWrite = false,
): Promise<State[]> {
  const gone: State[][] = [];
  for (const ofClass of groupBy(states, ({ mapper }) => mapper).values()) {
    for (const [locks, group] of groupBy(ofClass, (state) => isForWrite || context.workspace.needsLock(state))) {
      const wanted = new Map(group.map((state) => [state, keysToRead(context, state, keysOf(state), options.params)]));
      gone.push(await rereadGroup(context, wanted, options, locks));
    }
  }
  return gone.flat();
}
