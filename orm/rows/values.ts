import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { copyAsItIs, copyValue, isContainer, restoreContents } from "./contents.ts";
import { watch, type Watcher } from "./mutable.ts";
import type { State } from "./state.ts";
import { addUnheard } from "./unheard.ts";

function noteOriginal(state: State, key: string, previous: unknown): void {
  state.willChange();
  state.workspace?.noteAssigned(state, key);
  state.noteEdit(key);
  const original = (state.original ??= new Map());
  if (!original.has(key)) original.set(key, typeof previous === "object" ? copyAsItIs(previous) : previous);
}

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
    if (state.currentValue(key) !== this.value) {
      // The program cannot know that what it holds is no longer the attribute's value, unless it replaced that itself.
      if (state.rare?.displaced?.has(this.value as object) === true) state.workspace?.noteLost(state, key);
      return apply();
    }
    noteOriginal(state, key, this.value);
    const result = apply();
    state.notify(key, this.value, state.original!.get(key));
    return result;
  }

  follow(check: () => void): void {
    addUnheard(this.#state, check, check);
  }
}

function hold(state: State, attribute: ColumnAttribute, held: unknown): void {
  const { key } = attribute;
  if (!state.isLazy(attribute)) state.values[key] = held;
  // Until a deferred attribute has a value, the prototype's getter stands in for it.
  else if (held === undefined && attribute.isDeferred) delete state.values[key];
  else {
    const enumerable = held !== undefined && !state.mapper.layout.hidden.has(key);
    Object.defineProperty(state.values, key, { value: held, enumerable, writable: true, configurable: true });
  }
}

/** Notes that the query which has just made an object left these attributes out. */
export function noteOmitted(state: State, attributes: readonly ColumnAttribute[]): void {
  (state.rare ??= {}).omitted = attributes;
  state.workspace!.hasOmitted = true;
  for (const attribute of attributes) hold(state, attribute, undefined);
}

/** Puts a value into an object without counting it as a change. The object takes the value over. */
export function putValue(state: State, attribute: ColumnAttribute, value: unknown, given?: unknown): void {
  if (typeof value !== "object" || value === null || !attribute.isMutable) return hold(state, attribute, value);
  const watcher = new AttributeWatcher(state, attribute.key);
  hold(state, attribute, (watcher.value = watch(value, watcher, given)));
}

function displace(state: State, attribute: ColumnAttribute): void {
  const held = state.valueOfAttribute(attribute);
  if (typeof held === "object" && held !== null) ((state.rare ??= {}).displaced ??= new WeakSet()).add(held);
}

/** `putValue`, in place of a value that the program may hold. */
export function replaceValue(state: State, attribute: ColumnAttribute, value: unknown): void {
  displace(state, attribute);
  putValue(state, attribute, value);
}

/** Gives an attribute back the very value that it had, with the contents that this had. */
export function restoreValue(state: State, attribute: ColumnAttribute, held: unknown, contents: unknown): void {
  if (held !== state.valueOfAttribute(attribute)) displace(state, attribute);
  if (typeof held === "object" && held !== null) {
    state.rare?.displaced?.delete(held);
    if (attribute.isMutable) restoreContents(held, contents);
  }
  hold(state, attribute, held);
}

/** Changes an attribute. A value that could change in place is copied, so that no one else can change it unseen. */
export function changeValue(state: State, attribute: ColumnAttribute, value: unknown, given = value): void {
  const { key } = attribute;
  const previous = state.currentValue(key);
  noteOriginal(state, key, previous);
  putValue(state, attribute, attribute.isMutable ? copyValue(value) : value, given);
  noteShared(state, attribute, value);
  state.notify(key, value, previous);
}

/** Bytes and instances of classes are not copied in, so the program still has those that it gives an object. */
export function noteShared(state: State, attribute: ColumnAttribute, value: unknown): void {
  if (attribute.mayBeOpaque && typeof value === "object" && value !== null) noteExposed(state, attribute, value);
}

function copyOpaque({ type: { custom } }: ColumnAttribute, value: unknown): unknown {
  const stored = custom?.encode === undefined ? value : custom.encode(value);
  const copy = stored instanceof Uint8Array ? new Uint8Array(stored) : copyValue(stored);
  return custom?.decode === undefined ? copy : custom.decode(copy);
}

/** The program is about to get bytes or an instance of a class, so a copy is kept to compare it with. */
export function noteExposed(state: State, attribute: ColumnAttribute, value: object): void {
  const known = state.rare?.unheard?.get(value);
  if (known !== undefined) return state.workspace?.unheard.add(known);
  if (isContainer(value) || value instanceof Date || nodeOf(value) !== undefined) return;
  const { key } = attribute;
  let before: unknown;
  try {
    before = copyOpaque(attribute, value);
  } catch {
    // The value is invalid, which the flush will say.
    return;
  }
  addUnheard(state, value, () => {
    const isReplaced = state.currentValue(key) !== value;
    if (isReplaced && state.rare!.displaced?.has(value) !== true) return void state.rare!.unheard!.delete(value);
    if (attribute.isSame(before, value)) return;
    if (isReplaced) {
      before = copyOpaque(attribute, value);
      return state.workspace?.noteLost(state, key);
    }
    noteOriginal(state, key, before);
    for (let { snapshot } = state; snapshot !== undefined; snapshot = snapshot.next)
      if (snapshot.values[key] === value) snapshot.values[key] = before;
    state.notify(key, value, before);
    before = copyOpaque(attribute, value);
  });
}
