import type { SqlType, TypeName } from "../../lib/schema/sql-type.ts";

const NAMES: Partial<Record<TypeName, string>> = {
  double: "double precision",
  decimal: "numeric",
  bytes: "bytea",
  json: "jsonb",
  nested: "json",
  unknown: "text",
};

/** The name without a length or a scale, which in a cast would cut or round a bound value. */
export function bareTypeName(type: SqlType): string {
  const { name, sqlName } = type;
  if (sqlName !== undefined && (name === "native" || name === "json")) return sqlName;
  if (name === "timestamp") return type.zoneless === true ? "timestamp" : "timestamptz";
  return type.wide === true ? "bigint" : (NAMES[name] ?? name);
}

export function typeName(type: SqlType): string {
  const { name, sqlName, length, precision, scale } = type;
  if (sqlName !== undefined) return sqlName;
  if (length !== undefined) return `varchar(${length})`;
  if (precision !== undefined) return `numeric(${precision}, ${scale})`;
  // A Date has milliseconds. A column that kept more could not be found again by the value read from it.
  return name === "timestamp" && type.asString !== true ? `${bareTypeName(type)}(3)` : bareTypeName(type);
}
