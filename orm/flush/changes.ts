import { UsageError } from "../../lib/errors.ts";
import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import { StaleObjectError } from "../errors.ts";
import { NONE } from "../mapping/grouping.ts";
import type { Reference } from "../mapping/reference.ts";
import { changedKeys, isChanged } from "../rows/changes.ts";
import { chosenParent, hasOtherParent } from "../rows/parents.ts";
import type { State, Values } from "../rows/state.ts";

/** A parent that an object has been given since the last flush. */
export interface ChosenParent {
  readonly reference: Reference;
  readonly parent: State;
  /** Its key was assigned, which then stays as it was spelled. */
  readonly isByKey: boolean;
  /** The row has another, though perhaps under the same key. */
  readonly isOther: boolean;
  /** If the flush deletes it: the key that its row has, whatever it was assigned. */
  readonly deletedKey: Values | undefined;
}

/** A row whose write must come first, because it makes a key that this one needs: by a reference, or by the database's cascade. */
export type Prerequisite = readonly [change: Change, reference: Reference | undefined];

/** What a flush is to do to one object. It is taken from the object, so that a later change belongs to the next flush. */
export interface Change {
  readonly state: State;
  readonly kind: "insert" | "update" | "delete";
  /** The values to write. Keys that a new parent supplies are filled in once it has them. */
  readonly row: Values;
  /** The values that the database has as the flush begins. */
  readonly stored: Values;
  /** The same when the row's turn comes, by when the database may have carried a changed key into it. */
  located: Values;
  /** The attributes that an update changes. */
  readonly keys: Set<string> | undefined;
  readonly parents: readonly ChosenParent[];
  /** All parts of each foreign key that was assigned, to name a parent which is not in memory. */
  readonly named: readonly string[];
  after: readonly Prerequisite[];
  /** The attributes that were assigned an SQL expression. */
  readonly computed: readonly string[];
  /** Its keys have been worked out. */
  isResolved: boolean;
}

function referenceName(reference: Reference): string {
  return reference.keys.map(({ column }) => column!.label).join(" + ");
}

/** Assigning a version says which one the change is based on, as a form that is sent back does. */
function checkVersion(state: State): void {
  const { name, layout } = state.mapper;
  if (layout.version === undefined || !isChanged(state, layout.version)) return;
  throw new StaleObjectError(
    `${name}.${layout.version} was assigned another version than its row has: the row was changed in between`,
  );
}

function checkParent(state: State, reference: Reference, parent: State | null, deleted: ReadonlySet<State>): void {
  if (parent === null) {
    if (reference.nullableKeys.length > 0) return;
    throw new UsageError(
      `The flush found ${state.mapper.anObject} left without its ${reference.parent.name}, but ${referenceName(reference)} cannot be null. ` +
        "Give it another, delete it, or declare cascade: { orphans: true }.",
    );
  }
  if (parent.isNew ? parent.workspace === state.workspace && !deleted.has(parent) : parent.status !== "deleted") return;
  throw new UsageError(
    `${referenceName(reference)} is to point to ${parent.label} that is not in the session; add() it, or do not delete it`,
  );
}

function chosenParents(state: State, deleted: ReadonlySet<State>): readonly ChosenParent[] {
  let chosen: readonly ChosenParent[] = NONE;
  for (const reference of state.mapper.hierarchy.references) {
    const parent = chosenParent(state, reference);
    if (parent === undefined || reference.isForOther(state.values)) continue;
    checkParent(state, reference, parent, deleted);
    if (parent === null) continue;
    const isByKey = state.moves![reference.slot]!.by === "key";
    const each = {
      reference,
      parent,
      isByKey,
      isOther: state.isNew || hasOtherParent(state, reference),
      deletedKey:
        deleted.size > 0 && deleted.has(parent)
          ? Object.fromEntries(reference.parentKeys.map(({ key }) => [key, parent.storedValue(key)]))
          : undefined,
    };
    chosen = chosen.length === 0 ? [each] : [...chosen, each];
  }
  return chosen;
}

function namedKeys(state: State): string[] {
  return state.mapper.hierarchy.references
    .filter((reference) => state.moves![reference.slot]?.by === "key" && chosenParent(state, reference) === undefined)
    .flatMap(({ keys }) => (keys.some(({ key }) => isChanged(state, key)) ? keys.map(({ key }) => key) : []));
}

export function takeChange(state: State, kind: Change["kind"], deleted: ReadonlySet<State>): Change {
  if (kind !== "insert") checkVersion(state);
  const row = state.allValues();
  const stored = kind === "insert" ? row : { ...row };
  if (kind !== "insert") for (const [key, value] of state.original ?? NONE) stored[key] = value;
  // What was assigned to an object that is deleted is never written.
  if (kind === "delete") Object.assign(row, stored);
  const keys = kind === "update" ? new Set(changedKeys(state)) : undefined;
  const parents = kind === "delete" || state.moves === undefined ? NONE : chosenParents(state, deleted);
  const computed = kind === "delete" ? NONE : state.mapper.routines.sqlIn(row);
  const named = kind !== "update" || state.moves === undefined ? NONE : namedKeys(state);
  return { state, kind, row, stored, located: stored, keys, parents, named, computed, after: NONE, isResolved: false };
}

/** Stands for the row of an object that the flush does not write, into which the database may carry a key all the same. */
export function noChange(state: State): Change {
  const stored = Object.fromEntries(state.loadedKeys().map((key) => [key, state.storedValue(key)]));
  return {
    state,
    kind: "update",
    row: { ...stored },
    stored,
    located: stored,
    keys: new Set(),
    parents: NONE,
    named: NONE,
    computed: NONE,
    after: NONE,
    isResolved: false,
  };
}

/** The row's values in these columns, or `undefined` if its class does not map one of them. */
export function columnValues({ state }: Change, columns: readonly ColumnInfo[], values: Values): unknown[] | undefined {
  const keys = columns.map((column) => state.mapper.layout.keyByColumn.get(column));
  return keys.includes(undefined) ? undefined : keys.map((key) => values[key!]);
}
