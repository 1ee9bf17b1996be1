import type { Relationship } from "../mapping/relationship.ts";
import { addHolder, createMembers, needsHolder, removeHolder } from "../objects/members.ts";
import { hasLetGo, hasMoved, parentOf } from "../objects/relate.ts";
import type { State } from "../objects/state.ts";

/** The members that the database has, with the changes that it has not seen yet. */
export function withPendingChanges(
  owner: State,
  relationship: Relationship,
  stored: readonly State[],
): readonly State[] {
  const { link, direction } = relationship;
  const delta = owner.deltas?.get(relationship);
  const stays = (member: State): boolean => {
    if (direction !== "toChildren")
      return delta?.removed.has(member) !== true && !hasLetGo(member, relationship, owner);
    if (!hasMoved(member, link!)) return true;
    const parent = parentOf(member, link!);
    return parent === undefined
      ? link!.keys.every((part, i) => part.isSame(member.values[part.key], link!.keyFrom(owner.values, i)))
      : parent === owner;
  };
  const kept = owner.workspace?.hasChanges === false && delta === undefined ? stored : stored.filter(stays);
  if (delta === undefined) return kept;
  return [...new Set([...kept, ...[...delta.added].filter((member) => member.status !== "deleted" && stays(member))])];
}

/** Makes a relationship loaded, with the objects that a statement found for it. */
export function installRelated(
  owner: State,
  relationship: Relationship,
  stored: readonly State[],
  isPartial = false,
): void {
  const { direction, link, isParentItself, slot } = relationship;
  if (owner.deltas?.get(relationship)?.isReplaced === true) return;
  const found = withPendingChanges(owner, relationship, stored);
  const before = owner.related?.[slot]?.states() ?? [];

  if (isParentItself && found.length === 1) {
    owner.setKnownParent(link!, found[0]);
  } else {
    const objects = found.map(({ object }) => object);
    owner.workspace?.noteLoad(owner);
    const members = createMembers(owner, relationship);
    try {
      members.checkFit(objects);
    } catch (error) {
      owner.related![slot] = undefined;
      throw error;
    }
    members.reset(objects);
    members.isPartial = isPartial;
  }
  if (direction === "toChildren") for (const child of found) child.setKnownParent(link!, owner);
  if (!needsHolder(relationship)) return;
  for (const member of before) removeHolder(member, owner, relationship);
  for (const member of found) addHolder(member, owner, relationship);
}
