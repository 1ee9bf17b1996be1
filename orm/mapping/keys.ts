import { finerDigits, toHex, type SqlType } from "../../lib/for-orm/schema.ts";
import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "./column-attribute.ts";

/** A key's value as the type of the column on the other side has it, such as a bigint for an integer. */
export function convertKey(value: unknown, from: SqlType, to: SqlType): unknown {
  if (
    from.name === to.name ||
    nodeOf(value) !== undefined ||
    value === null ||
    value === undefined ||
    to.custom !== undefined
  )
    return value;
  if (to.name === "bigint") return BigInt(value as number);
  return to.name === "integer" || to.name === "double" ? Number(value) : (value as { toString(): string }).toString();
}

/** One primitive for several values, or `undefined` if any of them is null, not yet known or left to an SQL expression. */
export function identifyAll(attributes: readonly ColumnAttribute[], valueAt: (position: number) => unknown): unknown {
  let parts = "";
  for (let i = 0; i < attributes.length; i++) {
    const value = valueAt(i);
    if (value === null || value === undefined || nodeOf(value) !== undefined) return undefined;
    const part = attributes[i]!.identify(value);
    if (attributes.length === 1) return part;
    parts += `${String(part).length}:${String(part)}`;
  }
  return parts;
}

/** Text without what a collation may ignore: case, accents and trailing spaces. */
function fold(text: string): string {
  const plain = /^[ -~]*$/.test(text) ? text : text.normalize("NFKD").replace(/\p{M}/gu, "").toUpperCase();
  return plain.toLowerCase().trimEnd();
}

function spell(value: unknown, isFolded: boolean): string {
  if (typeof value === "string") return isFolded ? fold(value) : value;
  if (value instanceof Date) return `${value.getTime()}.${finerDigits(value)}`;
  if (value instanceof Uint8Array) return toHex(value);
  return typeof value === "object"
    ? JSON.stringify(value, (_, item: unknown) => (typeof item === "bigint" ? String(item) : item))
    : String(value);
}

function join(values: readonly unknown[], isFolded: boolean): string | undefined {
  let text = "";
  for (const value of values) {
    if (value === null || value === undefined || nodeOf(value) !== undefined) return undefined;
    text += `${spell(value, isFolded)}\0`;
  }
  return text;
}

/** One text for the values of a key, whatever the types of its columns. Two keys with the same are equal. */
export function exactKey(values: readonly unknown[]): string | undefined {
  return join(values, false);
}

/** The same, but equal for all keys that some collation takes to be equal. Only the database can say whether its own does. */
export function looseKey(values: readonly unknown[]): string | undefined {
  return join(values, true);
}
