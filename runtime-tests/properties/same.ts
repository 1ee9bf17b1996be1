import { expect } from "vitest";

function withEntries(value) {
  if (Array.isArray(value)) return value.map(withEntries);
  if (typeof value !== "object" || value === null || value instanceof Date || value instanceof Uint8Array) return value;
  return {
    entries: Object.keys(value)
      .sort()
      .map((key) => [key, withEntries(value[key])]),
  };
}

/** `toStrictEqual` for objects whose keys may be `constructor` or `__proto__`. */
export function expectSame(actual, expected, path: string) {
  expect(withEntries(actual), path).toStrictEqual(withEntries(expected));
}
