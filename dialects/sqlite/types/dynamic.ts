import type { ColumnDef } from "../../../types/column-def.ts";
import { defineColumn } from "../../../lib/schema/column-def.ts";
import { UNKNOWN } from "../../../lib/schema/sql-type.ts";

/**
 * A column that holds any of SQLite's values, each read as it is stored: one with no declared type, or with a name
 * that says nothing of its values. An integer is a bigint only where a number could not hold it.
 */
export function dynamic(): ColumnDef<string | number | bigint | Uint8Array, "unknown"> {
  return defineColumn({ type: UNKNOWN.with({ sqlName: "" }) });
}
