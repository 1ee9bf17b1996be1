// Loading and flushing copy each object's values several times. Keys are the only text in this code, written as JSON.
import { generateCode } from "../../lib/generate-code.ts";

type Values = Record<string, unknown>;

export type Assign = (to: Values, from: Values) => void;
export type Pick = (from: Values) => Values;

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
export function picker(pairs: readonly (readonly [to: string, from: string])[]): Pick {
  const entries = pairs.map(([to, from]) => `${quoted(to)}: from[${quoted(from)}]`);
  const interpreted: Pick = (values) => {
    const record: Values = {};
    for (const [to, from] of pairs) record[to] = values[from];
    return record;
  };
  return generateCode<Pick>(`return (from) => ({ ${entries.join(", ")} });`) ?? interpreted;
}
