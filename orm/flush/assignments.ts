import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import { EntitySource } from "../classes/entity-source.ts";
import { anyRowOf } from "../classes/relationship-join.ts";
import type { Context } from "../context/context.ts";
import type { Database } from "../context/database.ts";
import type { Loader } from "../loading/loader.ts";
import { objectsWith, ownRows } from "../loading/related-queries.ts";
import { reread } from "../loading/reread.ts";
import { addIfNew, entryOf, NONE } from "../mapping/grouping.ts";
import { otherEnd, type JunctionEnd } from "../mapping/junction.ts";
import { exactKey } from "../mapping/keys.ts";
import type { Reference } from "../mapping/reference.ts";
import { followsKey } from "../mapping/relationship.ts";
import { adoptStrays, holdsJustOne } from "../rows/arrivals.ts";
import { changedKeys, isChanged } from "../rows/changes.ts";
import { isReplaced, settleReplaced } from "../rows/membership.ts";
import { move } from "../rows/parents.ts";
import { dismiss } from "../rows/relate.ts";
import { relatedStates } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import { byRelationship } from "./by-relationship.ts";
import { isWritableMap, MapKeys } from "./map-keys.ts";
import { checkNotMoved, keysRemovedFrom } from "./removals.ts";
import { rowsWith, targetNode } from "./table-queries.ts";

/** Whether the database takes two spellings to be the key of one row. */
export async function isSameKey(
  database: Database,
  columns: readonly ColumnInfo[],
  a: readonly unknown[],
  b: readonly unknown[],
): Promise<boolean> {
  const query = anyRowOf([targetNode(columns[0]!.table)], [rowsWith(columns, [a]), rowsWith(columns, [b])]);
  return (await database.read(query)).length > 0;
}

/**
 * Finishes what the program has assigned without having the rows that it concerns, so that the graph is the one that it
 * would be with all of them loaded.
 */
export class Assignments {
  readonly #context: Context;
  readonly #loader: Loader;
  readonly #maps: MapKeys;
  /** What the database has been asked about in this flush. */
  readonly #askedKeys = new Set<unknown[]>();
  readonly #askedUnread = new Set<State>();
  readonly #checked = new Set<State>();
  readonly #askedSpelling = new Set<unknown>();

  constructor(context: Context, loader: Loader) {
    this.#context = context;
    this.#loader = loader;
    this.#maps = new MapKeys(context, loader);
  }

  async settle(touched: readonly State[]): Promise<void> {
    const { strays } = this.#context.workspace;
    this.#giveToNewHolders(touched);
    for (const [reference, byKey] of strays.byReference)
      await this.#findParents(
        reference,
        [...byKey.values()].map(({ values }) => values),
      );
    if (touched.length === 0) return;
    await this.#checkRemoved(touched);
    await this.#findLeavers(touched);
    await this.#maps.settle(touched);
    await this.#readOverwritten(touched);
  }

  /** A key that was assigned names the row that has it after the flush, which may be new or have had another. */
  #giveToNewHolders(touched: readonly State[]): void {
    const { changed, doomed, strays } = this.#context.workspace;
    const children = new Map<Reference, State[]>([...strays.byReference.keys()].map((reference) => [reference, []]));
    for (const state of touched)
      state.moves?.forEach(
        (each, slot) =>
          each?.by === "key" && entryOf(children, state.mapper.hierarchy.references[slot]!, () => []).push(state),
      );
    for (const [reference, byKey] of children) {
      const { parent, parentKeys, isDirect } = reference;
      const takesKey = (state: State): boolean =>
        state.mapper.identityRoot === parent.identityRoot &&
        !doomed.has(state) &&
        (state.isNew || parentKeys.some(({ key }) => isChanged(state, key)));
      const keyOf = (state: State): unknown[] => parentKeys.map(({ key }) => state.values[key]);
      const holders = new Map(
        changed
          .list()
          .filter(takesKey)
          .map((state) => [exactKey(keyOf(state)), state]),
      );
      holders.delete(undefined);
      if (!isDirect || holders.size === 0) continue;
      for (const child of byKey) {
        const from = child.parents?.[reference.slot];
        const holder = holders.get(exactKey(reference.parentValues((key) => child.values[key])));
        if (from && holder !== undefined && holder !== from) move(child, reference, from, holder, "key", "program");
      }
      for (const holder of holders.values()) adoptStrays(holder, reference, keyOf(holder));
    }
  }

  /** Finds the parents of keys that are spelled otherwise, and those in whose to-one or map a child with that key may displace another, or in whose order it has a place. */
  async #findParents(reference: Reference, keys: readonly unknown[][]): Promise<void> {
    const { workspace, database } = this.#context;
    const { parent, parentKeys, toChildren } = reference;
    if (
      toChildren.some((each) => holdsJustOne(each) || isWritableMap(each) || each.position !== undefined) &&
      parent.hasClass
    ) {
      const unasked = keys.filter((values) => addIfNew(this.#askedKeys, values));
      if (unasked.length > 0) await this.#loader.select(objectsWith(ownRows(parent), parentKeys, unasked));
    }
    for (const values of keys.filter((each) => each.some((value) => typeof value === "string"))) {
      const candidates = workspace.identityMap.find(parent.identityRoot, parentKeys, values);
      if (candidates.length === 0 || this.#askedSpelling.has(values)) continue;
      this.#askedSpelling.add(values);
      for (const candidate of candidates) {
        const own = parentKeys.map(({ key }) => candidate.storedValue(key));
        const columns = parentKeys.map(({ key }) => candidate.mapper.attribute(key).column!);
        if (await isSameKey(database, columns, own, values)) adoptStrays(candidate, reference, values);
      }
    }
  }

  async #checkRemoved(touched: readonly State[]): Promise<void> {
    const removed = new Map<State, Map<string, unknown>>();
    for (const state of touched) {
      const keys = keysRemovedFrom(state);
      if (keys !== undefined && addIfNew(this.#checked, state)) removed.set(state, keys);
    }
    if (removed.size === 0) return;
    await reread(this.#context, [...removed.keys()], (state) => removed.get(state)!.keys(), {}, true);
    for (const [state, before] of removed) checkNotMoved(before, state);
  }

  /** A relationship that was assigned while not loaded: those in the database that it no longer has must leave. */
  async #findLeavers(touched: readonly State[]): Promise<void> {
    const candidates = touched.filter(({ deltas }) => deltas !== undefined);
    for (const [relationship, owners] of byRelationship(candidates, (each, state) => isReplaced(state, each))) {
      const { found } = await this.#loader.fetch(relationship, owners, EntitySource.of(relationship.target));
      for (const owner of owners) {
        const current = new Set(relatedStates(owner, relationship));
        for (const member of found.get(owner) ?? NONE) {
          this.#checked.add(member);
          if (!current.has(member)) dismiss(owner, relationship, member);
        }
        settleReplaced(owner, relationship);
      }
      if (relationship.end !== undefined && !followsKey(relationship)) this.#doubtOtherEnd(relationship.end);
    }
  }

  /** A member that a filter hides does not leave, though its own side may have been loaded as if it had. */
  #doubtOtherEnd(end: JunctionEnd): void {
    const { identityMap, doubts } = this.#context.workspace;
    for (const reverse of otherEnd(end).relationships)
      for (const state of identityMap.statesOf(reverse.owner))
        if (state.related?.[reverse.slot] !== undefined) doubts.aboutRelated(state, reverse);
  }

  /** A deferred column that was assigned unread may have had that value, and then no version or onUpdate() may count it. */
  async #readOverwritten(touched: readonly State[]): Promise<void> {
    const isUnread = (state: State, key: string): boolean => state.storedValue(key) === undefined;
    const isCounted = ({ mapper: { layout } }: State): boolean =>
      layout.version !== undefined ||
      layout.parts.some(({ table }) => table.columns.some(({ settings }) => settings.onUpdate !== undefined));
    const unread = touched.filter((state) => {
      const keys =
        state.isNew || state.lazyAttributes.length === 0 || this.#askedUnread.has(state) ? NONE : changedKeys(state);
      return keys.length > 0 && keys.every((key) => isUnread(state, key)) && isCounted(state);
    });
    for (const state of unread) this.#askedUnread.add(state);
    await reread(this.#context, unread, changedKeys, {}, true);
  }
}
