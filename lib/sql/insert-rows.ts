import { UsageError } from "../errors.ts";
import { isStoredAsIs, toStored } from "../schema/canonical.ts";
import { Cells } from "../schema/cells.ts";
import type { ExprNode, InsertNode } from "../schema/nodes.ts";
import type { ColumnInfo, TableInfo } from "../schema/table-info.ts";
import { checkRecord, lateValue, writableColumn } from "./assignments.ts";
import { neededToCompute, nullInput } from "./computed-columns.ts";
import { assignedExpression } from "./operand.ts";

export function isRequired(column: ColumnInfo): boolean {
  return !column.nullable && !column.hasServerValue && column.settings.clientDefault === undefined;
}

export function missingColumn(column: ColumnInfo, where = ""): UsageError {
  return new UsageError(`The insert lacks ${column.label}${where}, which is not nullable and has no default`);
}

/** Whether the record's own keys are just these, in this order. Unlike `Object.keys`, it makes no array. */
function hasKeys(record: object, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in record)
    if (key !== keys[count++] || !Object.prototype.hasOwnProperty.call(record, key)) return false;
  return count === keys.length;
}

function givesAny(row: Record<string, unknown>, keys: readonly string[]): boolean {
  for (const key of keys) if (row[key] !== undefined) return true;
  return false;
}

/** The columns that any of the rows gives a value to, and those that must have one, in the table's order. */
function columnsOf(table: TableInfo, rows: readonly unknown[]): ColumnInfo[] {
  const given = new Set<string>();
  let keys: string[] = [];
  let valueless: string[] = [];
  for (const item of rows) {
    const row = checkRecord(item, "values()");
    // Rows nearly always have the same keys, which then need no second look.
    if (hasKeys(row, keys) && !givesAny(row, valueless)) continue;
    keys = Object.keys(row);
    for (const key of keys) {
      writableColumn(table, key);
      if (row[key] !== undefined) given.add(key);
    }
    valueless = keys.filter((key) => !given.has(key));
  }
  return table.columns.filter(
    (column) => given.has(column.key) || isRequired(column) || column.settings.clientDefault !== undefined,
  );
}

/** Checks the rows of an INSERT and copies their values into one flat list. */
export function toRows(table: TableInfo, rows: readonly unknown[]): Pick<InsertNode, "columns" | "rows"> {
  const columns = columnsOf(table, rows);
  const cells = Cells.empty(rows.length * columns.length);
  let expressions: Map<number, ExprNode> | undefined;
  columns.forEach((column, position) => {
    const { key, type, nullable, label } = column;
    const required = isRequired(column);
    const fallback = column.settings.clientDefault && lateValue(column, column.settings.clientDefault);
    const isInherited = key in Object.prototype;
    for (let i = 0, cell = position; i < rows.length; i++, cell += columns.length) {
      const row = rows[i] as Record<string, unknown>;
      const value = isInherited && !Object.hasOwn(row, key) ? undefined : row[key];
      if (isStoredAsIs(type, value)) {
        cells.set(cell, value);
        continue;
      }
      const expression = typeof value === "object" ? assignedExpression(value, column) : undefined;
      if (expression !== undefined) (expressions ??= new Map<number, ExprNode>()).set(cell, expression);
      else if (value !== undefined) cells.set(cell, toStored(type, nullable, value, label));
      else if (fallback !== undefined) cells.set(cell, fallback);
      else if (required) throw missingColumn(column, rows.length > 1 ? ` in the row at index ${i}` : "");
    }
  });
  for (const [input, computed] of neededToCompute(table)) {
    const isNull = (value: unknown): boolean =>
      value === null || (value === undefined && !input.hasServerValue && !input.settings.clientDefault);
    if (rows.some((row) => isNull((row as Record<string, unknown>)[input.key]))) throw nullInput(input, computed);
  }
  return { columns, rows: { kind: "rows", count: rows.length, cells, expressions } };
}

/** For a statement whose rows the database makes. */
export function checkOthersFilled(table: TableInfo, given: readonly ColumnInfo[], must: string): void {
  for (const column of table.columns.filter((candidate) => !given.includes(candidate))) {
    if (isRequired(column)) throw missingColumn(column);
    if (column.settings.clientDefault !== undefined && !column.hasServerValue) {
      throw new UsageError(`${must} ${column.label}: a client default cannot run for each of its rows`);
    }
  }
}
