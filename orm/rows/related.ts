// Who is related to an object, and how a statement's answer to that is taken in.
import { looseKey } from "../mapping/keys.ts";
import type { Reference } from "../mapping/reference.ts";
import { isParentItself, type Relationship } from "../mapping/relationship.ts";
import { addHolder, createMembers, membersOf, needsHolder, unload, type Members, type Origin } from "./members.ts";
import { isReplaced } from "./membership.ts";
import { inProgramsOrder } from "./order.ts";
import { withPairings } from "./pairings.ts";
import { hasMoved, parentOf } from "./parents.ts";
import type { State } from "./state.ts";

/** The parent that a relationship shows: one of another subclass than its target's is none. */
function shownParent(owner: State, { reference, target }: Relationship): State | null | undefined {
  const parent = parentOf(owner, reference!);
  // Remembered, so that it stays loaded once the object has left its session.
  if (parent !== undefined && !hasMoved(owner, reference!)) owner.setKnownParent(reference!, parent);
  return parent && !parent.mapper.isA(target) ? null : parent;
}

/** The related objects, or `undefined` if it would take a statement to know them. */
export function relatedStates(owner: State, relationship: Relationship): State[] | undefined {
  if (!isParentItself(relationship)) {
    const hasNoKey = relationship.direction === "toParent" && parentOf(owner, relationship.reference!) === null;
    return hasNoKey ? [] : membersOf(owner, relationship)?.states();
  }
  const parent = shownParent(owner, relationship);
  // Where a load found no such parent, it left empty members to say so.
  return parent === undefined ? owner.related?.[relationship.slot]?.states() : parent === null ? [] : [parent];
}

export function needsLoading(owner: State, relationship: Relationship): boolean {
  const members = owner.related?.[relationship.slot];
  return members === undefined ? relatedStates(owner, relationship) === undefined : members.isPartial;
}

/** Whether the child's key is the owner's, to some collation. */
function pointsTo(child: State, reference: Reference, owner: State): boolean {
  const keys = reference.parentKeys.map(({ key }) => owner.storedValue(key));
  return !reference.isDirect || looseKey(reference.parentValues((key) => child.values[key])) === looseKey(keys);
}

/** Whether the owner is the parent that the program has left the child with. */
export function isChildOf(child: State, reference: Reference, owner: State): boolean {
  const parent = parentOf(child, reference);
  return parent === undefined ? pointsTo(child, reference, owner) : parent === owner;
}

/** The members that the database has, with the changes that it has not seen yet. */
export function withPendingChanges(
  owner: State,
  relationship: Relationship,
  stored: readonly State[],
): readonly State[] {
  const { reference, direction } = relationship;
  const { workspace } = owner;
  if (workspace?.hasChanges === false && workspace.doubts.values.size === 0 && !owner.isTouched) return stored;
  if (direction === "through") return withPairings(owner, relationship, stored);
  if (direction !== "toChildren") return stored;
  const delta = owner.deltas?.get(relationship);
  const stays = (member: State): boolean => {
    if (member.status === "deleted" || (!relationship.isPlain && delta?.removed.has(member) === true)) return false;
    // The statement may be older than what is known of a member that is in doubt.
    if (!hasMoved(member, reference!))
      return workspace?.doubts.values.has(member) !== true || pointsTo(member, reference!, owner);
    return isChildOf(member, reference!, owner);
  };
  return inProgramsOrder(
    (delta === undefined ? stored : [...new Set([...stored, ...delta.added])]).filter(stays),
    delta,
  );
}

export interface Installation {
  readonly origin: Origin | undefined;
  /** The statement may have left members out. */
  readonly isPartial?: boolean;
  /** The relationship is read again unasked, so unless the statement says which and in what order, its members keep theirs, and a partial one gains none. */
  readonly isAgain?: boolean;
}

function inOrderOf(members: Members, found: readonly State[]): State[] {
  const [before, after] = [members.states(), new Set(found)];
  const staying = before.filter((member) => after.has(member));
  return [...new Set(members.isPartial ? staying : [...staying, ...found])];
}

/** Makes a relationship loaded, with the objects that a statement found for it. */
export function installRelated(
  owner: State,
  relationship: Relationship,
  stored: readonly State[],
  how: Installation,
): void {
  const { direction, reference, slot } = relationship;
  if (isReplaced(owner, relationship)) return;
  const pending = withPendingChanges(owner, relationship, stored);
  const shown = how.isAgain === true ? owner.related?.[slot] : undefined;
  const isWindow = how.origin?.isWindow === true;
  const isSorted =
    isWindow || shown?.origin?.isWindow === true || (relationship.position !== undefined && shown?.isPartial !== true);
  const earlier = isSorted ? undefined : shown;
  if (isWindow) owner.workspace?.windowed.add(relationship);
  const found = earlier === undefined ? pending : inOrderOf(earlier, pending);
  // What leaves out a pending change is true only until a rollback.
  if (pending.length < stored.length) owner.workspace?.journal.remember(owner);

  if (isParentItself(relationship) && found.length === 1) {
    owner.setKnownParent(reference!, found[0]);
    unload(owner, relationship);
  } else {
    if (shown !== undefined) owner.willLearn();
    const objects = found.map(({ object }) => object);
    const members = createMembers(owner, relationship);
    try {
      members.checkFit(objects);
    } catch (error) {
      unload(owner, relationship);
      throw error;
    }
    members.isPartial = earlier === undefined ? how.isPartial === true : earlier.isPartial;
    members.reset(objects);
    members.origin = how.origin;
    owner.workspace?.stamp(members);
  }
  if (direction === "toChildren") for (const child of found) child.setKnownParent(reference!, owner);
  if (needsHolder(relationship)) for (const member of found) addHolder(member, owner, relationship);
}
