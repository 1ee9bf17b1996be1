import type { Mapper } from "../mapping/mapper.ts";
import type { State } from "../objects/state.ts";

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
    const isNewest = this.#isAboveAll(identity);
    if (isNewest) this.#highest = identity;
    if (isNewest && !isWeak) this.#waiting.push(state);
    else this.#mapFor(identity).set(identity, isWeak ? new WeakRef(state) : state);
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

  add(state: State): void {
    this.#entriesOf(state.mapper).add(state);
    if (state.isWeak && ++this.#weakEntries >= this.#sweepAt) this.#sweep();
  }

  /** Sweeping only when the entries have doubled keeps its cost in proportion to what was added. */
  #sweep(): void {
    let remaining = 0;
    this.#weakEntries = 0;
    for (const { byIdentity } of this.#byClass.values()) {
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

  /** Empties the map, showing `visit` each object that it had. */
  clear(visit: (state: State) => void): void {
    for (const entries of this.#byClass.values()) entries.forEach(visit);
    this.#byClass.clear();
    this.#last = undefined;
  }
}
