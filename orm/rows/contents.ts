// Copying and comparing the values that have parts: JSON, arrays and Dates.
import { withDigitsOf } from "../../lib/for-orm/schema.ts";
import { groupBy } from "../mapping/grouping.ts";
import { exactKey } from "../mapping/keys.ts";

export type Container = Record<string | symbol, unknown>;

/** A watched container answers this key with the plain one behind it. */
export const PLAIN = Symbol("plain");

export function isContainer(value: unknown): value is Container {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null || prototype === Array.prototype;
}

/** A copy that shares nothing that can change. Instances of other classes are shared: see unheard.ts. */
export function copyValue(value: unknown): unknown {
  if (typeof value !== "object") return value;
  if (value instanceof Date) return withDigitsOf(value, new Date(value.getTime()));
  if (!isContainer(value)) return value;
  if (Array.isArray(value)) return value.map(copyValue);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, copyValue(item)]));
}

/** `copyValue` of a watched value, without the look for changes that reading it would make. */
export function copyAsItIs(value: unknown): unknown {
  return copyValue(isContainer(value) ? (value[PLAIN] ?? value) : value);
}

/** Whether two values are alike, whatever the order of their objects' keys. */
export function hasSameContents(a: unknown, b: unknown): boolean {
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  if (!isContainer(a) || !isContainer(b)) return Object.is(a, b);
  if (Array.isArray(a) || Array.isArray(b))
    return (
      Array.isArray(a) && Array.isArray(b) && a.length === b.length && a.every((item, i) => hasSameContents(item, b[i]))
    );
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => Object.hasOwn(b, key) && hasSameContents(a[key], b[key]))
  );
}

export function setOwn(container: object, key: string, value: unknown): void {
  Object.defineProperty(container, key, { value, writable: true, enumerable: true, configurable: true });
}

/** Gives a value the contents of `saved` again. Its parts stay themselves where they can, since the program may hold them. */
export function restoreContents(value: unknown, saved: unknown): unknown {
  if (value instanceof Date && saved instanceof Date)
    return (Date.prototype.setTime.call(value, saved.getTime()), value);
  if (!isContainer(value) || !isContainer(saved) || Array.isArray(value) !== Array.isArray(saved)) return saved;
  const plain = (value[PLAIN] ?? value) as Container;
  if (Object.isFrozen(plain)) return value;
  if (Array.isArray(plain)) {
    restoreItems(plain, saved as unknown as unknown[]);
  } else {
    const parts = new Map(Object.entries(plain));
    for (const key of parts.keys()) delete plain[key];
    for (const [key, item] of Object.entries(saved)) setOwn(plain, key, restoreContents(parts.get(key), item));
  }
  return value;
}

/** An item that has only moved is found by its contents, and one that has changed by its place. */
function restoreItems(items: unknown[], saved: readonly unknown[]): void {
  const current = items.splice(0);
  const textOf = (item: unknown): string | undefined => (isContainer(item) ? exactKey([item]) : undefined);
  const byText = groupBy(current.toReversed(), textOf);
  const alike = saved.map((item) => (isContainer(item) ? byText.get(textOf(item))?.pop() : undefined));
  const used = new Set(alike);
  saved.forEach((item, i) =>
    items.push(restoreContents(alike[i] ?? (used.has(current[i]) ? undefined : current[i]), item)),
  );
}
