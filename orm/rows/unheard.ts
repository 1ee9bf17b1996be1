import type { State } from "./state.ts";

/** A value that the program can change without its object hearing of it, so that the session has to look. */
export interface Unheard {
  readonly state: State;
  /** Notes what has changed since the last look as a change of the object. */
  readonly check: () => void;
}

export type Reach = "recent" | "all" | "end";

/** How many of those that a flush has already looked at the next looks at again. */
const RECENT = 100;

/**
 * A flush looks at the values that the program has reached since the last one and at the most recent others, and a
 * commit or savepoint at all of its transaction. To look at every one each time would make a flush cost as much as the session is large.
 */
export class UnheardValues {
  readonly #fresh = new Set<Unheard>();
  readonly #older = new Set<Unheard>();
  #recent: Unheard[] = [];

  add(value: Unheard): void {
    this.#fresh.add(value);
  }

  /** Looks at the "recent" ones, or at "all"; at the "end" of a transaction, at the older ones for the last time. */
  check(reach: Reach = "recent"): void {
    if (this.#fresh.size === 0 && this.#recent.length === 0) return;
    const all = [...this.#recent.filter((value) => !this.#fresh.has(value)), ...this.#fresh];
    this.#fresh.clear();
    this.#recent = all.slice(-RECENT);
    // A streamed object must stay free to be collected.
    for (const value of all) if (!value.state.isWeak) this.#older.add(value);
    for (const value of reach === "recent" ? all : [...all, ...this.#older]) value.check();
    if (reach === "end") this.#older.clear();
  }
}

/** Looks at all such values of one object. */
export function hear({ rare }: State): void {
  if (rare?.unheard !== undefined) for (const { check } of rare.unheard.values()) check();
}

export function addUnheard(state: State, name: unknown, check: () => void): void {
  const value = { state, check };
  ((state.rare ??= {}).unheard ??= new Map()).set(name, value);
  state.workspace?.unheard.add(value);
}
