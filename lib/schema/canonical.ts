import { describeValue, messageOf, ValueError } from "../errors.ts";
import { formatDecimal, padToScale, parseDecimal } from "./decimal-text.ts";
import { finerDigits } from "./exact-dates.ts";
import { typeOfPrimitive, type SqlType, type TypeName } from "./sql-type.ts";
import { formatTime, formatTimestamp, isDate, isInRange, parseTime, parseTimestamp } from "./temporal-text.ts";

/**
 * Checks a value against its type and returns its canonical form, which is the same for every database and which a
 * dialect's codec then encodes. Dates, times, decimals and JSON become text; other values stay as they are.
 * `stored` adds the limits of the column: length, precision and scale.
 */
export function toCanonical(type: SqlType, value: unknown, stored: boolean, subject: string): unknown {
  try {
    const encode = type.custom?.encode;
    return CHECKS[type.name](encode === undefined ? value : encode(value), type, stored);
  } catch (error) {
    const options = error instanceof Misfit ? undefined : { cause: error };
    throw new ValueError(`Invalid value for ${subject}: ${messageOf(error)}`, options);
  }
}

/** Null is a value of its own in a JSON column that cannot be NULL. */
export function toStored(type: SqlType, nullable: boolean, value: unknown, subject: string): unknown {
  if (value === null && (nullable || type.name !== "json")) return null;
  return toCanonical(type, value, true, subject);
}

/** The commonest cases of a valid value that is its own canonical form, for loops over many. */
export function isStoredAsIs({ name, custom, values, length }: SqlType, value: unknown): boolean {
  if (custom !== undefined) return false;
  if (typeof value === "number") return name === "double" || (name === "integer" && Number.isSafeInteger(value));
  if (typeof value !== "string" || name !== "text" || values !== undefined) return false;
  return (length === undefined || value.length <= length) && value.isWellFormed();
}

class Misfit extends Error {}

function expected(what: string, value: unknown, kind?: string): never {
  const got = typeof value === kind ? `a ${kind} that is not one` : describeValue(value);
  throw new Misfit(`expected ${what}, got ${got}`);
}

type Check = (value: unknown, type: SqlType, stored: boolean) => unknown;

const UUID = /^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

const CHECKS: Record<TypeName, Check> = {
  integer: (value) => (Number.isSafeInteger(value) ? value : expected("a safe integer", value, "number")),
  double: (value) => (typeof value === "number" ? value : expected("a number", value)),
  bigint: (value) => (typeof value === "bigint" ? value : expected("a bigint", value)),
  boolean: (value) => (typeof value === "boolean" ? value : expected("a boolean", value)),
  bytes: (value) => (value instanceof Uint8Array ? value : expected("a Uint8Array", value)),
  uuid: (value) =>
    typeof value === "string" && UUID.test(value) ? value.toLowerCase() : expected("a UUID", value, "string"),
  date: (value) =>
    typeof value === "string" && isDate(value) ? value : expected('a date such as "2024-02-29"', value, "string"),
  decimal: checkDecimal,
  text: checkText,
  native: checkText,
  time: checkTime,
  timestamp: checkTimestamp,
  json: checkJson,
  nested: () => {
    throw new Misfit("a nested() collection cannot be compared or written");
  },
  unknown: (value) => {
    const type = typeOfPrimitive(value) ?? expected("a string, number, bigint, boolean, Date or Uint8Array", value);
    return type.name === "timestamp" ? new Date(checkDate(value)) : CHECKS[type.name](value, type, false);
  },
};

function checkText(value: unknown, type: SqlType, stored: boolean): string {
  if (typeof value !== "string") expected("a string", value);
  if (!value.isWellFormed()) throw new Misfit("the string has half of a surrogate pair, which UTF-8 cannot hold");
  if (type.values !== undefined && !type.values.includes(value)) {
    expected(`one of ${type.values.map((member) => JSON.stringify(member)).join(", ")}`, value, "string");
  }
  if (stored && type.length !== undefined && value.length > type.length && [...value].length > type.length) {
    throw new Misfit(`the string is longer than ${type.length} characters`);
  }
  return value;
}

function checkDecimal(value: unknown, { precision, scale }: SqlType, stored: boolean): string {
  const padded =
    stored && scale !== undefined && typeof value === "string" ? padToScale(value, scale, precision) : undefined;
  if (padded !== undefined) return padded;
  const digits = typeof value === "string" ? parseDecimal(value) : undefined;
  if (digits === undefined) expected('a decimal number in a string, such as "12.50"', value, "string");
  if (!stored || scale === undefined) return formatDecimal(digits);
  if (digits.fraction.length > scale) {
    throw new Misfit(`it has more than ${scale} digits after the point and would be rounded`);
  }
  if (precision !== undefined && digits.whole.length > precision - scale) {
    throw new Misfit(`it has more than ${precision - scale} digits before the point`);
  }
  return formatDecimal(digits, scale);
}

function checkTime(value: unknown): string {
  const moment = typeof value === "string" && /^[\d:.]+$/.test(value) ? parseTime(value) : undefined;
  if (moment === undefined || moment.finer.length > 3) {
    expected('a time such as "13:45:00", to the microsecond at most', value, "string");
  }
  return formatTime(moment);
}

function checkDate(value: unknown): number {
  if (!(value instanceof Date) || Number.isNaN(value.getTime())) expected("a Date", value);
  if (!isInRange(value.getTime())) throw new Misfit("the Date is outside the years 1 to 9999");
  return value.getTime();
}

function checkTimestamp(value: unknown, type: SqlType): string {
  if (type.asString !== true) return formatTimestamp({ epoch: checkDate(value), finer: finerDigits(value as Date) });
  const moment = typeof value === "string" ? parseTimestamp(value) : undefined;
  if (moment === undefined || moment.finer.length > 3 || !isInRange(moment.epoch)) {
    expected('a timestamp such as "2024-02-29T13:45:00.123456Z"', value, "string");
  }
  return formatTimestamp(moment);
}

/** JSON.stringify would turn these into null, `{}` or nothing, or into a string that is not read back as it was. */
function refuseLossy(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  const lossy =
    (typeof value === "number" && !Number.isFinite(value)) ||
    typeof value === "function" ||
    typeof value === "symbol" ||
    typeof value === "bigint" ||
    (value === undefined && Array.isArray(this)) ||
    original instanceof Date ||
    original instanceof Map ||
    original instanceof Set ||
    original instanceof Uint8Array;
  if (!lossy) return value;
  const what = original instanceof Map || original instanceof Set ? `a ${original.constructor.name}` : undefined;
  const found = what ?? (typeof value === "number" ? String(value) : describeValue(original));
  throw new Misfit(`JSON cannot hold ${found}${key === "" ? "" : ` (at key ${JSON.stringify(key)})`}`);
}

function checkJson(value: unknown): string {
  if (value === undefined) expected("a JSON value", value);
  try {
    return JSON.stringify(value, refuseLossy);
  } catch (error) {
    throw error instanceof RangeError ? new Misfit("the JSON value is nested too deeply") : error;
  }
}
