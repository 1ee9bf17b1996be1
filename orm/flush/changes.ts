import { UsageError } from "../../lib/errors.ts";
import { StaleObjectError } from "../errors.ts";
import type { Link } from "../mapping/link.ts";
import type { State, Values } from "../objects/state.ts";
import { changedKeys } from "../objects/values.ts";
import { NONE } from "./operation.ts";

/** What a flush is to do to one object. It is taken from the object, so that a later change belongs to the next flush. */
export interface Change {
  readonly state: State;
  readonly kind: "insert" | "update" | "delete";
  /** The values to write. Keys that a new parent supplies are filled in once it has them. */
  readonly row: Values;
  /** The values that the database has. */
  readonly stored: Values;
  /** The attributes that an update changes. */
  readonly keys: Set<string> | undefined;
  /** The parents whose own rows are written in this flush. */
  parents: readonly (readonly [Link, State])[];
  readonly original: State["original"];
}

/** The links along which the object was given a parent, or none, as opposed to a key. */
function chosenParents(state: State): [Link, State | null][] {
  const chosen: [Link, State | null][] = [];
  for (const what of state.original?.keys() ?? []) {
    const parent = typeof what === "string" ? undefined : state.parents?.[what.slot];
    if (parent !== undefined) chosen.push([what as Link, parent]);
  }
  return chosen;
}

/** Whether the object's own row must be updated. */
export function needsUpdate(state: State): boolean {
  const isPendingMove = ([link, parent]: [Link, State | null]): boolean =>
    parent === null
      ? link.nullableKeys.length === 0
      : link.keys.some((part, i) => !part.isSame(state.storedValue(part.key), link.keyFrom(parent.values, i)));
  return changedKeys(state).length > 0 || chosenParents(state).some(isPendingMove);
}

export function isModified(state: State): boolean {
  const deltas = [...(state.deltas?.values() ?? [])];
  return (
    state.isNew ||
    needsUpdate(state) ||
    deltas.some(({ added, removed, isReplaced }) => added.size + removed.size > 0 || isReplaced)
  );
}

function linkName(link: Link): string {
  return link.keys.map(({ column }) => column!.label).join(" + ");
}

/** Assigning a version says which one the change is based on, as a form that is sent back does. */
function checkVersion(state: State): void {
  const { name, layout } = state.mapper;
  if (layout.version === undefined || state.currentValue(layout.version) === state.storedValue(layout.version)) return;
  throw new StaleObjectError(
    `${name}.${layout.version} was assigned another version than its row has: the row was changed in between`,
  );
}

export function takeChange(state: State, kind: Change["kind"]): Change {
  if (kind !== "insert") checkVersion(state);
  const { original } = state;
  const row = state.allValues();
  const stored = kind === "insert" ? row : { ...row };
  if (kind !== "insert") for (const [key, value] of original ?? []) if (typeof key === "string") stored[key] = value;
  const keys = kind === "update" ? new Set(changedKeys(state)) : undefined;
  const change: Change = { state, kind, row, stored, keys, parents: NONE, original };
  if (kind !== "delete" && original !== undefined)
    for (const [link, parent] of chosenParents(state)) followParent(change, link, parent);
  state.original = undefined;
  return change;
}

function followParent(change: Change, link: Link, parent: State | null): void {
  const { state, row, stored, keys } = change;
  if (parent === null) {
    if (link.nullableKeys.length > 0) return;
    throw new UsageError(
      `The flush found ${state.mapper.anObject} left without its ${link.parent.name}, but ${linkName(link)} cannot be null. ` +
        "Give it another, delete it, or declare cascade: { orphans: true }.",
    );
  }
  if (parent.isNew && parent.workspace !== state.workspace) {
    throw new UsageError(
      `${linkName(link)} is to point to ${parent.label} that is not in the session; add() it, or do not delete it`,
    );
  }
  if (parent.isNew) change.parents = [...change.parents, [link, parent]];
  link.keys.forEach((part, i) => {
    row[part.key] = link.keyFrom(parent.values, i);
    if (part.isSame(row[part.key], stored[part.key])) keys?.delete(part.key);
    else keys?.add(part.key);
  });
}
