import { UsageError } from "../../lib/errors.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { State } from "../rows/state.ts";

/** What an attribute is until it is loaded: awaitable, and nothing else. */
export class Unloaded implements PromiseLike<unknown> {
  readonly attribute: string;
  readonly #load: () => Promise<unknown>;

  private constructor(attribute: string, load: () => Promise<unknown>) {
    this.attribute = attribute;
    this.#load = load;
  }

  /** Using it as if it were loaded is an error, for callers whom no type checker stops. `target` is what it would hold. */
  static of(state: State, key: string, target: Mapper | undefined, load: () => Promise<unknown>): Unloaded {
    const unloaded = new Unloaded(`${state.mapper.name}.${key}`, load);
    const refuse = (): never => {
      throw new UsageError(`${unloaded.attribute} is not loaded; await it, or ask for it in with()`);
    };
    const isOfValue = (name: string | symbol): boolean =>
      name === Symbol.toPrimitive ||
      (name !== Symbol.toStringTag &&
        !(name in Object.prototype) &&
        [Array, Set, Map, String].some(({ prototype }) => name in prototype)) ||
      (typeof name === "string" &&
        target !== undefined &&
        (target.layout.attributes.has(name) || name in target.class.prototype));
    return new Proxy(unloaded, {
      get: (_, name) =>
        name === "then"
          ? unloaded.then.bind(unloaded)
          : name in unloaded || !isOfValue(name)
            ? unloaded[name as "attribute"]
            : refuse(),
      set: refuse,
    });
  }

  then<A = unknown, B = never>(
    onLoaded?: ((value: unknown) => A | PromiseLike<A>) | null,
    onFailed?: ((reason: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    return this.#load().then(onLoaded, onFailed);
  }
}
