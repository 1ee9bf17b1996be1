// SQLite's integers have 64 bits, and a driver that gives numbers cannot carry them all.
import { standardCodec } from "../../lib/compiler/codec.ts";
import { ValueError } from "../../lib/errors.ts";
import { BYTES, type SqlType } from "../../lib/schema/sql-type.ts";

/** Whether a column of this type may rightly hold an integer past 2^53. */
export function mayPassSafeIntegers({ name }: SqlType): boolean {
  return name === "bigint" || name === "decimal" || name === "unknown" || name === "native";
}

export function integerTooLarge(): ValueError {
  return new ValueError(
    "Cannot read an integer of the result: a number cannot hold it exactly; use bigint(), or in SQL text cast it to TEXT",
  );
}

/** Whether such a driver gets a column of this type as a literal. One that speaks JSON has no infinity either. */
export function travelsQuoted(type: SqlType): boolean {
  return mayPassSafeIntegers(type) || type.name === "double";
}

/** A finite double is left as it is, since SQLite may not print it exactly. */
export function quoted(sql: string): string {
  return `iif(typeof(${sql}) = 'real' AND abs(${sql}) < 9e999, ${sql}, quote(${sql}))`;
}

const decodeBytes = standardCodec(BYTES).decode;

export function unquoted(literal: unknown): unknown {
  if (typeof literal !== "string") return literal;
  if (literal === "NULL") return null;
  if (literal.startsWith("'")) return literal.slice(1, -1).replaceAll("''", "'");
  if (literal.startsWith("X")) return decodeBytes(`\\x${literal.slice(2, -1)}`);
  if (/^-?\d+$/.test(literal)) return BigInt(literal);
  return literal.startsWith("-") ? -Infinity : Infinity;
}
