import { describeValue, UsageError } from "../errors.ts";
import { toStored } from "../schema/canonical.ts";
import type { Assignment, ExprNode, WriteNode } from "../schema/nodes.ts";
import type { ColumnInfo, TableInfo } from "../schema/table-info.ts";
import { sourceOf, type WriteTarget } from "./brands.ts";
import { neededToCompute, nullInput } from "./computed-columns.ts";
import { assigned } from "./operand.ts";

export function targetOf(table: unknown, kind: WriteNode["kind"], subject: string): WriteTarget {
  const { from, write } = sourceOf(table, subject);
  if (write !== undefined) return write(kind);
  if (from.kind !== "table") throw new UsageError(`${subject} takes a single table`);
  if (from.table.view !== undefined) {
    throw new UsageError(`'${from.table.qualifiedName}' is a view. To write through it, describe it with table().`);
  }
  return { target: from, from: [] };
}

export function writableColumn(table: TableInfo, key: string): ColumnInfo {
  const column = table.column(key);
  if (column.settings.computed === undefined) return column;
  throw new UsageError(`${column.label} is computed by the database and cannot be written`);
}

export function checkRecord(values: unknown, subject: string): Record<string, unknown> {
  if (typeof values === "object" && values !== null && !Array.isArray(values)) return values as Record<string, unknown>;
  throw new UsageError(`${subject} takes an object of column values, got ${describeValue(values)}`);
}

/** The SET list of an UPDATE or an upsert. A value of `undefined` leaves its column alone. With no change, no `onUpdate()` counts. */
export function toAssignments(table: TableInfo, values: unknown, subject: string): Assignment[] {
  const set: Assignment[] = [];
  for (const [key, value] of Object.entries(checkRecord(values, subject))) {
    const column = writableColumn(table, key);
    const computed = value === null ? neededToCompute(table).get(column) : undefined;
    if (computed !== undefined) throw nullInput(column, computed);
    if (value !== undefined) set.push({ column, value: assigned(value, column) });
  }
  if (set.length === 0) return set;
  for (const column of table.columns) {
    const { onUpdate } = column.settings;
    if (onUpdate === undefined || set.some((assignment) => assignment.column === column)) continue;
    set.push({
      column,
      value: typeof onUpdate === "function" ? madeLater(column, onUpdate) : assigned(onUpdate, column),
    });
  }
  return set;
}

/** A canonical value that is made each time that the statement runs. */
export function lateValue({ type, nullable, label }: ColumnInfo, make: unknown): () => unknown {
  return () => toStored(type, nullable, (make as () => unknown)(), label);
}

function madeLater(column: ColumnInfo, make: unknown): ExprNode {
  return { kind: "value", value: lateValue(column, make), role: "assigned", type: column.type };
}
