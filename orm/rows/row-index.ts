import { entryOf, NONE } from "../mapping/grouping.ts";
import { looseKey } from "../mapping/keys.ts";
import type { State } from "./state.ts";

/**
 * Finds a class's objects by other attributes than their primary key. It holds keys and not objects, and takes nothing
 * out, so what it gives must be checked.
 */
export class RowIndex {
  readonly #keys: readonly string[];
  readonly #identities = new Map<string, Set<unknown>>();

  constructor(keys: readonly string[]) {
    this.#keys = keys;
  }

  valuesOf(state: State): unknown[] {
    return this.#keys.map((key) => state.storedValue(key));
  }

  add(state: State): void {
    const key = looseKey(this.valuesOf(state));
    if (key !== undefined) entryOf(this.#identities, key, () => new Set()).add(state.identity);
  }

  candidates(values: readonly unknown[]): Iterable<unknown> {
    return this.#identities.get(looseKey(values)!) ?? NONE;
  }
}
