// A member that the program has taken out of its owner may have been given to another since it was read.
import { StaleObjectError } from "../errors.ts";
import { NONE } from "../mapping/grouping.ts";
import { exactKey } from "../mapping/keys.ts";
import { chosenParent } from "../rows/parents.ts";
import type { State } from "../rows/state.ts";

/** The key that it had under each owner that it was taken out of. One with a version needs no other check. */
export function keysRemovedFrom(state: State): Map<string, unknown> | undefined {
  if (state.isNew || state.parents?.includes(null) !== true || state.mapper.layout.version !== undefined)
    return undefined;
  const keys = state.mapper.hierarchy.references.flatMap((reference) =>
    chosenParent(state, reference) === null && state.moves![reference.slot]!.by === undefined ? reference.keys : NONE,
  );
  return keys.length === 0 ? undefined : new Map(keys.map(({ key }) => [key, state.storedValue(key)]));
}

export function checkNotMoved(before: ReadonlyMap<string, unknown>, current: State): void {
  const now = [...before.keys()].map((key) => current.storedValue(key));
  if (now.includes(null) || exactKey(now) === exactKey([...before.values()])) return;
  throw new StaleObjectError(
    `${current.mapper.name} was taken out of its owner, but another transaction has given it to another`,
  );
}
