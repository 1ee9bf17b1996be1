// How a value leaves the server without losing anything: in a result row, and in the JSON of nested().
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { unlimited } from "./text-spellings.ts";

export function travelsAsText({ name }: SqlType): boolean {
  return name === "decimal" || name === "native";
}

/** tedious reads every decimal through a float. Style 2 keeps all four decimals of `money`. */
export function forDriver(sql: string, type: SqlType): string {
  if (!travelsAsText(type)) return sql;
  return type.name === "decimal" ? `CONVERT(varchar(50), ${sql}, 2)` : unlimited(sql);
}

export function forJson(sql: string, type: SqlType): string {
  switch (type.name) {
    case "bigint":
      return `CONVERT(varchar(50), ${sql})`;
    // FOR JSON writes 16 digits, and a double needs the 17 of style 3.
    case "double":
      return `CONVERT(varchar(50), CAST(${sql} AS float), 3)`;
    case "bytes":
      return `'\\x' + CONVERT(varchar(max), CAST(${sql} AS varbinary(max)), 2)`;
    // Escaping an inner collection as a string would double its backslashes at each level.
    case "nested":
      return `JSON_QUERY(${sql})`;
    default:
      return forDriver(sql, type);
  }
}
