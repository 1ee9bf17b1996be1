import { entryOf } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import type { State } from "../rows/state.ts";

/** The relationships of these objects that pass a test, each with its owners. */
export function byRelationship(
  states: Iterable<State>,
  test: (relationship: Relationship, state: State) => boolean,
): Map<Relationship, State[]> {
  const owners = new Map<Relationship, State[]>();
  for (const state of states)
    for (const relationship of relationshipsOf(state.mapper))
      if (test(relationship, state)) entryOf(owners, relationship, () => []).push(state);
  return owners;
}
