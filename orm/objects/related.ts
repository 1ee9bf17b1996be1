import { UsageError } from "../../lib/errors.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { membersOf } from "../rows/members.ts";
import { hasMoved, parentOf } from "../rows/parents.ts";
import { relatedStates } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import { viewOf } from "./collections.ts";
import { Unloaded } from "./unloaded.ts";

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
  if (relationship.strategy !== "raise" && owner.rare?.raising?.has(relationship) !== true) return;
  throw new UsageError(
    `${relationship.label} is not loaded, and "raise" forbids loading it by await; ask for it in with()`,
  );
}

/** A query has typed the to-one as loaded, so it throws where it has no value of that type to give. */
function checkPromised(owner: State, relationship: Relationship, value: unknown): void {
  const { direction, reference, isRequired, label } = relationship;
  if (direction !== "toParent" || owner.isNew || owner.promisesFor(relationship).length === 0) return;
  if (value === null && isRequired && parentOf(owner, reference!) === null) {
    throw new UsageError(`${label} cannot be null, but ${owner.label} was taken from its owner and has no other`);
  }
  if (value === undefined && hasMoved(owner, reference!)) {
    throw new UsageError(
      `${label} was loaded, but its key has changed since; await session.flush() first, or assign the object instead of its key`,
    );
  }
}

export function readRelated(owner: State, relationship: Relationship): unknown {
  const { holding, key, target } = relationship;
  const value = loadedValue(owner, relationship);
  if (value === null || value === undefined) checkPromised(owner, relationship, value);
  if (value !== undefined) return value;
  return Unloaded.of(owner, key, holding === "one" ? target : undefined, async () => {
    checkMayLoad(owner, relationship);
    await sessionFor(owner, key).host.loadLazily(owner, key, () => loadedValue(owner, relationship) !== undefined);
    return loadedValue(owner, relationship);
  });
}
