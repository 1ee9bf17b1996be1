import type { State } from "./state.ts";

/** A set of a session's objects, in the order in which they came. Each knows its place, which spares hashing it. */
export class ChangedStates {
  size = 0;
  #places: (State | undefined)[] = [];

  #has(state: State): boolean {
    return state.changedAt < this.#places.length && this.#places[state.changedAt] === state;
  }

  add(state: State): void {
    if (this.#has(state)) return;
    state.changedAt = this.#places.push(state) - 1;
    this.size++;
  }

  delete(state: State): void {
    if (!this.#has(state)) return;
    this.#places[state.changedAt] = undefined;
    if (--this.size === 0) this.clear();
  }

  clear(): void {
    this.#places = [];
    this.size = 0;
  }

  /** A copy, which later changes leave as it is. */
  list(): State[] {
    const places = this.#places;
    return places.length === this.size ? (places.slice() as State[]) : places.filter((state) => state !== undefined);
  }
}
