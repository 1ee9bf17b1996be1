import { describeValue, UsageError } from "../../lib/errors.ts";
import type { TableInfo } from "../../lib/for-orm/schema.ts";
import {
  canonicalOperand,
  equal,
  oneOf,
  operand,
  selectNode,
  sourceOf,
  StatementBuilder,
  type LockNode,
} from "../../lib/for-orm/sql.ts";
import { EntitySource, findEntitySource } from "../classes/entity-source.ts";
import { anyRowOf } from "../classes/relationship-join.ts";
import type { Context } from "../context/context.ts";
import { StaleObjectError } from "../errors.ts";
import { Loader } from "../loading/loader.ts";
import { among, ownRows, primaryKeyIn, storedKey } from "../loading/related-queries.ts";
import { reread } from "../loading/reread.ts";
import { NONE } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeTable } from "../mapping/reflected-tables.ts";
import { isParentItself } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { discardChanges } from "../rows/changes.ts";
import { rekeyMaps } from "../rows/membership.ts";
import { relatedStates } from "../rows/related.ts";
import type { State, Values } from "../rows/state.ts";

/** The values of a primary key that was given as an object of its parts or, if it has one part, as that. */
export function keyValues(mapper: Mapper, key: unknown): Values {
  const { primaryKey } = mapper.layout;
  const isRecord = typeof key === "object" && key !== null && primaryKey[0]!.key in key;
  if (!isRecord && primaryKey.length > 1) {
    throw new UsageError(
      `The key of ${mapper.name} is an object with ${primaryKey.map((part) => part.key).join(" and ")}, got ${describeValue(key)}`,
    );
  }
  const values = isRecord ? (key as Values) : { [primaryKey[0]!.key]: key };
  for (const part of primaryKey) canonicalOperand(values[part.key], part.type, `${mapper.name}.${part.key}`);
  return values;
}

export function selectByKey(source: EntitySource, values: Values, lock?: LockNode): StatementBuilder {
  const where = source.mapper.layout.primaryKey.map(({ key, type }) =>
    equal(source.column(key), operand(values[key], type, "compared", key)),
  );
  return new StatementBuilder({ ...selectNode(source.info.projection, [source.info.from]), where, lock });
}

export type Lock = LockNode["strength"];

export function lockOf(options: { readonly lock?: unknown } | undefined): Lock | undefined {
  return oneOf(options?.lock, [undefined, "update", "share"] as const, "The option lock");
}

/**
 * Begins the transaction that is to hold a lock, and gives the clause that takes it. A database with no row locks needs
 * none, since there a transaction keeps every other writer out.
 */
export async function beginLocking({ database }: Context, strength: Lock): Promise<LockNode | undefined> {
  await database.begin();
  return database.dialect.features.has("rowLocks") ? { strength, ifLocked: undefined, of: [] } : undefined;
}

/** The source with only tables that every one of its objects has a row in, which is what a database can lock. */
export function lockable(source: EntitySource): EntitySource {
  const { mapper, settings } = source;
  if (mapper.isUnion || settings.over !== undefined)
    throw new UsageError(
      `get() can lock only the rows of a class's own tables; name ${mapper.isUnion ? `a subclass of ${mapper.name}` : mapper.name}`,
    );
  return source.with({ included: [] });
}

export async function lockRow(context: Context, state: State, strength: Lock): Promise<void> {
  const { database, workspace } = context;
  const lock = await beginLocking(context, strength);
  if (lock === undefined) return;
  const source = ownRows(state.mapper);
  await database.read({ ...anyRowOf([source.info.from], [among(primaryKeyIn(source), [storedKey(state)])]), lock });
  if (database.readsSnapshot) workspace.noteLock(state);
}

/** Finds out whether a row that a locking read did not give is gone, or only hidden. */
export async function recheck(context: Context, state: State): Promise<void> {
  if (context.database.readsSnapshot) context.workspace.noteLock(state);
  context.workspace.doubts.aboutValues(state);
  await new Loader(context).finish();
}

/** Reads an object's row and its loaded relationships again. */
export async function refresh(context: Context, state: State): Promise<void> {
  const { workspace } = context;
  const keys = state.loadedKeys();
  const loaded = relationshipsOf(state.mapper)
    .filter((relationship) => relatedStates(state, relationship) !== undefined)
    .map((relationship) => [relationship, state.related?.[relationship.slot]?.origin] as const);
  if (state.isTouched || state.rare !== undefined) discardChanges(state);
  rekeyMaps([state], context.workspace);
  // A pending delete is based on the version that is read now.
  const isDoomed = workspace.doomed.delete(state);
  const gone = await reread(context, [state], () => keys, {}).finally(() => isDoomed && workspace.markDeleted(state));
  if (gone.length > 0) throw new StaleObjectError(`The row of this ${state.mapper.name} has been deleted`);
  for (const [relationship, origin] of loaded) {
    if (isParentItself(relationship) && relatedStates(state, relationship) !== undefined) continue;
    const target = (origin?.source as EntitySource | undefined) ?? EntitySource.of(relationship.target);
    const loader = new Loader(context, { params: origin?.params });
    await loader.load(relationship, [state], target);
    loader.add(target, relatedStates(state, relationship) ?? NONE);
    await loader.finish();
  }
  await new Loader(context).finish();
}

/** The tables that hold the rows of a table, a class or an alias of either. */
export function tablesBehind(source: unknown): TableInfo[] {
  const mapper = findEntitySource(source)?.mapper;
  if (mapper !== undefined)
    return [...new Set(mapper.family().flatMap(({ layout }) => layout.parts.map(({ table }) => table)))];
  const { from } = sourceOf(source, "reread()");
  if (from.kind === "table") return [wholeTable(from.table)];
  throw new UsageError("reread() takes tables and mapped classes, not a subquery");
}
