import { standardCodec, unreadable, type Codec } from "../../lib/compiler/codec.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { formatTimestamp } from "../../lib/schema/temporal-text.ts";

function encodeDouble(value: number): number {
  if (Number.isFinite(value)) return value;
  throw new Error("MySQL and MariaDB cannot store NaN or Infinity");
}

/** mysql2 would write a Date in the pool's time zone. */
function encodeUntyped(value: unknown): unknown {
  return value instanceof Date ? formatTimestamp({ epoch: value.getTime(), finer: "" }) : value;
}

function refuseZeroDate(value: unknown): unknown {
  if (typeof value !== "string" || !(value.startsWith("-00", 4) || value.startsWith("-00", 7))) return value;
  return unreadable(
    'it is a zero date; declare the column nativeType("datetime") or nativeType("date") to read it as text',
  );
}

export function mysqlCodec(type: SqlType): Codec {
  const standard = standardCodec(type);
  switch (type.name) {
    case "double":
      return { ...standard, encode: encodeDouble };
    case "bytes":
      return { ...standard, encode: (bytes: Uint8Array) => Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length) };
    // A BIT(1) column arrives as one byte.
    case "boolean":
      return {
        decode: (value) => standard.decode(value instanceof Uint8Array && value.length === 1 ? value[0] : value),
      };
    case "date":
    case "timestamp":
      return { ...standard, decode: (value) => standard.decode(refuseZeroDate(value)) };
    case "unknown":
      return { ...standard, encode: encodeUntyped };
    default:
      return standard;
  }
}
