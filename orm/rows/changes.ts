// What the program has changed of an object's own row since the last flush.
import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import { hasSameContents } from "./contents.ts";
import { isRearranged } from "./order.ts";
import { changeKeyed, chosenParent, hasOtherParent, move, setParent } from "./parents.ts";
import type { Delta, State } from "./state.ts";
import { hear } from "./unheard.ts";
import { replaceValue } from "./values.ts";

/** Whether the database would hold the same for the two values. */
export function isSameStored({ workspace }: State, attribute: ColumnAttribute, a: unknown, b: unknown): boolean {
  if (attribute.isSame(a, b)) return true;
  return (
    attribute.type.name === "json" &&
    workspace?.host.reordersKeys(attribute.type) === true &&
    isSameJson(attribute, a, b)
  );
}

/** Whether two values of a JSON column differ at most in the order of their keys. */
export function isSameJson(attribute: ColumnAttribute, a: unknown, b: unknown): boolean {
  if ([a, b].some((value) => value === null || value === undefined || nodeOf(value) !== undefined)) return false;
  const parsed = (value: unknown): unknown => JSON.parse(attribute.identify(value) as string);
  try {
    return hasSameContents(parsed(a), parsed(b));
  } catch {
    // An invalid value is a change; the flush says what is wrong with it.
    return false;
  }
}

export function isChanged(state: State, key: string): boolean {
  const { original, mapper } = state;
  return (
    original?.has(key) === true &&
    !isSameStored(state, mapper.attribute(key), original.get(key), state.currentValue(key))
  );
}

/** The attributes whose values differ from the database's. */
export function changedKeys(state: State): string[] {
  return [...(state.original?.keys() ?? NONE)].filter((key) => isChanged(state, key));
}

/** Whether the object's own row must be updated. */
export function needsUpdate(state: State): boolean {
  for (const key of state.original?.keys() ?? NONE) if (isChanged(state, key)) return true;
  return (
    state.moves !== undefined && state.mapper.hierarchy.references.some((reference) => hasOtherParent(state, reference))
  );
}

export function isModified(state: State): boolean {
  hear(state);
  const deltas = [...(state.deltas?.values() ?? NONE)];
  return state.isNew || needsUpdate(state) || deltas.some(changesMembers);
}

export function changesMembers(delta: Delta): boolean {
  return delta.added.size + delta.removed.size > 0 || delta.isReplaced || isRearranged(delta);
}

/** Undoes the pending changes of an object's own row, as the program would, so that its relationships follow. */
export function discardChanges(state: State): void {
  hear(state);
  for (const reference of state.mapper.hierarchy.references) {
    const from = state.moves?.[reference.slot]?.from;
    if (from !== undefined) setParent(state, reference, from);
    else if (chosenParent(state, reference) === null) move(state, reference, null, undefined, "key", "program");
  }
  for (const [key, value] of [...(state.original ?? NONE)]) {
    const attribute = state.mapper.attribute(key);
    if (!isChanged(state, key)) continue;
    if (attribute.isMutable) replaceValue(state, attribute, value);
    else changeKeyed(state, [[key, value]], "program");
  }
  state.original = state.moves = undefined;
  state.workspace?.lost.delete(state);
}

/** For an object of a class with `softDelete`: whether its column says that it is deleted. */
export function isSoftDeleted(state: State): boolean {
  return (state.currentValue(state.mapper.layout.softDelete!) ?? null) !== null;
}
