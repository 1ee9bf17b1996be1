import { formatDecimal, padToScale, parseDecimal } from "../schema/decimal-text.ts";
import { exactDate } from "../schema/exact-dates.ts";
import type { SqlType, TypeName } from "../schema/sql-type.ts";
import {
  DAY,
  formatIso,
  formatTime,
  formatTimestamp,
  isDate,
  isInRange,
  parseTime,
  parseTimestamp,
  type Moment,
} from "../schema/temporal-text.ts";

/**
 * Carries values of one type to and from a driver. Neither function is given null. `decode` reads both the driver's
 * value and the JSON value that the dialect's `nested()` writes, and throws an error that says what is wrong.
 */
export interface Codec {
  /** From the canonical form. Absent if the driver takes that as it is. */
  readonly encode?: ((value: never) => unknown) | undefined;
  readonly decode: (value: unknown) => unknown;
  /** Values that `decode` returns unchanged, so that a row decoder need not call it. */
  readonly passes?: "strings" | "numbers" | "int32" | undefined;
}

export function unreadable(reason: string): never {
  throw new Error(reason);
}

function isNumeric(value: unknown): value is string | number | bigint {
  return typeof value === "string" || typeof value === "number" || typeof value === "bigint";
}

/** The digits of a whole number that the database sent as text or as a decimal, such as "12.00". */
function wholeDigits(value: unknown): string {
  const digits = isNumeric(value) ? parseDecimal(String(value)) : undefined;
  return digits?.fraction === "" ? formatDecimal(digits) : unreadable("it is not a whole number");
}

function decodeInteger(value: unknown): number {
  const isPlain = typeof value === "bigint" || (typeof value === "string" && /^-?\d+$/.test(value));
  const number = Number.isInteger(value) || isPlain ? Number(value) : Number(wholeDigits(value));
  return Number.isSafeInteger(number) ? number : unreadable("a number cannot hold it exactly; use bigint()");
}

function decodeBigint(value: unknown): bigint {
  if (typeof value === "bigint") return value;
  if (typeof value === "number" && !Number.isSafeInteger(value)) unreadable("it is not an exact whole number");
  return BigInt(typeof value === "string" && /^-?\d+$/.test(value) ? value : wholeDigits(value));
}

function decodeDouble(value: unknown): number {
  if (typeof value === "number") return value;
  const number = isNumeric(value) && String(value).trim() !== "" ? Number(value) : NaN;
  return Number.isNaN(number) && value !== "NaN" ? unreadable("it is not a number") : number;
}

function decimalDecoder({ scale }: SqlType): Codec["decode"] {
  return (value) => {
    const text = isNumeric(value) ? String(value) : "";
    const padded = padToScale(text, scale ?? 0);
    if (padded !== undefined) return padded;
    const digits = parseDecimal(text);
    return digits === undefined ? unreadable("it is not a decimal number") : formatDecimal(digits, scale);
  };
}

function decodeText(value: unknown): string {
  return isNumeric(value) ? String(value) : unreadable("it is not text");
}

function decodeBoolean(value: unknown): boolean {
  if (value === true || value === 1 || value === "t" || value === "1" || value === 1n) return true;
  if (value === false || value === 0 || value === "f" || value === "0" || value === 0n) return false;
  return unreadable("it is neither true nor false");
}

export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/** In JSON, bytes are `\x` and then hexadecimal digits. */
function decodeBytes(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return new Uint8Array(value);
  if (typeof value !== "string" || !value.startsWith("\\x")) unreadable("it is not binary data");
  const bytes = new Uint8Array(value.length / 2 - 1);
  for (let i = 0; i < bytes.length; i++) bytes[i] = parseInt(value.slice(2 * i + 2, 2 * i + 4), 16);
  return bytes;
}

function decodeJson(value: unknown): unknown {
  if (typeof value === "number" || typeof value === "bigint") return Number(value);
  return typeof value === "string" ? JSON.parse(value) : unreadable("it is not JSON text");
}

/** The value of a date, time or timestamp column that holds the moment. */
export function presentMoment(type: SqlType, moment: Moment | undefined): unknown {
  if (moment === undefined || !isInRange(moment.epoch)) unreadable(`it is not a ${type.name} in a known format`);
  if (type.name === "timestamp") {
    if (type.asString === true) return formatIso(moment);
    return type.exact === true ? exactDate(moment) : new Date(moment.epoch);
  }
  if (type.name === "time") return formatTime(moment);
  const isMidnight = moment.epoch % DAY === 0 && moment.finer === "";
  return isMidnight ? formatTimestamp(moment).slice(0, 10) : unreadable("it has a time of day; use timestamp()");
}

function temporalDecoder(type: SqlType): Codec["decode"] {
  const parse = type.name === "time" ? parseTime : parseTimestamp;
  return (value) => presentMoment(type, typeof value === "string" ? parse(value) : undefined);
}

function dateDecoder(type: SqlType): Codec["decode"] {
  const decodeMidnight = temporalDecoder(type);
  // A date with a zone is still that calendar day: converting it to UTC could move it.
  return (value) => {
    if (typeof value !== "string") return decodeMidnight(value);
    return isDate(value) ? value : decodeMidnight(value.replace(/(?<=:\d\d(?:\.\d+)?) ?[+-]\d\d(?::?\d\d)?$/, ""));
  };
}

function textCodec({ values }: SqlType): Codec {
  if (values === undefined) return { decode: decodeText, passes: "strings" };
  const members = new Set<unknown>(values);
  return { decode: (value) => (members.has(value) ? value : unreadable("it is not a member of the enumeration")) };
}

const STANDARD: Record<TypeName, (type: SqlType) => Codec> = {
  integer: () => ({ decode: decodeInteger, passes: "int32" }),
  double: () => ({ decode: decodeDouble, passes: "numbers" }),
  bigint: () => ({ decode: decodeBigint }),
  decimal: (type) => ({ decode: decimalDecoder(type) }),
  text: textCodec,
  native: textCodec,
  uuid: () => ({ decode: (value) => decodeText(value).toLowerCase() }),
  date: (type) => ({ decode: dateDecoder(type) }),
  time: (type) => ({ decode: temporalDecoder(type) }),
  timestamp: (type) => ({ decode: temporalDecoder(type) }),
  boolean: () => ({ decode: decodeBoolean }),
  bytes: () => ({ decode: decodeBytes }),
  json: () => ({ decode: decodeJson }),
  nested: () => ({ decode: (value) => (Array.isArray(value) ? value : decodeJson(value)) }),
  unknown: () => ({ decode: (value) => value }),
};

/** Binds canonical values as they are, and reads the usual spellings. A dialect changes what its driver needs. */
export function standardCodec(type: SqlType): Codec {
  return STANDARD[type.name](type);
}
