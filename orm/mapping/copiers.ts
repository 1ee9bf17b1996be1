// Loading and flushing copy each object's values several times. Keys are the only text in this code, written as JSON.
import { generateCode } from "../../lib/for-orm/runtime.ts";

type Values = Record<string, unknown>;

export type Assign = (to: Values, from: Values) => void;
export type Picker = (from: Values) => Values;

const quoted = (key: string): string => JSON.stringify(key);

/** Assigns these keys, in this order. */
export function assigner(keys: readonly string[]): Assign {
  const statements = keys.map((key) => `to[${quoted(key)}] = from[${quoted(key)}];`);
  const interpreted: Assign = (to, from) => {
    for (const key of keys) to[key] = from[key];
  };
  return generateCode<Assign>(`return (to, from) => { ${statements.join(" ")} };`) ?? interpreted;
}

/** Makes a record that has, under the first key of each pair, the value of the second. No key may be `__proto__`. */
export function picker(pairs: readonly (readonly [to: string, from: string])[]): Picker {
  const entries = pairs.map(([to, from]) => `${quoted(to)}: from[${quoted(from)}]`);
  const interpreted: Picker = (values) => {
    const record: Values = {};
    for (const [to, from] of pairs) record[to] = values[from];
    return record;
  };
  return generateCode<Picker>(`return (from) => ({ ${entries.join(", ")} });`) ?? interpreted;
}

/** Tells whether any of these keys has an object as its value. */
export function objectFinder(keys: readonly string[]): (values: Values) => boolean {
  const tests = keys.map((key) => `(typeof from[${quoted(key)}] === "object" && from[${quoted(key)}] !== null)`);
  const interpreted = (values: Values): boolean =>
    keys.some((key) => typeof values[key] === "object" && values[key] !== null);
  return generateCode<typeof interpreted>(`return (from) => ${tests.join(" || ")};`) ?? interpreted;
}
