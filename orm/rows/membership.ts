// A member comes into, or leaves, one relationship of one owner. parents.ts and pairings.ts do so for all over a key.
import { NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { addHolder, createMembers, membersOf, type Members } from "./members.ts";
import { noteAppended } from "./order.ts";
import { stateOf, type Delta, type State } from "./state.ts";
import type { Workspace } from "./workspace.ts";

/** Whether memory follows a change by the program, which the next flush writes, or news from the database. */
export type Cause = "program" | "database";

export function announce(state: State, cause: Cause): void {
  if (cause === "program") state.willChange();
  else state.willLearn();
}

export function connects({ owner, target }: Relationship, from: State, to: State): boolean {
  return from.mapper.isA(owner) && to.mapper.isA(target);
}

function count({ added, removed }: Delta, member: State, isAdded: boolean): void {
  const opposite = isAdded ? removed : added;
  if (opposite.size === 0 || !opposite.delete(member)) (isAdded ? added : removed).add(member);
}

/**
 * Puts in a member that is not there yet. If another must leave for it, as from a to-one, `displace` takes that out of
 * all relationships over the key; one that only shows the key has no say in it.
 */
export function include(
  owner: State,
  relationship: Relationship,
  member: State,
  cause: Cause,
  displace: (owner: State, relationship: Relationship, displaced: State) => void,
): void {
  const members = membersOf(owner, relationship);
  const isOpen = members?.isPartial === false && !isReplaced(owner, relationship);
  if (cause === "database" && (!isOpen || members.includes(member.object))) return;
  announce(owner, cause);
  const writes = cause === "program" && !relationship.isViewOnly;
  // A member may be about to get another key, so who leaves a map for it is for the flush to say.
  const displaced = writes && relationship.holding === "map" ? undefined : members?.displacedBy(member.object);
  if (displaced !== undefined && displaced !== member.object) {
    if (writes) displace(owner, relationship, stateOf(displaced));
    else exclude(owner, relationship, stateOf(displaced), cause);
  }
  members?.add(member.object);
  addHolder(member, owner, relationship);
  owner.workspace?.doubts.aboutMembers(owner, relationship);
  if (cause === "database") return owner.workspace?.stamp(members!);
  count(owner.deltaOf(relationship), member, true);
  if (relationship.position !== undefined) noteAppended(owner.deltaOf(relationship), member);
  if (members === undefined && relationship.holding === "one" && writes) replaceUnseen(owner, relationship, [member]);
  owner.notify(relationship.key, member.object, undefined);
}

export function exclude(owner: State, relationship: Relationship, member: State, cause: Cause): void {
  const members = owner.related?.[relationship.slot];
  if (cause === "database" && members?.includes(member.object) !== true) return;
  announce(owner, cause);
  const wasThere = members?.remove(member.object) ?? owner.deltas?.get(relationship)?.added.has(member) === true;
  if (cause === "database") return owner.workspace?.stamp(members!);
  if (wasThere) noteLeft(member, relationship);
  else if (members?.isPartial === false) return;
  count(owner.deltaOf(relationship), member, false);
  owner.notify(relationship.key, undefined, member.object);
}

/** A new object has no row from which the flush could tell that it has been a member. */
export function noteLeft(member: State, relationship: Relationship): void {
  if (!member.isNew || !relationship.cascade.orphans) return;
  member.willChange();
  ((member.rare ??= {}).left ??= new Set()).add(relationship);
}

/** Gives a relationship that is not loaded these members. The flush finds out who was there before. */
export function replaceUnseen(owner: State, relationship: Relationship, members: readonly State[]): void {
  owner.willChange();
  owner.deltaOf(relationship).isReplaced = true;
  const held = createMembers(owner, relationship);
  held.isPartial = false;
  held.reset(members.map(({ object }) => object));
  for (const member of members) addHolder(member, owner, relationship);
}

export function isReplaced(owner: State, relationship: Relationship): boolean {
  return owner.deltas?.get(relationship)?.isReplaced === true;
}

/** Notes that all who were there before have been found. */
export function settleReplaced(owner: State, relationship: Relationship): void {
  owner.deltaOf(relationship).isReplaced = false;
}

/** Whether the relationship was assigned, while not loaded, without this member. Only the flush would act on that. */
export function isReplacedWithout(owner: State, relationship: Relationship, member: State): boolean {
  if (!isReplaced(owner, relationship) || !connects(relationship, owner, member)) return false;
  return !membersOf(owner, relationship)!.includes(member.object);
}

/** The loaded relationships that hold the object. */
export function containersOf(state: State): [owner: State, relationship: Relationship][] {
  const found: [State, Relationship][] = [];
  for (const { slot, toChildren } of state.mapper.hierarchy.references) {
    const parent = state.parents?.[slot];
    if (parent) for (const relationship of toChildren) found.push([parent, relationship]);
  }
  for (const [relationship, owners] of state.holders ?? NONE)
    for (const owner of owners) found.push([owner, relationship]);
  return found.filter(([owner, relationship]) => {
    const members = owner.related?.[relationship.slot];
    return members?.relationship === relationship && members.includes(state.object);
  });
}

/** The same, of the streamed owners, which their members do not remember. */
export function weakContainersOf(
  workspace: Workspace,
  states: readonly State[],
): [State, Relationship, member: State][] {
  const found: [State, Relationship, State][] = [];
  const wanted = new Set(workspace.weaklyHeld.size > 0 ? states : NONE);
  for (const relationship of workspace.weaklyHeld) {
    if (!states.some(({ mapper }) => mapper.isA(relationship.target))) continue;
    for (const owner of workspace.identityMap.statesOf(relationship.owner))
      for (const member of owner.related?.[relationship.slot]?.states() ?? NONE)
        if (wanted.has(member)) found.push([owner, relationship, member]);
  }
  return found;
}

/** Shows the object under its present keys in the loaded maps that hold it. */
export function rekeyMaps(states: readonly State[], { loaded }: Workspace): void {
  const keys = new Set([...loaded].flatMap(({ keyBy }) => keyBy ?? NONE));
  const maps = new Set([...keys].flatMap((key) => states.flatMap((state) => mapsKeyedBy(state, key))));
  for (const members of maps) members.reset(members.objects);
}

/** The loaded maps that hold the object under this attribute. */
export function mapsKeyedBy(state: State, key: string): Members[] {
  if (state.parents === undefined && state.holders === undefined) return [];
  const owners = [
    ...(state.parents ?? NONE),
    ...[...(state.holders ?? NONE)].flatMap(([{ keyBy }, all]) => (keyBy === key ? [...all] : [])),
  ];
  const all = owners.flatMap((owner) => owner?.related?.filter((members) => members?.relationship.keyBy === key) ?? []);
  return all.filter((members): members is Members => members!.includes(state.object));
}
