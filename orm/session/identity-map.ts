import type { Mapper } from "../mapping/mapper.ts";
import type { State } from "../objects/state.ts";

type Entry = State | WeakRef<State>;

const FIRST_SWEEP = 10_000;

/** The one object that a session has for each row. Streamed objects are held weakly, so that they can be collected. */
export class IdentityMap {
  readonly #byClass = new Map<Mapper, Map<unknown, Entry>>();
  #weakEntries = 0;
  #sweepAt = FIRST_SWEEP;

  get(mapper: Mapper, identity: unknown): State | undefined {
    const entry = this.#byClass.get(mapper.identityRoot)?.get(identity);
    return entry instanceof WeakRef ? entry.deref() : entry;
  }

  add(state: State): void {
    const root = state.mapper.identityRoot;
    const entries = this.#byClass.get(root) ?? this.#byClass.set(root, new Map()).get(root)!;
    entries.set(state.identity, state.isWeak ? new WeakRef(state) : state);
    if (state.isWeak && ++this.#weakEntries >= this.#sweepAt) this.#sweep();
  }

  /** Sweeping only when the entries have doubled keeps its cost in proportion to what was added. */
  #sweep(): void {
    let remaining = 0;
    this.#weakEntries = 0;
    for (const entries of this.#byClass.values()) {
      for (const [identity, entry] of entries) {
        if (!(entry instanceof WeakRef)) remaining++;
        else if (entry.deref() === undefined) entries.delete(identity);
        else this.#weakEntries++;
      }
    }
    this.#sweepAt = Math.max(FIRST_SWEEP, remaining, 2 * this.#weakEntries);
  }

  remove(state: State): void {
    if (this.get(state.mapper, state.identity) === state)
      this.#byClass.get(state.mapper.identityRoot)!.delete(state.identity);
  }

  /** The classes within which the held objects' keys are unique. */
  classes(): Mapper[] {
    return [...this.#byClass.keys()];
  }

  countOf(root: Mapper): number {
    return this.#byClass.get(root)?.size ?? 0;
  }

  states(roots = this.classes()): State[] {
    const entries = roots.flatMap((root) => [...(this.#byClass.get(root)?.values() ?? [])]);
    return entries
      .map((entry) => (entry instanceof WeakRef ? entry.deref() : entry))
      .filter((state) => state !== undefined);
  }

  clear(): void {
    this.#byClass.clear();
  }
}
