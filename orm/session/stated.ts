// What an object that is given to merge() says, as opposed to what it merely has.
import { NONE } from "../mapping/grouping.ts";
import type { Reference } from "../mapping/reference.ts";
import { isParentItself, type Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { inProgramsOrder } from "../rows/order.ts";
import { chosenParent, parentOf } from "../rows/parents.ts";
import type { State } from "../rows/state.ts";
import { hear } from "../rows/unheard.ts";
import type { Workspace } from "../rows/workspace.ts";

/** An object that was never loaded says nothing about the attributes that it was not given. */
export function isStated(state: State, key: string): boolean {
  if (state.currentValue(key) === undefined) return false;
  const isGiven = (name: string): boolean => (state.mapper.layout.synonyms.get(name) ?? name) === key;
  return !state.isNew || state.original?.has(key) === true || state.given!.some(isGiven);
}

/** What an object says of one of its relationships. */
export interface Stated {
  readonly relationship: Relationship;
  readonly members: readonly State[];
  /** There are to be no others. One that was only loaded says nothing of a member that another writer has added since. */
  readonly isWhole: boolean;
  readonly removed: readonly State[];
  /** For a collection with a position: the order that the program has put members in. */
  readonly order?: readonly State[] | undefined;
}

function statedIn(state: State, relationship: Relationship): Stated | undefined {
  const { direction, reference, slot, key, holding, cascade, isViewOnly } = relationship;
  const isGiven = state.isNew && state.given!.includes(key);
  if (direction === "toParent") {
    const parent = isParentItself(relationship) ? state.parents?.[reference!.slot] : state.related?.[slot]?.states()[0];
    const isCleared =
      !parent &&
      !isViewOnly &&
      (isGiven || chosenParent(state, reference!) === null) &&
      parentOf(state, reference!) === null;
    return isCleared || (parent && cascade.save)
      ? { relationship, members: parent ? [parent] : NONE, isWhole: true, removed: NONE }
      : undefined;
  }
  const [loaded, delta] = [state.related?.[slot], state.deltas?.get(relationship)];
  if (isViewOnly || (!cascade.save && delta === undefined && !isGiven) || (loaded ?? delta) === undefined)
    return undefined;
  const members = (cascade.save ? loaded?.states() : undefined) ?? [...(delta?.added ?? NONE)];
  const isWhole = holding !== "query" && (isGiven || delta?.isReplaced === true);
  const removed = [...(delta?.removed ?? NONE)].filter(({ isNew }) => !isNew);
  return { relationship, members, isWhole, removed, order: delta?.order && inProgramsOrder(delta.order, delta) };
}

/** The parents that the object has been given by way of their own relationships. */
export function givenParents(state: State): (readonly [Reference, State | null])[] {
  return state.mapper.hierarchy.references.flatMap((reference) => {
    const parent = state.moves?.[reference.slot]?.by === "key" ? undefined : chosenParent(state, reference);
    const isSaved = parent === null || reference.toChildren.some(({ cascade }) => cascade.save);
    return parent !== undefined && isSaved && !reference.toParent.some(({ isViewOnly }) => !isViewOnly)
      ? [[reference, parent] as const]
      : [];
  });
}

/** All that are to be copied, with what each says: the object, and those outside the session that it cascades to. */
export function graphOf(workspace: Workspace, first: State): Map<State, Stated[]> {
  const graph = new Map<State, Stated[]>([[first, []]]);
  for (const [state, all] of graph) {
    hear(state);
    for (const relationship of relationshipsOf(state.mapper)) all.push(...[statedIn(state, relationship) ?? []].flat());
    const others = [
      ...all.flatMap(({ members, removed }) => [...members, ...removed]),
      ...givenParents(state).flatMap(([, parent]) => parent ?? []),
    ];
    for (const other of others) if (other.workspace !== workspace && !graph.has(other)) graph.set(other, []);
  }
  return graph;
}
