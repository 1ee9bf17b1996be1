import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import { unload } from "./members.ts";
import type { State } from "./state.ts";
import { hear } from "./unheard.ts";
import { replaceValue } from "./values.ts";

/** Unloads what can be awaited, and has the session's next call read the rest again. Whatever has a pending change stays. */
export function expire(state: State): void {
  const { doubts } = state.workspace!;
  hear(state);
  for (const attribute of state.mapper.routines.deferred)
    if (state.original?.has(attribute.key) !== true) replaceValue(state, attribute, undefined);
  doubts.aboutValues(state);
  (state.rare ??= {}).isExpired = true;
  for (const members of state.related ?? NONE) {
    if (members === undefined) continue;
    const { relationship } = members;
    const isPending =
      relationship.direction === "toParent" ? state.isTouched : state.deltas?.has(relationship) === true;
    // Only as long as it is loaded does a window know which members an assignment concerns.
    if (isPending || members.origin?.isWindow === true) doubts.aboutRelated(state, relationship);
    else unload(state, relationship);
  }
}

/** Before an assignment: until an expired value has been read again, assigning even the same one may be a change. */
export function noteIfExpired(state: State, attribute: ColumnAttribute): void {
  if (state.rare?.isExpired !== true || state.workspace?.doubts.values.has(state) !== true) return;
  const [{ key, isReadOnly }, { layout, hierarchy }] = [attribute, state.mapper];
  const findsRows =
    hierarchy.linkKeys.has(key) ||
    layout.primaryKey.includes(attribute) ||
    key === layout.version ||
    key === layout.discriminator;
  if (findsRows || isReadOnly || state.original?.has(key) === true) return;
  state.willChange();
  (state.original ??= new Map()).set(key, undefined);
}
