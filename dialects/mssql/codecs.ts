import { presentMoment, standardCodec, type Codec } from "../../lib/compiler/codec.ts";
import { TEXT, type SqlType } from "../../lib/schema/sql-type.ts";
import { MAX_PRECISION } from "./type-names.ts";

/** The type of a bound LIKE pattern. */
export const LIKE_PATTERN = TEXT.with({ sqlName: "LIKE pattern" });

/** Only SQL Server takes `[` for the start of a set of characters. */
function escapeBrackets(pattern: string): string {
  return pattern.replace(/\\.|\[/gs, (found) => (found === "[" ? "\\[" : found));
}

function encodeDouble(value: number): number {
  if (Number.isFinite(value)) return value;
  throw new Error("SQL Server cannot store NaN or Infinity");
}

function encodeBigint(value: bigint): bigint {
  if (BigInt.asIntN(64, value) === value) return value;
  throw new Error("SQL Server's bigint has 64 bits");
}

function encodeDecimal(value: string): string {
  if (value.replace(/^-?0?|\./g, "").length <= MAX_PRECISION) return value;
  throw new Error(`SQL Server's decimals have at most ${MAX_PRECISION} digits`);
}

/** tedious gives every date and time as a Date, with what is below a millisecond in a hidden property, in seconds. */
function temporalDecoder(type: SqlType, decodeText: Codec["decode"]): Codec["decode"] {
  return (value) => {
    if (!(value instanceof Date)) return decodeText(value);
    const ticks = Math.round(((value as { nanosecondsDelta?: number }).nanosecondsDelta ?? 0) * 1e7);
    const finer = ticks === 0 ? "" : String(ticks).padStart(4, "0").replace(/0+$/, "");
    return presentMoment(type, { epoch: value.getTime(), finer });
  };
}

export function mssqlCodec(type: SqlType): Codec {
  const standard = standardCodec(type);
  switch (type.name) {
    case "text":
      return type === LIKE_PATTERN ? { ...standard, encode: escapeBrackets } : standard;
    case "double":
      return { ...standard, encode: encodeDouble };
    case "bigint":
      return { ...standard, encode: encodeBigint };
    case "decimal":
      return { ...standard, encode: encodeDecimal };
    case "date":
    case "time":
      return { decode: temporalDecoder(type, standard.decode) };
    // Only with the T does the text mean the same in every language setting.
    case "timestamp":
      return { encode: (text: string) => text.replace(" ", "T"), decode: temporalDecoder(type, standard.decode) };
    default:
      return standard;
  }
}
