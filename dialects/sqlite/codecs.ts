import { standardCodec, type Codec } from "../../lib/compiler/codec.ts";
import { formatDecimal, parseDecimal } from "../../lib/schema/decimal-text.ts";
import { BYTES, type SqlType } from "../../lib/schema/sql-type.ts";
import { formatTimestamp } from "../../lib/schema/temporal-text.ts";
import { storageCodec } from "./temporal-storage.ts";
import { isDynamic } from "./types/dynamic.ts";

/** A column of no known type gives a number where one holds the value exactly. */
export function narrowInteger(value: unknown): unknown {
  return typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function encodeBigint(value: bigint): bigint {
  if (BigInt.asIntN(64, value) === value) return value;
  throw new Error("SQLite's integers have 64 bits, and this one needs more");
}

function encodeDouble(value: number): number {
  if (Number.isNaN(value)) throw new Error("SQLite cannot store NaN");
  return value;
}

/** SQLite has no decimal type: it keeps a 64-bit integer or a double, so only what one of them holds is accepted. */
function encodeDecimal(text: string): number | bigint {
  const number = Number(text);
  if (text.length <= 15) return number;
  const digits = parseDecimal(text)!;
  const exact = formatDecimal(digits);
  if (digits.fraction === "" && BigInt.asIntN(64, BigInt(exact)) === BigInt(exact)) return BigInt(exact);
  const stored = parseDecimal(String(number));
  if (stored !== undefined && formatDecimal(stored) === exact) return number;
  throw new Error("SQLite keeps about 15 significant digits of a decimal and would round this one; store it as text()");
}

/** Drivers bind every number as a double, and refuse booleans and dates. */
function encodeUntyped(value: unknown): unknown {
  if (value instanceof Date) return formatTimestamp({ epoch: value.getTime(), finer: "" });
  return typeof value === "boolean" || Number.isSafeInteger(value) ? BigInt(value as number) : value;
}

const decodeBytes = standardCodec(BYTES).decode;

/** An array is from `dynamicAsJson`. */
function decodeDynamic(value: unknown): unknown {
  if (!Array.isArray(value)) return value instanceof Uint8Array ? decodeBytes(value) : narrowInteger(value);
  const text = String(value[0]);
  return text.startsWith("\\x") ? decodeBytes(text) : narrowInteger(BigInt(text));
}

export function sqliteCodec(type: SqlType): Codec {
  const standard = standardCodec(type);
  switch (type.name) {
    case "boolean":
      return { ...standard, encode: (value: boolean) => (value ? 1n : 0n) };
    case "bigint":
      return { ...standard, encode: encodeBigint };
    case "double":
      return { ...standard, encode: encodeDouble };
    case "decimal":
      return { ...standard, encode: encodeDecimal };
    case "unknown":
      return { encode: encodeUntyped, decode: isDynamic(type) ? decodeDynamic : narrowInteger };
    default:
      return type.storage === undefined ? standard : storageCodec(type, type.storage);
  }
}
