import { UsageError } from "../../lib/errors.ts";
import type { SqlType, TypeName } from "../../lib/schema/sql-type.ts";

export const MAX_PRECISION = 38;

/** The longest `nvarchar` that is not `nvarchar(max)`. */
export const MAX_LENGTH = 4000;

/** The scale at which a decimal that declares none is computed. */
export const DEFAULT_SCALE = 18;

const NAMES: Partial<Record<TypeName, string>> = {
  integer: "int",
  bigint: "bigint",
  double: "float",
  uuid: "uniqueidentifier",
  boolean: "bit",
  bytes: "varbinary(max)",
  date: "date",
  time: "time(6)",
};

export function decimalName(scale: number, precision = MAX_PRECISION): string {
  if (scale <= precision && precision <= MAX_PRECISION) return `decimal(${precision}, ${scale})`;
  const digits = Math.max(scale, precision);
  throw new UsageError(`SQL Server has no decimals of ${digits} digits; cast() or declare at most ${MAX_PRECISION}`);
}

/** `datetime` counts in 300ths of a second, so its values equal no `datetime2` that has the same milliseconds. */
function isOldDatetime({ name, sqlName = "" }: SqlType): boolean {
  return name === "timestamp" && /^(small)?datetime$/i.test(sqlName);
}

/** Whether the value falls between those that a `datetime` has. As one it would be rounded, or with more digits refused. */
export function isTooFine(value: unknown, type: SqlType): boolean {
  const fraction = isOldDatetime(type) && typeof value === "string" ? /\.(\d+)$/.exec(value)?.[1] : undefined;
  return fraction !== undefined && !/^\d\d[037]$/.test(fraction.padEnd(3, "0"));
}

export function isZoned(type: SqlType): boolean {
  return type.name === "timestamp" && type.zoneless !== true && !/^(small)?datetime2?\b/i.test(type.sqlName ?? "");
}

function timestampName(type: SqlType, digits: number): string {
  return `${isZoned(type) ? "datetimeoffset" : "datetime2"}(${digits})`;
}

/** The type that a column or a CAST gets. */
export function typeName(type: SqlType): string {
  const { name, precision, scale = DEFAULT_SCALE, length = Infinity, sqlName } = type;
  if (name === "native") return sqlName!;
  if (name === "decimal") return decimalName(scale, precision);
  if (name === "timestamp") return timestampName(type, type.asString === true ? 6 : 3);
  if (type.wide === true) return "bigint";
  return NAMES[name] ?? `nvarchar(${length > MAX_LENGTH ? "max" : length})`;
}

/** A type that holds every value of `type` exactly, however the column behind it was declared. */
export function roomyTypeName(type: SqlType): string {
  switch (type.name) {
    case "integer":
      return "bigint";
    case "decimal":
      return decimalName(type.scale ?? DEFAULT_SCALE);
    case "text":
      return "nvarchar(max)";
    case "time":
      return "time(7)";
    case "timestamp":
      return isOldDatetime(type) ? "datetime" : timestampName(type, 7);
    default:
      return typeName(type);
  }
}
