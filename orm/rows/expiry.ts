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
  for (const members of state.related ?? NONE) {
    if (members === undefined) continue;
    const { relationship } = members;
    const isPending =
      relationship.direction === "toParent" ? state.isTouched : state.deltas?.has(relationship) === true;
    if (isPending) doubts.aboutRelated(state, relationship);
    else unload(state, relationship);
  }
}
