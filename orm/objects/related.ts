import { UsageError } from "../../lib/errors.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { membersOf } from "../rows/members.ts";
import { chosenParent, hasMoved } from "../rows/parents.ts";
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

/** The loaded value, unless that is a null which the type does not allow. */
function typedValue(owner: State, relationship: Relationship): unknown {
  const value = loadedValue(owner, relationship);
  if (value !== null || !relationship.isRequired || owner.isNew) return value;
  const reason =
    chosenParent(owner, relationship.reference!) === null
      ? "was taken from its owner and has no other yet"
      : `leads to no ${relationship.target.name} that this session can see`;
  throw new UsageError(`${relationship.label} cannot be null, but ${owner.label} ${reason}`);
}

export function readRelated(owner: State, relationship: Relationship): unknown {
  const { holding, key, target } = relationship;
  const value = typedValue(owner, relationship);
  if (value !== undefined) return value;
  if (
    relationship.direction === "toParent" &&
    owner.promisesFor(relationship).length > 0 &&
    hasMoved(owner, relationship.reference!)
  ) {
    throw new UsageError(
      `${relationship.label} was loaded, but its key has changed since; await session.flush() first, or assign the object instead of its key`,
    );
  }
  return Unloaded.of(owner, key, holding === "one" ? target : undefined, async () => {
    checkMayLoad(owner, relationship);
    await sessionFor(owner, key).host.loadLazily(owner, key, () => loadedValue(owner, relationship) !== undefined);
    return typedValue(owner, relationship);
  });
}
