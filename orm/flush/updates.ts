import { UsageError } from "../../lib/errors.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import type { Assignment, ExprNode } from "../../lib/sql/nodes.ts";
import { assigned } from "../../lib/sql/operand.ts";
import { StaleObjectError } from "../errors.ts";
import { groupBy } from "../loading/related-queries.ts";
import type { Operation } from "./operation.ts";
import { columnNode, rowsWith, targetNode, type RowWriter } from "./row-writer.ts";

/** The version column, if this operation is the one that checks it. */
function versionOf({ change, part, phase }: Operation): string | undefined {
  const { version } = change.state.mapper.layout;
  return phase === undefined && version !== undefined && part.columns.has(version) ? version : undefined;
}

/** The columns that find the operations' rows, and for each row its values in them. */
function locate(operations: readonly Operation[], withVersion: boolean): [ColumnInfo[], unknown[][]] {
  const { change, part } = operations[0]!;
  const version = withVersion ? versionOf(operations[0]!) : undefined;
  const keys = [
    ...change.state.mapper.layout.primaryKey.map(({ key }) => key),
    ...(version === undefined ? [] : [version]),
  ];
  const rows = operations.map(({ change: { row, stored }, phase }) =>
    keys.map((key) => (phase === "after" ? row : stored)[key]),
  );
  return [keys.map((key) => part.columns.get(key)!), rows];
}

function stale(operations: readonly Operation[], found: number): StaleObjectError {
  const { kind, table } = operations[0]!;
  for (const { change } of operations) change.state.workspace?.outdated.add(change.state);
  return new StaleObjectError(
    `The ${kind.toUpperCase()} of '${table.qualifiedName}' found ${found} of its ${operations.length} row(s): another transaction has changed or deleted the rest`,
  );
}

/** The attributes that an update sets: those that changed, those that every update does, and the version. */
function keysToSet(writer: RowWriter, operation: Operation): string[] {
  const { change, part, phase } = operation;
  const keys = [...operation.keys];
  if (phase !== undefined) return keys;
  const version = versionOf(operation);
  for (const [key, column] of part.columns) {
    const { onUpdate, computed } = column.settings;
    const attribute = change.state.mapper.attribute(key);
    if (keys.includes(key)) {
      writer.respell(change, attribute, column);
    } else if (key === version) {
      const stored = change.stored[key] as number | bigint;
      writer.settle(change, attribute, typeof stored === "bigint" ? stored + 1n : stored + 1);
      keys.push(key);
    } else if (typeof onUpdate === "function") {
      writer.settle(change, attribute, (onUpdate as () => unknown)());
      keys.push(key);
    } else if ((onUpdate !== undefined || computed !== undefined) && change.row[key] !== undefined) {
      writer.markStale(change.state, key);
    }
  }
  return keys;
}

/** One value for all the rows, or a CASE that gives each its own. */
function assignment(operations: readonly Operation[], key: string, conditions: () => readonly ExprNode[]): Assignment {
  const column = operations[0]!.part.columns.get(key)!;
  const values = operations.map((operation) => operation.written(key));
  if (values.every((value) => value === values[0])) return { column, value: assigned(values[0], column) };
  const results = [...values.map((value) => assigned(value, column)), columnNode(column)];
  return { column, value: { kind: "case", conditions: conditions(), results, type: column.type } };
}

async function updateTogether(
  writer: RowWriter,
  operations: readonly Operation[],
  keys: readonly string[],
): Promise<void> {
  const { table, phase } = operations[0]!;
  const [columns, rows] = locate(operations, false);
  let conditions: ExprNode[] | undefined;
  const set = keys.map((key) =>
    assignment(operations, key, () => (conditions ??= rows.map((row) => rowsWith(columns, [row])))),
  );
  for (const column of phase === undefined ? table.columns : []) {
    const { onUpdate } = column.settings;
    if (onUpdate === undefined || set.some((item) => item.column === column)) continue;
    set.push({
      column,
      value: assigned(typeof onUpdate === "function" ? (onUpdate as () => unknown)() : onUpdate, column),
    });
  }
  const where = [rowsWith(...locate(operations, true))];
  const { rowCount } = await writer.send({
    kind: "update",
    target: targetNode(table),
    set,
    from: [],
    where,
    allRows: false,
    returning: undefined,
  });
  if (rowCount !== operations.length) throw stale(operations, rowCount);
}

export async function updateRows(writer: RowWriter, operations: readonly Operation[]): Promise<void> {
  const keyed = operations.map((operation) => ({ operation, keys: keysToSet(writer, operation) }));
  const shapeOf = ({ operation: { change, part }, keys }: (typeof keyed)[number]): unknown => {
    const { primaryKey, parts } = change.state.mapper.layout;
    if (!primaryKey.some(({ key }) => keys.includes(key))) return keys.map((key) => part.columns.get(key)!.id).join();
    if (parts.length > 1)
      throw new UsageError(
        `The primary key of ${change.state.mapper.anObject} is in several tables and cannot be changed`,
      );
    // A row whose key changes goes alone, since the key is also what tells the rows of a batch apart.
    return change;
  };
  for (const group of groupBy(keyed, shapeOf).values()) {
    const { keys, operation } = group[0]!;
    const width = operation.change.state.mapper.layout.primaryKey.length + 1;
    for (const chunk of writer.chunks(
      group.map((item) => item.operation),
      width * (keys.length + 1),
    ))
      await updateTogether(writer, chunk, keys);
  }
}

/** Without a version, a row that is already gone is no error: the database may have cascaded to it. */
export async function deleteRows(writer: RowWriter, operations: readonly Operation[]): Promise<void> {
  for (const chunk of writer.chunks(operations, operations[0]!.change.state.mapper.layout.primaryKey.length + 1)) {
    const { rowCount } = await writer.delete(chunk[0]!.table, rowsWith(...locate(chunk, true)));
    if (versionOf(chunk[0]!) !== undefined && rowCount !== chunk.length) throw stale(chunk, rowCount);
  }
}
