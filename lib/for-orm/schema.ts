// What the ORM may use of tables, types and values.
export { toHex } from "../compiler/codec.ts";
export { dependencyOrder } from "../ddl/dependency-order.ts";
export { toCanonical, toStored } from "../schema/canonical.ts";
export { defineColumn, settingsOf } from "../schema/column-def.ts";
export { finerDigits, withDigitsOf } from "../schema/exact-dates.ts";
export { checkName, fitName, freeName } from "../schema/names.ts";
export { areComparable, BOOLEAN, INTEGER, WIDE_INTEGER, type SqlType } from "../schema/sql-type.ts";
export { TableInfo, type ColumnInfo, type ForeignKeyInfo } from "../schema/table-info.ts";
export { formatIso, parseTimestamp } from "../schema/temporal-text.ts";
