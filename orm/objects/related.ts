import { UsageError } from "../../lib/errors.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { Workspace } from "../session/workspace.ts";
import { QueryCollection, viewOf } from "./collections.ts";
import { membersOf } from "./members.ts";
import { hasMoved, parentOf } from "./relate.ts";
import type { State } from "./state.ts";
import { Unloaded } from "./unloaded.ts";

/** The parent that a relationship shows: one of another subclass than its target's is none. */
function shownParent(owner: State, { link, target }: Relationship): State | null | undefined {
  const parent = parentOf(owner, link!);
  // Remembered, so that it stays loaded once the object has left its session.
  if (parent !== undefined && !hasMoved(owner, link!)) owner.setKnownParent(link!, parent);
  return parent && !parent.mapper.isA(target) ? null : parent;
}

/** The related objects, or `undefined` if it would take a statement to know them. */
export function relatedStates(owner: State, relationship: Relationship): State[] | undefined {
  if (!relationship.isParentItself) {
    const hasNoKey = relationship.direction === "toParent" && parentOf(owner, relationship.link!) === null;
    return hasNoKey ? [] : membersOf(owner, relationship)?.states();
  }
  const parent = shownParent(owner, relationship);
  // Where a load found no such parent, it left empty members to say so.
  return parent === undefined ? owner.related?.[relationship.slot]?.states() : parent === null ? [] : [parent];
}

/** The relationship's value, or `undefined` if it is not loaded. */
export function loadedValue(owner: State, relationship: Relationship): unknown {
  if (relationship.direction === "toParent") {
    const states = relatedStates(owner, relationship);
    return states && (states[0]?.object ?? null);
  }
  const members = membersOf(owner, relationship);
  return members && viewOf(owner, members);
}

export function sessionFor(state: State, key: string): Workspace {
  if (state.workspace !== undefined) return state.workspace;
  throw new UsageError(
    `${state.mapper.name}.${key} is not loaded, and ${state.label} has no session to load it; ask for it in with()`,
  );
}

export function checkMayLoad(owner: State, relationship: Relationship): void {
  if (relationship.strategy !== "raise" && owner.raising?.includes(relationship) !== true) return;
  throw new UsageError(
    `${relationship.label} is not loaded, and "raise" forbids loading it by await; ask for it in with()`,
  );
}

export function readRelated(owner: State, relationship: Relationship): unknown {
  const { holding, key, target } = relationship;
  if (holding === "query") return new QueryCollection(owner, relationship);
  const value = loadedValue(owner, relationship);
  if (value !== undefined) return value;
  return Unloaded.of(owner, key, holding === "one" ? target : undefined, async () => {
    checkMayLoad(owner, relationship);
    await sessionFor(owner, key).loadLazily(owner, key, () => loadedValue(owner, relationship) !== undefined);
    return loadedValue(owner, relationship);
  });
}
