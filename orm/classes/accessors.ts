import type { Mapper } from "../mapping/mapper.ts";
import { resolve } from "../mapping/resolve.ts";
import { assignComposite, assignRelated } from "../objects/assign.ts";
import { assignChoice, readChoice } from "../objects/choices.ts";
import { unloadedColumn } from "../objects/lazy-columns.ts";
import { assignProxy, readProxy } from "../objects/proxies.ts";
import { readRelated } from "../objects/related.ts";
import { noteAccessors, noteReached } from "../objects/shadows.ts";
import { findState, type State, type Values } from "../rows/state.ts";
import { QueryCollection } from "./query-collection.ts";

/**
 * Gives a class's prototype its relationships, proxies, synonyms, composites and deferred attributes. Columns are the objects' own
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
        if (attribute.kind === "choice") return readChoice(state, attribute);
        return attribute.holding === "query" ? new QueryCollection(state, attribute) : readRelated(state, attribute);
      },
      (state, value) => {
        const attribute = resolve(declaration);
        if (attribute.kind === "proxy") assignProxy(state, attribute, value);
        else if (attribute.kind === "choice") assignChoice(state, attribute, value);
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
  for (const [key, composite] of mapper.layout.composites) {
    define(
      key,
      (state) => composite.valueOf((_, part) => state.currentValue(part.key)),
      (state, value) => assignComposite(state, composite, value),
    );
  }
  for (const { key, isDeferred } of mapper.layout.attributes.values()) {
    if (isDeferred) define(key, (state) => unloadedColumn(state, key));
  }
}
