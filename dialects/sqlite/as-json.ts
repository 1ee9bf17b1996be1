import { SqlType } from "../../lib/schema/sql-type.ts";
import { doubleAsText, dynamicAsJson, isDynamic } from "./types/dynamic.ts";

export function asJson(sql: string, type: SqlType): string {
  const { name } = type;
  if (isDynamic(type)) return dynamicAsJson(sql);
  if (name === "nested") return `json(${sql})`;
  if (name === "bytes") return `CASE WHEN ${sql} IS NOT NULL THEN '\\x' || hex(${sql}) END`;
  if (name === "double") return `nullif(${doubleAsText(sql)}, 'NULL')`;
  // Joining text to it makes JSON a string in the array, and keeps the digits of a large integer.
  if (name === "json") return `iif(typeof(${sql}) = 'real', ${doubleAsText(sql)}, ${sql} || '')`;
  return name === "bigint" || name === "decimal" ? `${sql} || ''` : sql;
}
