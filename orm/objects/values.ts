import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { copyValue, watch, type Watcher } from "./mutable.ts";
import type { State } from "./state.ts";

/** Turns a change inside a value into a change of its attribute, for as long as the attribute has that value. */
class AttributeWatcher implements Watcher {
  readonly #state: State;
  readonly #key: string;
  value: unknown;

  constructor(state: State, key: string) {
    this.#state = state;
    this.#key = key;
  }

  change<T>(apply: () => T): T {
    const state = this.#state;
    const key = this.#key;
    if (state.currentValue(key) !== this.value) return apply();
    state.willChange();
    if (state.original?.has(key) !== true) state.noteOriginal(key, copyValue(this.value));
    const result = apply();
    state.notify(key, this.value, state.original!.get(key));
    return result;
  }
}

/** Puts a value into an object without counting it as a change. The object takes the value over. */
export function putValue(state: State, attribute: ColumnAttribute, value: unknown): void {
  const { key } = attribute;
  let held = value;
  if (typeof value === "object" && value !== null && attribute.isMutable) {
    const watcher = new AttributeWatcher(state, key);
    held = watcher.value = watch(value, watcher);
  }
  // Until a deferred attribute has a value, the prototype's getter stands in for it.
  if (attribute.isDeferred)
    Object.defineProperty(state.values, key, { value: held, writable: true, enumerable: true, configurable: true });
  else state.values[key] = held;
}

/** Changes an attribute. A value that could change in place is copied, so that no one else can change it unseen. */
export function changeValue(state: State, attribute: ColumnAttribute, value: unknown): void {
  const { key } = attribute;
  const previous = state.currentValue(key);
  state.willChange();
  if (state.original?.has(key) !== true) state.noteOriginal(key, copyValue(previous));
  putValue(state, attribute, attribute.isMutable ? copyValue(value) : value);
  state.notify(key, value, previous);
}

/** The attributes whose values differ from the database's. */
export function changedKeys(state: State): string[] {
  const keys: string[] = [];
  for (const [key, value] of state.original ?? []) {
    if (typeof key === "string" && !state.mapper.attribute(key).isSame(value, state.currentValue(key))) keys.push(key);
  }
  return keys;
}
