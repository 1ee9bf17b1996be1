import { BOOLEAN, type ColumnInfo } from "../../lib/for-orm/schema.ts";
import { assigned, nodeOf, operation, type Assignment, type ExprNode } from "../../lib/for-orm/sql.ts";
import { StaleObjectError } from "../errors.ts";
import { keyNode } from "../mapping/column-attribute.ts";
import { groupBy } from "../mapping/grouping.ts";
import { nextVersion } from "../mapping/versions.ts";
import type { Operation } from "./operation.ts";
import type { Outcome, RowWriter } from "./row-writer.ts";
import { rowsWith } from "./table-queries.ts";

/** The version column, if this operation is the one that checks it. */
function versionOf({ change, part, phase }: Operation): string | undefined {
  const { version } = change.state.mapper.layout;
  return phase === undefined && version !== undefined && part.columns.has(version) ? version : undefined;
}

function keyColumns({ change, part }: Operation): ColumnInfo[] {
  return change.state.mapper.layout.primaryKey.map(({ key }) => part.columns.get(key)!);
}

/** The row's primary key when the operation's turn comes. */
function keyOf({ change, part, phase, keys, kind }: Operation): unknown[] {
  const { primaryKey, parts } = change.state.mapper.layout;
  // The update of the base table has carried a changed key into this one.
  const isCarried =
    kind === "update" && phase === undefined && part !== parts[0] && !primaryKey.some(({ key }) => keys.includes(key));
  return primaryKey.map(({ key }) => (phase === "after" || isCarried ? change.row : change.located)[key]);
}

/** A row from before its table had a version has none yet. */
function hasNoVersion(operation: Operation): boolean {
  const version = versionOf(operation);
  return version !== undefined && operation.change.stored[version] === null;
}

/** The conditions for the operations' rows at the versions that they are based on. All have one, or none has. */
function locate(operations: readonly Operation[]): ExprNode[] {
  const first = operations[0]!;
  const [columns, key] = [keyColumns(first), versionOf(first)];
  if (key === undefined) return [rowsWith(columns, operations.map(keyOf))];
  const version = first.part.columns.get(key)!;
  if (hasNoVersion(first))
    return [rowsWith(columns, operations.map(keyOf)), operation("isNull", [keyNode(version)], BOOLEAN)];
  return [
    rowsWith(
      [...columns, version],
      operations.map((each) => [...keyOf(each), each.change.stored[key]]),
    ),
  ];
}

/** The rollback that must follow reads the objects again. */
function stale({ workspace, database }: RowWriter, operations: readonly Operation[], found: number): StaleObjectError {
  const { kind, table } = operations[0]!;
  for (const { state } of operations) {
    workspace.doubts.aboutValues(state);
    if (database.readsSnapshot) workspace.noteLock(state);
  }
  return new StaleObjectError(
    `The ${kind.toUpperCase()} of '${table.qualifiedName}' found ${found} of its ${operations.length} row(s): another transaction has changed or deleted the rest`,
  );
}

function allFound(writer: RowWriter, operations: readonly Operation[]): Outcome {
  return { expected: { rows: operations.length, error: (found) => stale(writer, operations, found) } };
}

/** The attributes that an update sets: those that changed, those that every update does, and the version. */
function keysToSet(writer: RowWriter, operation: Operation): string[] {
  const { change, part, phase } = operation;
  const version = versionOf(operation);
  const keys = operation.keys.filter((key) => key !== version);
  if (phase !== undefined) return keys;
  for (const [key, column] of part.columns) {
    const { onUpdate, computed } = column.settings;
    const attribute = change.state.mapper.attribute(key);
    if (keys.includes(key)) {
      writer.respell(change, attribute, column);
    } else if (key === version) {
      if (change.state.mapper.layout.versioning!.isByDatabase) continue;
      writer.settle(change, attribute, nextVersion(column.type, change.stored[key]));
      keys.push(key);
    } else if (typeof onUpdate === "function") {
      writer.settle(change, attribute, (onUpdate as () => unknown)());
      if (nodeOf(change.row[key]) !== undefined) writer.markStale(change.state, key);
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
  const results = [...values.map((value) => assigned(value, column)), keyNode(column)];
  return { column, value: { kind: "case", conditions: conditions(), results, type: column.type } };
}

function idleAssignment({ part, change }: Operation): Assignment {
  const { version } = change.state.mapper.layout;
  const isPlain = ({ settings }: ColumnInfo): boolean => settings.computed === undefined && settings.generated !== true;
  const column =
    [...part.columns].findLast(([key, each]) => key !== version && isPlain(each))?.[1] ?? part.columns.get(version!)!;
  return { column, value: keyNode(column) };
}

async function updateTogether(
  writer: RowWriter,
  operations: readonly Operation[],
  keys: readonly string[],
): Promise<void> {
  const { table, phase } = operations[0]!;
  const columns = keyColumns(operations[0]!);
  let conditions: ExprNode[] | undefined;
  const set = keys.map((key) =>
    assignment(operations, key, () => (conditions ??= operations.map((each) => rowsWith(columns, [keyOf(each)])))),
  );
  for (const column of phase === undefined ? table.columns : []) {
    const { onUpdate } = column.settings;
    if (onUpdate === undefined || set.some((item) => item.column === column)) continue;
    set.push({
      column,
      value: assigned(typeof onUpdate === "function" ? (onUpdate as () => unknown)() : onUpdate, column),
    });
  }
  // The row's version is still to be checked, and the database to make the next one.
  if (set.length === 0) set.push(idleAssignment(operations[0]!));
  await writer.update(columns, set, locate(operations), operations, allFound(writer, operations));
}

export async function updateRows(writer: RowWriter, operations: readonly Operation[]): Promise<void> {
  const keyed = operations.map((operation) => ({ operation, keys: keysToSet(writer, operation) }));
  const shapeOf = ({ operation, keys }: (typeof keyed)[number]): unknown => {
    const { change, part } = operation;
    // A row whose key changes goes alone, since the key is also what tells the rows of a batch apart.
    if (change.state.mapper.layout.primaryKey.some(({ key }) => keys.includes(key))) return change;
    return `${keys.map((key) => part.columns.get(key)!.id).join()} ${hasNoVersion(operation)}`;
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
  const key = keyColumns(operations[0]!);
  for (const group of groupBy(operations, hasNoVersion).values()) {
    for (const chunk of writer.chunks(group, key.length + 1)) {
      await writer.delete(key, locate(chunk), chunk, versionOf(chunk[0]!) === undefined ? {} : allFound(writer, chunk));
    }
  }
}
