import { UsageError } from "../errors.ts";

/** The listeners of a fixed set of events. */
export class Listeners<Events extends { [Name in keyof Events]: (...args: never[]) => unknown }> {
  readonly #byName = new Map<keyof Events, readonly unknown[]>();
  readonly #names: readonly (keyof Events)[];

  constructor(names: readonly (keyof Events)[]) {
    this.#names = names;
  }

  get isEmpty(): boolean {
    return this.#byName.size === 0;
  }

  /** Returns a function that removes the listener. */
  add<Name extends keyof Events>(name: Name, listener: Events[Name]): () => void {
    if (!this.#names.includes(name) || typeof listener !== "function") {
      throw new UsageError(`on() takes one of ${this.#names.join(", ")}, and a function`);
    }
    this.#byName.set(name, [...this.of(name), listener]);
    let isRemoved = false;
    return () => {
      if (isRemoved) return;
      isRemoved = true;
      const rest = this.of(name).toSpliced(this.of(name).indexOf(listener), 1);
      if (rest.length > 0) this.#byName.set(name, rest);
      else this.#byName.delete(name);
    };
  }

  /** A list that adding or removing a listener does not change, so it is safe to loop over. */
  of<Name extends keyof Events>(name: Name): readonly Events[Name][] {
    return (this.#byName.get(name) ?? NONE) as readonly Events[Name][];
  }
}

const NONE: readonly never[] = [];
