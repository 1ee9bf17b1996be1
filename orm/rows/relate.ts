// What the program's changes to relationships come to, whichever kind they are.
import { UsageError } from "../../lib/errors.ts";
import { NONE } from "../mapping/grouping.ts";
import { otherEnd } from "../mapping/junction.ts";
import { followsKey, type Relationship } from "../mapping/relationship.ts";
import { attach } from "./arrivals.ts";
import { isSoftDeleted } from "./changes.ts";
import { holdersOf } from "./members.ts";
import { connects } from "./membership.ts";
import { setPaired, unpair, withPairings } from "./pairings.ts";
import { hasMoved, removeChild, setParent } from "./parents.ts";
import { isChildOf, withPendingChanges } from "./related.ts";
import type { State } from "./state.ts";

/** The relationships that a change to this one shows in, seen from the member. */
function opposites({ direction, reference, end }: Relationship): readonly Relationship[] {
  if (direction === "through") return otherEnd(end!).relationships;
  return direction === "toParent" ? reference!.toChildren : reference!.toParent;
}

/** Of a relationship that is not loaded: those added since the last flush, and those whose own side shows the owner. */
export function knownMembers(owner: State, relationship: Relationship): State[] {
  if (relationship.direction !== "through") return withPendingChanges(owner, relationship, NONE).slice();
  const holders = followsKey(relationship) ? opposites(relationship).flatMap((other) => holdersOf(owner, other)) : [];
  // An expunged holder no longer stands for its row, which may have another object by now.
  const isKnown = (holder: State): boolean =>
    holder.status !== "deleted" && holder.workspace === owner.workspace && connects(relationship, owner, holder);
  return withPairings(owner, relationship, holders.filter(isKnown));
}

export function checkWritable(relationship: Relationship): void {
  if (relationship.isViewOnly) throw new UsageError(`${relationship.label} is view-only`);
}

/** Refuses to treat an object that the program's own flush has deleted softly as if that would bring it back. */
export function checkNotSoftened(state: State, subject: string): void {
  if (state.rare?.wasSoftened !== true || !isSoftDeleted(state)) return;
  throw new UsageError(
    `${subject} would leave ${state.mapper.anObject} deleted; restore() it first. ` +
      "An orphan is deleted by any flush, so move it before the next query or awaited attribute.",
  );
}

/** Refuses a member that cannot join, before anything has changed. */
export function checkMember(owner: State, relationship: Relationship, member: State): void {
  if (member.status === "deleted")
    throw new UsageError(
      `${relationship.label} cannot take ${member.label}; add() it to the session to insert it again. ` +
        "An orphan is deleted by any flush, so move it before the next query or awaited attribute.",
    );
  checkNotSoftened(relationship.direction === "toParent" ? owner : member, relationship.label);
  if (owner.workspace !== undefined && member.workspace !== undefined && owner.workspace !== member.workspace) {
    throw new UsageError(
      `${relationship.label} cannot take an object of another session; use merge() for a copy in this one`,
    );
  }
  if (
    relationship.isSingleParent &&
    holdersOf(member, relationship).some((holder) => holder !== owner && holder.status !== "deleted")
  )
    throw secondOwner(relationship, member);
}

export function secondOwner({ label }: Relationship, { mapper }: State): UsageError {
  return new UsageError(`${label} says singleParent, but that ${mapper.name} already has another owner`);
}

function savesBack(owner: State, relationship: Relationship, member: State): boolean {
  for (const other of opposites(relationship)) if (other.cascade.save && connects(other, member, owner)) return true;
  return false;
}

export function associate(owner: State, relationship: Relationship, member: State): void {
  // Joining the session comes first, so that a rollback finds the newcomer as it was before it was related.
  if (owner.workspace !== undefined && member.workspace === undefined) {
    if (relationship.cascade.save) attach(owner.workspace, [member]);
    else owner.workspace.journal.remember(member);
  } else if (member.workspace !== undefined && owner.workspace === undefined && owner.status !== "deleted") {
    if (savesBack(owner, relationship, member)) attach(member.workspace, [owner]);
    else member.workspace.journal.remember(owner);
  }
  const { direction, reference } = relationship;
  if (direction === "toParent") setParent(owner, reference!, member, relationship);
  else if (direction === "toChildren") setParent(member, reference!, owner, relationship);
  else setPaired(owner, relationship, member, true);
}

export function dissociate(owner: State, relationship: Relationship, member: State): void {
  const { direction, reference } = relationship;
  if (direction === "through") return unpair(owner, relationship, member);
  if (direction === "toParent") return setParent(owner, reference!, null, relationship);
  // It is the member's row that changes, so the session needs the member.
  if (owner.workspace !== undefined && member.status === "detached") attach(owner.workspace, [member]);
  // A collection that is never loaded has not told its members whose they are, and a collation may hide it.
  if (reference!.isDirect && isChildOf(member, reference!, owner)) member.setKnownParent(reference!, owner);
  removeChild(owner, relationship, member);
}

/** Takes out a member that the database has in the relationship, unless the program has given it to another owner. */
export function dismiss(owner: State, relationship: Relationship, member: State): void {
  const { reference } = relationship;
  if (reference === undefined) return unpair(owner, relationship, member);
  if (hasMoved(member, reference) && !isChildOf(member, reference, owner)) return;
  member.setKnownParent(reference, owner);
  removeChild(owner, relationship, member);
}

/** Whether the member has come in by another relationship since the last flush, so that adding it here only says so again. */
export function cameByOtherSide(owner: State, relationship: Relationship, member: State): boolean {
  const { reference, end } = relationship;
  const change = end === undefined ? member.moves?.[reference!.slot] : owner.pairings?.get(end)?.get(member);
  return change !== undefined && change.by !== relationship;
}
