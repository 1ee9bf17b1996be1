import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../../lib/schema/table-info.ts";
import { groupBy } from "../loading/related-queries.ts";
import type { Part } from "../mapping/layout.ts";
import type { Link } from "../mapping/link.ts";
import type { Values } from "../objects/state.ts";
import type { Change } from "./changes.ts";
import { addEdge, Operation, type Reason } from "./operation.ts";

const SAME_OBJECT: Reason = { label: "the tables of one object", remedy: undefined, keys: [] };

function updatesOf(change: Change): Operation[] {
  const { parts, version } = change.state.mapper.layout;
  const keysIn = ({ columns }: Part): string[] => [...columns.keys()].filter((key) => change.keys!.has(key));
  return parts
    .map((part) => new Operation("update", change, part, keysIn(part)))
    .filter((operation, i) => operation.keys.length > 0 || (i === 0 && version !== undefined));
}

/** An object's base row is inserted first and deleted last. */
function addOperations(all: Operation[], change: Change): void {
  const { kind, state } = change;
  if (kind === "update") return void all.push(...updatesOf(change));
  const { parts } = state.mapper.layout;
  for (let i = 0; i < parts.length; i++) {
    const operation = new Operation(kind, change, parts[kind === "insert" ? i : parts.length - 1 - i]!);
    if (i > 0) addEdge(all[all.length - 1]!, operation, SAME_OBJECT);
    all.push(operation);
  }
}

function keysOf({ change }: Operation, columns: readonly ColumnInfo[]): (string | undefined)[] {
  return columns.map((column) => change.state.mapper.layout.keyByColumn.get(column));
}

/** One primitive for the values that the operation's object has in the columns; `undefined` if any is null or unknown. */
function valuesIn(operation: Operation, columns: readonly ColumnInfo[], values: Values): string | undefined {
  const { mapper } = operation.change.state;
  let text = "";
  for (const column of columns) {
    const key = mapper.layout.keyByColumn.get(column);
    const value = key === undefined ? undefined : values[key];
    if (value === undefined || value === null) return undefined;
    text += `${String(mapper.attribute(key!).identify(value))}\0`;
  }
  return text;
}

/** Whether the operation gives the columns new values, or else takes their old ones away. */
function touches(operation: Operation, columns: readonly ColumnInfo[], side: "new" | "old"): boolean {
  if (operation.kind !== "update") return (operation.kind === "insert") === (side === "new");
  const { keyByColumn } = operation.change.state.mapper.layout;
  for (const column of columns) if (operation.keys.includes(keyByColumn.get(column)!)) return true;
  return false;
}

interface End {
  readonly operations: readonly Operation[];
  readonly columns: readonly ColumnInfo[];
  readonly side: "new" | "old";
}

function byValues({ operations, columns, side }: End): Map<string | undefined, Operation[]> {
  const touching = operations.filter((operation) => touches(operation, columns, side));
  const groups = groupBy(touching, (operation) =>
    valuesIn(operation, columns, side === "new" ? operation.change.row : operation.change.stored),
  );
  groups.delete(undefined);
  return groups;
}

/** Makes each operation of `earlier` precede those of `later` that have the same values. */
function orderByValues(earlier: End, later: End, reasonFor: (from: Operation, to: Operation) => Reason): void {
  if (!earlier.operations.some((operation) => touches(operation, earlier.columns, earlier.side))) return;
  if (!later.operations.some((operation) => touches(operation, later.columns, later.side))) return;
  const firsts = byValues(earlier);
  if (firsts.size === 0) return;
  for (const [values, operations] of byValues(later)) {
    for (const from of firsts.get(values) ?? []) {
      for (const to of operations) {
        // A row may point at itself as it is written, but not every database lets it be deleted so.
        const reason = reasonFor(from, to);
        if (from.change !== to.change || (from === to && to.kind === "delete" && reason.remedy === "release"))
          addEdge(from, to, reason);
      }
    }
  }
}

/** The reason for the edges of one constraint, made from the first operation that holds its columns. */
function reasonOf(
  columns: readonly ColumnInfo[],
  remedy: Reason["remedy"],
  suffix = "",
): (holder: Operation) => Reason {
  let reason: Reason | undefined;
  return (holder) => {
    const keys = keysOf(
      holder,
      columns.filter(({ nullable }) => nullable),
    ) as string[];
    const label = columns.map((column) => column.label).join(" + ") + suffix;
    return (reason ??= { label, remedy: keys.length > 0 || remedy === "ignore" ? remedy : undefined, keys });
  };
}

function orderByForeignKey(key: ForeignKeyInfo, children: readonly Operation[], parents: readonly Operation[]): void {
  const { columns, targetColumns, deferred } = key;
  const created = reasonOf(columns, deferred === true ? "ignore" : "postpone");
  orderByValues(
    { operations: parents, columns: targetColumns, side: "new" },
    { operations: children, columns, side: "new" },
    (_, to) => created(to),
  );
  const deleted = reasonOf(columns, deferred === true ? "ignore" : "release");
  const deletes = parents.filter(({ kind }) => kind === "delete");
  orderByValues(
    { operations: children, columns, side: "old" },
    { operations: deletes, columns: targetColumns, side: "old" },
    deleted,
  );
}

function uniqueKeys({ primaryKey, uniques, indexes }: TableInfo): (readonly ColumnInfo[])[] {
  const indexed = indexes
    .filter(({ unique }) => unique)
    .map(({ keys }) => keys.map(({ operand }) => (operand.kind === "column" ? operand.info : undefined)));
  return [...(primaryKey ? [primaryKey] : []), ...uniques]
    .map(({ columns }) => columns)
    .concat(indexed.filter((columns) => !columns.includes(undefined)) as ColumnInfo[][]);
}

function waitsForKey({ parents }: Change): boolean {
  return parents.length > 0;
}

/** A child waits for the row that gives its new parent a key. A known key is ordered by its value instead. */
function orderByParents(changes: readonly Change[], all: readonly Operation[]): void {
  const byState = groupBy(all, ({ change }) => change.state);
  const reasons = new Map<Link, ReturnType<typeof reasonOf>>();
  for (const { parents, row, state } of changes.filter(waitsForKey)) {
    const operations = byState.get(state) ?? [];
    for (const [link, parent] of parents) {
      if (link.keys.every(({ key }) => row[key] !== undefined)) continue;
      const candidates = byState.get(parent)!;
      const from = candidates.find(({ table }) => table === link.constraint?.target) ?? candidates.at(-1)!;
      const writesKey = ({ part, kind, keys }: Operation): boolean =>
        link.keys.some(({ key }) => (kind === "insert" ? part.columns.has(key) : keys.includes(key)));
      if (!reasons.has(link))
        reasons.set(
          link,
          reasonOf(
            link.keys.map(({ column }) => column!),
            "postpone",
          ),
        );
      for (const to of operations.filter(writesKey)) addEdge(from, to, reasons.get(link)!(to));
    }
  }
}

/** The rows to write for the changes, each knowing which must be written before it. */
export function planOperations(changes: readonly Change[]): Operation[] {
  const all: Operation[] = [];
  for (const change of changes) addOperations(all, change);
  const byTable = groupBy(all, ({ table }) => table);
  if (changes.some(waitsForKey)) orderByParents(changes, all);
  for (const [table, operations] of byTable) {
    for (const key of table.foreignKeys) orderByForeignKey(key, operations, byTable.get(key.target) ?? []);
    for (const columns of uniqueKeys(table)) {
      orderByValues(
        { operations, columns, side: "old" },
        { operations, columns, side: "new" },
        reasonOf(columns, "release", " (unique)"),
      );
    }
  }
  return all;
}
