// Values as they travel to and from PostgreSQL, whichever driver carries them.
import { toHex } from "../../../lib/compiler/codec.ts";
import { arrayElement } from "../codecs.ts";

export type Parser = (text: string) => unknown;

/** With `bytea_output = escape` it stays text, which is refused where bytes are wanted. */
function parseBytes(text: string): unknown {
  if (!text.startsWith("\\x")) return text;
  if (typeof Buffer === "function") return Buffer.from(text.slice(2), "hex");
  return Uint8Array.from(text.slice(2).match(/../g) ?? [], (digits) => parseInt(digits, 16));
}

/** By the id of the type. Other values stay text: parsers that the application set on its driver may round or shift, and play no part. */
export const PARSERS = new Map<number, Parser>([
  [16, (text) => text === "t"], // boolean
  [17, parseBytes], // bytea
  [21, Number], // smallint
  [23, Number], // integer
  [26, Number], // oid
  [700, Number], // real
  [701, Number], // double precision
]);

/** A bound value as the server reads it, for a driver that would encode it a second time. */
export function asText(value: unknown): string | null {
  if (value === null || typeof value === "string") return value;
  if (value instanceof Uint8Array) return `\\x${toHex(value)}`;
  if (Array.isArray(value))
    return `{${value.map((item) => (Array.isArray(item) ? asText(item) : arrayElement(item))).join()}}`;
  return typeof value === "object" ? JSON.stringify(value) : String(value);
}
