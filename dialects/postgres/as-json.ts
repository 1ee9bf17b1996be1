import { SqlType } from "../../lib/schema/sql-type.ts";

/** What JSON would round or restructure goes as the text that the column gives directly. */
export function asJson(sql: string, { name }: SqlType): string {
  if (name === "native") return `CASE WHEN num_nulls(${sql}) = 0 THEN format('%s', ${sql}) END`;
  return name === "bigint" || name === "decimal" || name === "json" ? `CAST(${sql} AS text)` : sql;
}
