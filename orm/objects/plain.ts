import { describeValue, UsageError } from "../../lib/errors.ts";
import { MAX_DEPTH, nodeOf } from "../../lib/for-orm/sql.ts";
import type { Entity } from "../../types/orm/attributes.ts";
import type { CheckedPlainShape, PlainObject, PlainShape } from "../../types/orm/plain.ts";
import { columnsOfShape, entriesOfShape } from "../mapping/shapes.ts";
import { copyValue, isContainer } from "../rows/contents.ts";
import { findState, stateOf, type State, type Values } from "../rows/state.ts";
import { Unloaded } from "./unloaded.ts";

/** An instance's fields and getters, which are what its type shows of it besides its methods. */
function dataOf(instance: object): [string, unknown][] {
  const keys = new Set(Object.keys(instance));
  for (
    let own = Object.getPrototypeOf(instance) as object;
    own !== null && own !== Object.prototype;
    own = Object.getPrototypeOf(own) as object
  ) {
    for (const [key, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(own)))
      if ("get" in descriptor) keys.add(key);
  }
  return [...keys]
    .map((key): [string, unknown] => [key, (instance as Values)[key]])
    .filter(([, value]) => typeof value !== "function");
}

function plainValue(value: unknown, shape: unknown, depth: number): unknown {
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) throw new UsageError("toPlain() found a value that holds itself");
  const state = findState(value);
  if (state !== undefined) return plainObject(state, shape === true ? {} : shape, depth);
  if (value instanceof Date) return copyValue(value);
  if (value instanceof Uint8Array) return new Uint8Array(value);
  const each = (item: unknown): unknown => plainValue(item, shape, depth + 1);
  if (Array.isArray(value) || value instanceof Set) return [...(value as Iterable<unknown>)].map(each);
  if (value instanceof Map) return new Map([...value].map(([key, item]) => [key, each(item)]));
  if (!isContainer(value) && "toJSON" in value && typeof value.toJSON === "function")
    return each((value.toJSON as () => unknown)());
  return Object.fromEntries(
    (isContainer(value) ? Object.entries(value) : dataOf(value)).map(([key, item]) => [key, each(item)]),
  );
}

function plainObject(state: State, shape: unknown, depth: number): Values {
  const { mapper, object } = state;
  const named = entriesOfShape(shape, "toPlain()").filter(([, request]) => request !== false);
  const usual = columnsOfShape(mapper, shape as Values).filter((key) => state.currentValue(key) !== undefined);
  const entries = [...usual.map((key) => [key, true] as const), ...named].map(([key, request]) => {
    const [value, name] = [(object as Values)[key], `${mapper.name}.${key}`];
    if (!(key in object) || typeof value === "function")
      throw new UsageError(`toPlain() was asked for ${name}, which is no attribute`);
    if (value instanceof Unloaded)
      throw new UsageError(`${name} is not loaded, so toPlain() cannot give it; ask for it in with()`);
    if (nodeOf(value) !== undefined)
      throw new UsageError(`${name} was assigned an expression; flush() before toPlain()`);
    if (request !== true && !isContainer(request))
      throw new UsageError(`toPlain() takes true or a shape for ${name}, got ${describeValue(request)}`);
    const declared = mapper.declarations.get(key)?.resolved;
    if (declared?.kind === "relationship" && declared.holding === "query")
      throw new UsageError(`${name} is never loaded, so toPlain() cannot give it`);
    return [
      key,
      plainValue(declared !== undefined && value instanceof Map ? [...value.values()] : value, request, depth + 1),
    ];
  });
  return Object.fromEntries(entries) as Values;
}

/**
 * An object as data that shares nothing with it: by default, the columns that are loaded and not hidden. A shape names
 * what to have instead, and the relationships to go into, which must be loaded.
 */
export function toPlain<T extends Entity, const S extends PlainShape<T> = Record<never, never>>(
  object: T,
  shape?: CheckedPlainShape<T, S>,
): PlainObject<T, S>;
export function toPlain(object: unknown, shape: unknown = {}): unknown {
  return plainObject(stateOf(object, "toPlain()"), shape, 0);
}
