import { UsageError } from "../../lib/errors.ts";
import type { ColumnInfo, ForeignKeyInfo } from "../../lib/for-orm/schema.ts";
import type { Database } from "../context/database.ts";
import { entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import type { Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Reference } from "../mapping/reference.ts";
import { acts } from "../mapping/routes.ts";
import type { Change, ChosenParent } from "./changes.ts";
import { claimsOf, orderByValues, reasonOf, touchesAny } from "./claims.ts";
import { orderByCascades } from "./database-cascades.ts";
import { addEdge, KEY_FIRST, Operation, type Reason } from "./operation.ts";
import { orderByUniqueKeys } from "./unique-keys.ts";

const SAME_OBJECT: Reason = { label: "the tables of one object", remedy: undefined, keys: [] };

/** The foreign key by which a subclass's table repeats its parent's key, if the database checks one at once. */
export function inheritanceKey({ layout }: Mapper, { table }: Part): ForeignKeyInfo | undefined {
  const isOwnKey = (column: ColumnInfo): boolean =>
    layout.primaryKey.some(({ key }) => key === layout.keyByColumn.get(column));
  return table.foreignKeys.find(
    ({ columns, targetColumns, target }) =>
      target !== table && columns.every(isOwnKey) && targetColumns.every(isOwnKey),
  );
}

/** The attributes to set in one of an object's tables. The database carries a changed key into a subclass's by itself. */
function keysIn(change: Change, part: Part): string[] {
  const { mapper } = change.state;
  const keys = [...part.columns.keys()].filter((key) => change.keys!.has(key));
  const isKey = (key: string): boolean => mapper.layout.primaryKey.some((own) => own.key === key);
  const constraint = part !== mapper.layout.parts[0] && keys.some(isKey) ? inheritanceKey(mapper, part) : undefined;
  if (constraint?.onUpdate === "cascade") return keys.filter((key) => !isKey(key));
  if (constraint === undefined || constraint.deferred === true) return keys;
  throw new UsageError(
    `The primary key of ${mapper.anObject} is in several tables and cannot be changed, ` +
      `unless the foreign key of '${part.table.qualifiedName}' to its parent's table has onUpdate "cascade"`,
  );
}

/** A change in any of an object's tables counts in those above it, where they have a version or an onUpdate(). */
function updatesOf(change: Change): Operation[] {
  const { parts, version, primaryKey } = change.state.mapper.layout;
  const all = parts.map((part) => new Operation("update", change, part, keysIn(change, part)));
  const last = all.findLastIndex(({ keys }) => keys.length > 0);
  const counts = ({ table }: Operation, i: number): boolean =>
    (i === 0 && version !== undefined) || table.columns.some(({ settings }) => settings.onUpdate !== undefined);
  const updates = all.filter((operation, i) => operation.keys.length > 0 || (i < last && counts(operation, i)));
  if (primaryKey.some(({ key }) => change.keys!.has(key)))
    updates.slice(1).forEach((operation, i) => addEdge(updates[i]!, operation, SAME_OBJECT));
  return updates;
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

/** A key cannot tell a row that is deleted from the one that takes its place. */
function checkSameParent(key: ForeignKeyInfo, parent: Operation, { change, state, part }: Operation): void {
  const own = key.columns.map((column) => state.mapper.layout.keyByColumn.get(column));
  const isMistaken = ({ reference, deletedKey }: ChosenParent): boolean =>
    deletedKey !== undefined &&
    reference.keys.length === own.length &&
    reference.keys.every((each) => own.includes(each.key));
  if (key === inheritanceKey(state.mapper, part) || !change.parents.some(isMistaken)) return;
  throw new UsageError(
    `The flush found ${state.mapper.anObject} that was given ${parent.state.mapper.anObject} which is deleted, and whose key another takes; give it that other`,
  );
}

/** A key that the database is yet to generate cannot have been given to another row. */
function hasValueIn({ row, state }: Change, column: ColumnInfo): boolean {
  return row[state.mapper.layout.keyByColumn.get(column)!] !== undefined;
}

function orderByForeignKey(key: ForeignKeyInfo, children: readonly Operation[], parents: readonly Operation[]): void {
  const { columns, targetColumns, deferred, onDelete, onUpdate } = key;
  if (touchesAny(parents, targetColumns, "new") && touchesAny(children, columns, "new")) {
    const created = reasonOf(columns, deferred === true ? "ignore" : "postpone");
    const keyed = parents.filter(({ change }) => hasValueIn(change, targetColumns[0]!));
    const made = claimsOf(keyed, targetColumns, "new").filter(({ values }) => !values.includes(null));
    if (made.length > 0)
      orderByValues(
        made,
        claimsOf(children, columns, "new"),
        (from, to) => (checkSameParent(key, from, to), created(to)),
      );
  }
  // Under ON UPDATE CASCADE a child is found by its parent's new key. Otherwise it must have left before the old one goes.
  const going = parents.filter(
    (parent) => parent.kind === "delete" || (onUpdate !== "cascade" && parent.touches(targetColumns, "old")),
  );
  // A row that was given a parent which goes is written while that is still there, for the database to act on.
  const late = children.filter(({ change }) => change.parents.some(({ deletedKey }) => deletedKey !== undefined));
  if (late.length > 0) {
    const deletes = going.filter(({ kind }) => kind === "delete");
    const reason: Reason = { label: "a parent that is deleted", remedy: "drop", keys: [] };
    orderByValues(claimsOf(late, columns, "new"), claimsOf(deletes, targetColumns, "old"), () => reason);
  }
  if (going.length === 0 || !touchesAny(children, columns, "old")) return;
  const released = reasonOf(columns, deferred === true && !acts(onDelete) ? "ignore" : "release");
  const isFollowing = ({ change }: Operation): boolean => change.parents.some(({ isOther }) => !isOther);
  const leaving = children.filter((child) => !isFollowing(child) || going.every(({ kind }) => kind === "delete"));
  orderByValues(claimsOf(leaving, columns, "old"), claimsOf(going, targetColumns, "old"), released);
}

/** A row waits for the one that gives it a key which is not known yet, or that the database carries into it. */
function orderByPrerequisites(changes: readonly Change[], all: readonly Operation[]): void {
  const byChange = groupBy(all, ({ change }) => change);
  const reasons = new Map<Reference, ReturnType<typeof reasonOf>>();
  for (const change of changes) {
    const operations = byChange.get(change) ?? NONE;
    for (const [earlier, reference] of change.after) {
      const candidates = byChange.get(earlier) ?? NONE;
      if (reference === undefined) {
        if (candidates[0] !== undefined) for (const to of operations) addEdge(candidates[0], to, KEY_FIRST);
        continue;
      }
      const from = candidates.find(({ table }) => table === reference.constraint?.target) ?? candidates.at(-1)!;
      const writesKey = ({ part, kind, keys }: Operation): boolean =>
        reference.keys.some(({ key }) => (kind === "insert" ? part.columns.has(key) : keys.includes(key)));
      const reason = entryOf(reasons, reference, () =>
        reasonOf(
          reference.keys.map(({ column }) => column!),
          "postpone",
        ),
      );
      for (const to of operations.filter(writesKey)) addEdge(from, to, reason(to));
    }
  }
}

/** The rows to write for the changes, each knowing which must be written before it. */
export async function planOperations(database: Database, changes: readonly Change[]): Promise<Operation[]> {
  const all: Operation[] = [];
  for (const change of changes) addOperations(all, change);
  const byTable = groupBy(all, ({ table }) => table);
  if (changes.some(({ after }) => after.length > 0)) orderByPrerequisites(changes, all);
  for (const [table, operations] of byTable)
    for (const key of table.foreignKeys) orderByForeignKey(key, operations, byTable.get(key.target) ?? NONE);
  if (all.length < 2 || all.every(({ kind }) => kind === "insert")) return all;

  const going = await orderByCascades(database, byTable);
  for (const [table, operations] of byTable)
    await orderByUniqueKeys(database, table, operations, going.get(table) ?? NONE);
  return all;
}
