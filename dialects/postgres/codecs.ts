import { standardCodec, toHex, type Codec } from "../../lib/compiler/codec.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";

export function postgresCodec(type: SqlType): Codec {
  const standard = standardCodec(type);
  switch (type.name) {
    // A column without a zone ignores the offset, and so gets the time in UTC.
    case "timestamp":
      return { ...standard, encode: (utc: string) => `${utc}+00` };
    case "double":
      return { ...standard, encode: (value: number) => (Object.is(value, -0) ? "-0" : value) };
    // pg would write a Date in the process's zone.
    case "unknown":
      return { ...standard, encode: (value: unknown) => (value instanceof Date ? value.toISOString() : value) };
    default:
      return standard;
  }
}

/** An encoded value as an element of an array literal. */
export function arrayElement(value: unknown): string {
  if (value === null) return "NULL";
  const text = value instanceof Uint8Array ? `\\x${toHex(value)}` : String(value);
  return typeof value === "number" ? text : `"${text.replace(/["\\]/g, "\\$&")}"`;
}
