import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { entryOf } from "../mapping/grouping.ts";
import { looseKey } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { RowIndex } from "./row-index.ts";
import type { State } from "./state.ts";

type Entry = State | WeakRef<State>;

const FIRST_SWEEP = 10_000;

/**
 * The objects of one class, by key. Rows mostly come in the order of their numbers, and one above all before it cannot be
 * here yet, so objects wait in a list until a search needs them hashed. For many sessions none ever does.
 */
class Entries {
  #waiting: State[] = [];
  #highest = -Infinity;
  readonly #hashed = new Map<unknown, Entry>();
  /** By the attributes that each is on. One is made when it is first needed. */
  readonly indexes = new Map<string, RowIndex>();

  get size(): number {
    return this.#hashed.size + this.#waiting.length;
  }

  get byIdentity(): Map<unknown, Entry> {
    if (this.#waiting.length > 0) {
      for (const state of this.#waiting) this.#hashed.set(state.identity, state);
      this.#waiting = [];
    }
    return this.#hashed;
  }

  #isAboveAll(identity: unknown): identity is number {
    return typeof identity === "number" && identity > this.#highest;
  }

  /** The map, with the object of this key in it if there is one. The list is in the order of its keys. */
  #mapFor(identity: unknown): Map<unknown, Entry> {
    const mayWait = this.#waiting.length > 0 && (identity as number) >= (this.#waiting[0]!.identity as number);
    return mayWait ? this.byIdentity : this.#hashed;
  }

  get(identity: unknown): State | undefined {
    if (this.#isAboveAll(identity)) return undefined;
    const entry = this.#mapFor(identity).get(identity);
    return entry instanceof WeakRef ? entry.deref() : entry;
  }

  add(state: State): void {
    const { identity, isWeak } = state;
    this.reindex(state);
    const isNewest = this.#isAboveAll(identity);
    if (isNewest) this.#highest = identity;
    if (isNewest && !isWeak) this.#waiting.push(state);
    else this.#mapFor(identity).set(identity, isWeak ? new WeakRef(state) : state);
  }

  reindex(state: State): void {
    if (this.indexes.size > 0) for (const index of this.indexes.values()) index.add(state);
  }

  forEach(visit: (state: State) => void): void {
    for (const entry of this.#hashed.values()) {
      const state = entry instanceof WeakRef ? entry.deref() : entry;
      if (state !== undefined) visit(state);
    }
    for (const state of this.#waiting) visit(state);
  }
}

/**
 * The one object that a session has for each row. Streamed objects are held weakly, so that they can be collected. An
 * object must be removed before its `identity` changes.
 */
export class IdentityMap {
  readonly #byClass = new Map<Mapper, Entries>();
  #last: { readonly mapper: Mapper; readonly entries: Entries } | undefined;
  #weakEntries = 0;
  #sweepAt = FIRST_SWEEP;

  #entriesOf(mapper: Mapper): Entries {
    if (this.#last?.mapper === mapper) return this.#last.entries;
    const root = mapper.identityRoot;
    const entries = this.#byClass.get(root) ?? this.#byClass.set(root, new Entries()).get(root)!;
    this.#last = { mapper, entries };
    return entries;
  }

  get(mapper: Mapper, identity: unknown): State | undefined {
    return this.#entriesOf(mapper).get(identity);
  }

  /** The objects whose rows have these values in these attributes, to some collation or else as `identify` compares them. */
  find(root: Mapper, attributes: readonly ColumnAttribute[], values: readonly unknown[], identify = looseKey): State[] {
    const entries = this.#entriesOf(root);
    const keys = attributes.map(({ key }) => key);
    const index = entryOf(entries.indexes, keys.join(), () => {
      const made = new RowIndex(keys);
      entries.forEach((state) => made.add(state));
      return made;
    });
    const wanted = identify(values);
    return [...index.candidates(values)]
      .flatMap((identity) => entries.get(identity) ?? [])
      .filter((state) => identify(index.valuesOf(state)) === wanted);
  }

  /** Must be called when the values that an object's row has are known to have changed. */
  reindex(state: State): void {
    this.#entriesOf(state.mapper).reindex(state);
  }

  add(state: State): void {
    this.#entriesOf(state.mapper).add(state);
    if (state.isWeak && ++this.#weakEntries >= this.#sweepAt) this.#sweep();
  }

  /** Sweeping only when the entries have doubled keeps its cost in proportion to what was added. */
  #sweep(): void {
    let remaining = 0;
    this.#weakEntries = 0;
    for (const { byIdentity, indexes } of this.#byClass.values()) {
      indexes.clear();
      for (const [identity, entry] of byIdentity) {
        if (!(entry instanceof WeakRef)) remaining++;
        else if (entry.deref() === undefined) byIdentity.delete(identity);
        else this.#weakEntries++;
      }
    }
    this.#sweepAt = Math.max(FIRST_SWEEP, remaining, 2 * this.#weakEntries);
  }

  remove(state: State): void {
    const entries = this.#entriesOf(state.mapper);
    if (entries.get(state.identity) === state) entries.byIdentity.delete(state.identity);
  }

  /** The classes within which the held objects' keys are unique. */
  classes(): Mapper[] {
    return [...this.#byClass.keys()].filter((root) => this.countOf(root) > 0);
  }

  countOf(root: Mapper): number {
    return this.#byClass.get(root)?.size ?? 0;
  }

  states(roots = this.classes()): State[] {
    const states: State[] = [];
    for (const root of roots) this.#byClass.get(root)?.forEach((state) => states.push(state));
    return states;
  }

  /** The objects of a class and its subclasses. */
  statesOf(mapper: Mapper): State[] {
    const roots = new Set(mapper.family().map(({ identityRoot }) => identityRoot));
    return this.states([...roots]).filter((state) => state.mapper.isA(mapper));
  }

  /** Empties the map, showing `visit` each object that it had. */
  clear(visit: (state: State) => void): void {
    for (const entries of this.#byClass.values()) entries.forEach(visit);
    this.#byClass.clear();
    this.#last = undefined;
  }
}
