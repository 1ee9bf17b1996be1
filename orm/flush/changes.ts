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

/** The parent, or none, that the object was given along a link since the last flush, as opposed to a key. */
function chosenParent({ original, parents }: State, link: Link): State | null | undefined {
  return original?.has(link) === true ? parents?.[link.slot] : undefined;
}

function isPendingMove(state: State, link: Link): boolean {
  const parent = chosenParent(state, link);
  if (!parent) return parent === null && link.nullableKeys.length === 0;
  return link.keys.some((part, i) => !part.isSame(state.storedValue(part.key), link.keyFrom(parent.values, i)));
}

/** Whether the object's own row must be updated. */
export function needsUpdate(state: State): boolean {
  return changedKeys(state).length > 0 || state.mapper.hierarchy.links.some((link) => isPendingMove(state, link));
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
  if (kind !== "delete" && original !== undefined) {
    for (const link of state.mapper.hierarchy.links) {
      const parent = chosenParent(state, link);
      if (parent !== undefined) followParent(change, link, parent);
    }
  }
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
  for (let i = 0; i < link.keys.length; i++) {
    const part = link.keys[i]!;
    row[part.key] = link.keyFrom(parent.values, i);
    if (part.isSame(row[part.key], stored[part.key])) keys?.delete(part.key);
    else keys?.add(part.key);
  }
}
