import type { Mapper } from "../mapping/mapper.ts";
import { resolve } from "../mapping/resolve.ts";
import { assignRelated } from "../objects/assign.ts";
import { assignProxy, readProxy } from "../objects/proxies.ts";
import { readRelated, sessionFor } from "../objects/related.ts";
import { noteAccessors, noteReached } from "../objects/shadows.ts";
import { Unloaded } from "../objects/unloaded.ts";
import { findState, type State, type Values } from "../rows/state.ts";
import { QueryCollection } from "./query-collection.ts";

/**
 * Gives a class's prototype its relationships, proxies, synonyms and deferred attributes. Columns are the objects' own
 * properties, so they alone show in a spread, in `Object.keys` and in JSON.
 */
export function defineAccessors(prototype: object, mapper: Mapper): void {
  noteAccessors(prototype);
  function define(key: string, read: (state: State) => unknown, write?: (state: State, value: unknown) => void): void {
    Object.defineProperty(prototype, key, {
      configurable: true,
      get(this: object) {
        const state = findState(this);
        return state && read(state);
      },
      set(this: object, value: unknown) {
        noteReached();
        write?.(findState(this)!, value);
      },
    });
  }

  for (const declaration of mapper.declarations.values()) {
    if (declaration.owner !== mapper) continue;
    define(
      declaration.key,
      (state) => {
        const attribute = resolve(declaration);
        if (attribute.kind === "proxy") return readProxy(state, attribute);
        return attribute.holding === "query" ? new QueryCollection(state, attribute) : readRelated(state, attribute);
      },
      (state, value) => {
        const attribute = resolve(declaration);
        if (attribute.kind === "proxy") assignProxy(state, attribute, value);
        else assignRelated(state, attribute, value);
      },
    );
  }
  for (const [synonym, key] of mapper.layout.synonyms) {
    define(
      synonym,
      ({ object }) => (object as Values)[key],
      ({ object }, value) => ((object as Values)[key] = value),
    );
  }
  for (const { key, isDeferred } of mapper.layout.attributes.values()) {
    if (isDeferred) define(key, (state) => (state.isNew ? undefined : unloadedColumn(state, key)));
  }
}

function unloadedColumn(state: State, key: string): Unloaded {
  return Unloaded.of(state, key, undefined, async () => {
    await sessionFor(state, key).host.loadLazily(state, key, () => state.currentValue(key) !== undefined);
    return state.currentValue(key);
  });
}
