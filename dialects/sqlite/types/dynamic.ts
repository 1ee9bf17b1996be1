import type { ColumnDef } from "../../../types/column-def.ts";
import { defineColumn } from "../../../lib/schema/column-def.ts";
import { UNKNOWN, type SqlType } from "../../../lib/schema/sql-type.ts";

/**
 * A column that holds any of SQLite's values, each read as it is stored: one with no declared type, or with a name
 * that says nothing of its values. An integer is a bigint only where a number could not hold it.
 */
export function dynamic(): ColumnDef<string | number | bigint | Uint8Array, "unknown"> {
  return defineColumn({ type: UNKNOWN.with({ sqlName: "" }) });
}

export function isDynamic({ name, sqlName }: SqlType): boolean {
  return name === "unknown" && sqlName !== undefined;
}

/** Most versions of SQLite write a double with 15 digits, except in a literal. */
export function doubleAsText(sql: string): string {
  return `replace(quote(${sql}), 'Inf', '9e999')`;
}

/** For `nested()`. JSON has no bytes and would round a large integer, so those go as text in an array. */
export function dynamicAsJson(sql: string): string {
  const blob = `WHEN 'blob' THEN json_array('\\x' || hex(${sql}))`;
  return `CASE typeof(${sql}) ${blob} WHEN 'integer' THEN json_array(${sql} || '') WHEN 'real' THEN json(${doubleAsText(sql)}) ELSE ${sql} END`;
}
