import { describeValue } from "../../../lib/errors.ts";
import { boolean, nativeType, text } from "../../../lib/schema/column-types.ts";
import { customType } from "../../../lib/sql/definitions/custom-type.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { arrayElement } from "../codecs.ts";
import { readQuoted } from "./array-text.ts";
import { array } from "./array.ts";

type Pairs = Record<string, string | null>;

function encode(pairs: Pairs): string {
  const prototype: unknown = typeof pairs === "object" ? Object.getPrototypeOf(pairs) : undefined;
  if (prototype !== Object.prototype && prototype !== null)
    throw new Error(`expected a plain object, got ${describeValue(pairs)}`);
  const written = Object.entries(pairs).map(([key, value]) => {
    if (value === null || typeof value === "string") return `${arrayElement(key)}=>${arrayElement(value)}`;
    throw new Error(`expected a string or null at key ${JSON.stringify(key)}, got ${describeValue(value)}`);
  });
  return written.join(", ");
}

/** The server writes `"key"=>"value", "other"=>NULL`. */
function decode(stored: string): Pairs {
  const pairs: [string, string | null][] = [];
  for (let at = 0; at < stored.length;) {
    const [key, arrow] = readQuoted(stored, at);
    const [value, end] = stored[arrow + 2] === '"' ? readQuoted(stored, arrow + 2) : [null, arrow + "=>NULL".length];
    pairs.push([key, value]);
    at = end + ", ".length;
  }
  return Object.fromEntries(pairs);
}

/** String keys with string values. `createTables` installs the extension. */
export const hstore = customType({
  base: nativeType("hstore", { requires: [{ kind: "extension", name: "hstore" }] }),
  encode,
  decode,
  operators: {
    get: { args: [text()], returns: text().nullable(), sql: (self, key) => sql`${self} -> ${key}` },
    hasKey: { args: [text()], returns: boolean(), sql: (self, key) => sql`${self} ? ${key}` },
    hasAllKeys: { args: [array(text())], returns: boolean(), sql: (self, keys) => sql`${self} ?& ${keys}` },
    hasAnyKey: { args: [array(text())], returns: boolean(), sql: (self, keys) => sql`${self} ?| ${keys}` },
    contains: { args: ["self"], returns: boolean(), sql: (self, other) => sql`${self} @> ${other}` },
    containedBy: { args: ["self"], returns: boolean(), sql: (self, other) => sql`${self} <@ ${other}` },
    concat: { args: ["self"], returns: "self", sql: (self, other) => sql`${self} || ${other}` },
    without: { args: [text()], returns: "self", sql: (self, key) => sql`${self} - ${key}` },
    keys: { returns: array(text()), sql: (self) => sql`akeys(${self})` },
    values: { returns: array(text().nullable()), sql: (self) => sql`avals(${self})` },
  },
});
