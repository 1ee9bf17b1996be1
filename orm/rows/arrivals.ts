// What follows when an object comes into a session, by add() or from a row.
import { UsageError } from "../../lib/errors.ts";
import { StaleObjectError } from "../errors.ts";
import { entryOf, NONE } from "../mapping/grouping.ts";
import { exactKey } from "../mapping/keys.ts";
import type { Reference } from "../mapping/reference.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf, resolveAll } from "../mapping/resolve.ts";
import { membersOf } from "./members.ts";
import { connects, containersOf, replaceUnseen, weakContainersOf } from "./membership.ts";
import { adoptByKeys, move, parentOf, passOverExpunged, removeChild } from "./parents.ts";
import type { State } from "./state.ts";
import { hear } from "./unheard.ts";
import type { Workspace } from "./workspace.ts";

/** Takes in objects, and all that cascade from them. If one of them cannot come, none does. */
export function attach(workspace: Workspace, states: readonly State[]): void {
  resolveAll();
  const newcomers = states.some(hasRelatives) ? withCascades(workspace, states) : states;
  for (const state of newcomers) checkAttachable(workspace, state);
  const isHeard = workspace.host.hearsAttach();
  for (const state of newcomers) attachOne(workspace, state, isHeard);
  for (const state of newcomers) adoptByKeys(state);
}

function hasRelatives({ parents, related, deltas, pairings }: State): boolean {
  return (parents ?? related ?? deltas ?? pairings) !== undefined;
}

function withCascades(workspace: Workspace, states: readonly State[]): State[] {
  const reached = new Set(states);
  const reach = (other: State | null | undefined): void => {
    if (other && other.workspace !== workspace && other.status !== "deleted") reached.add(other);
  };
  // A deleted object comes back without its relationships.
  for (const state of reached) if (hasRelatives(state) && state.status !== "deleted") cascadeSave(state, reach);
  return [...reached];
}

function cascadeSave(state: State, reach: (other: State | null | undefined) => void): void {
  for (const relationship of relationshipsOf(state.mapper)) {
    const { cascade, direction, reference, slot } = relationship;
    const delta = state.deltas?.get(relationship);
    // A change to a detached object's collection may be recorded on the member, which must then come too.
    if (delta !== undefined) for (const member of [...delta.added, ...delta.removed]) if (!member.isNew) reach(member);
    if (!cascade.save) continue;
    if (direction === "toParent") reach(parentOf(state, reference!));
    state.related?.[slot]?.states().forEach(reach);
    delta?.added.forEach(reach);
  }
}

/** Another row may have taken the key, or another write the version, that a rollback has freed. */
export function checkNotUndone({ rare, mapper, status }: State): void {
  if (status !== "detached" || rare?.writtenIn?.isUndone !== true) return;
  throw new StaleObjectError(
    `This ${mapper.name} was expunged after a write that was then rolled back; load it again, or make a new one`,
  );
}

function checkAttachable(workspace: Workspace, state: State): void {
  checkNotUndone(state);
  if (state.workspace !== undefined && state.workspace !== workspace) {
    throw new UsageError(
      `This ${state.mapper.name} belongs to another session; expunge() it there, or merge() it here`,
    );
  }
  if (state.status === "detached" && workspace.identityMap.get(state.mapper, state.identity) !== undefined) {
    throw new UsageError(`The session already has another ${state.mapper.name} for the same row; use merge()`);
  }
}

function attachOne(workspace: Workspace, state: State, isHeard: boolean): void {
  workspace.spare(state);
  if (state.workspace === workspace && state.status !== "deleted") return void workspace.spared?.add(state);
  if (isHeard) workspace.host.tellAttach("beforeAttach", state);
  hear(state);
  workspace.journal.takeOver(state);
  state.workspace = workspace;
  // Another session's clock and transactions mean nothing here.
  state.readAt = state.lockedIn = 0;
  if (state.status === "deleted") {
    unrelate(state);
    workspace.lost.delete(state);
    for (const { key, isReadOnly } of state.lazyAttributes)
      if (!isReadOnly && state.currentValue(key) === undefined) workspace.noteLost(state, key);
  }
  state.status = state.status === "detached" ? "persistent" : "pending";
  if (state.status === "persistent") workspace.identityMap.add(state);
  if (state.isNew || state.isTouched) workspace.changed.add(state);
  for (const members of state.related ?? NONE) {
    if (members === undefined) continue;
    members.readAt = 0;
    workspace.loaded.add(members.relationship);
    if (members.origin?.isWindow === true) workspace.windowed.add(members.relationship);
  }
  workspace.hasOmitted ||= state.rare?.omitted !== undefined;
  for (const each of state.rare?.unheard?.values() ?? NONE) workspace.unheard.add(each);
  if (isHeard) workspace.host.tellAttach("afterAttach", state);
}

/** A deleted object that is added again is new, with its values and none of its old relationships. */
export function unrelate(state: State): void {
  for (const members of state.related ?? NONE) members?.reset(NONE);
  state.related = state.related?.map((members) =>
    members?.relationship.direction === "toParent" ? undefined : members,
  );
  state.parents = undefined;
  state.given = state.loadedKeys();
  state.clearChanges();
}

function allContainersOf(workspace: Workspace, state: State): (readonly [State, Relationship, ...unknown[]])[] {
  return [...containersOf(state), ...weakContainersOf(workspace, [state])];
}

/** Lets go of an object. It keeps its values, and a rollback no longer touches it. */
export function expunge(workspace: Workspace, state: State): void {
  if (!state.isNew && allContainersOf(workspace, state).length > 0)
    entryOf(workspace.departed, state.mapper.identityRoot, () => new Map()).set(state.identity, state);
  passOverExpunged(state);
  workspace.drop(state);
  workspace.lost.delete(state);
  workspace.journal.drop(state);
  workspace.release(state);
}

/** Has the collections that still hold an expunged object read again, since it no longer stands for its row. */
export function doubtDeparted(workspace: Workspace, departed: State): void {
  workspace.departed.get(departed.mapper.identityRoot)?.delete(departed.identity);
  if (departed.workspace === workspace) return;
  for (const [owner, relationship] of allContainersOf(workspace, departed))
    workspace.doubts.aboutRelated(owner, relationship);
}

/** Gives a parent the children that were given this key while it was not in memory, as if it had been. */
export function adoptStrays(parent: State, reference: Reference, values: readonly unknown[]): void {
  for (const child of parent.workspace!.strays.take(reference, values)) {
    if (child.workspace !== parent.workspace) continue;
    const isStill = exactKey(reference.parentValues((key) => child.values[key])) === exactKey(values);
    if (isStill && child.parents?.[reference.slot] === undefined) {
      move(child, reference, undefined, parent, "key", "program");
      continue;
    }
    // It has moved on, but not before it took the place of a to-one's earlier member.
    for (const relationship of reference.toChildren.filter(holdsJustOne)) {
      if (!connects(relationship, parent, child) || parentOf(child, reference) === parent) continue;
      const members = membersOf(parent, relationship);
      if (members === undefined) replaceUnseen(parent, relationship, NONE);
      for (const member of members?.states() ?? NONE) removeChild(parent, relationship, member);
    }
  }
}

export function holdsJustOne({ holding, isPlain, isViewOnly }: Relationship): boolean {
  return holding === "one" && isPlain && !isViewOnly;
}

/** Fits objects that were just made from rows into what the program has done without them. */
export function welcome(workspace: Workspace, created: readonly State[]): void {
  for (const reference of workspace.strays.byReference.keys()) {
    for (const state of created) {
      if (state.mapper.identityRoot !== reference.parent.identityRoot || state.workspace !== workspace) continue;
      adoptStrays(
        state,
        reference,
        reference.parentKeys.map(({ key }) => state.storedValue(key)),
      );
    }
  }
  for (const state of workspace.departed.size > 0 ? created : NONE) {
    const departed = workspace.departed.get(state.mapper.identityRoot)?.get(state.identity);
    if (departed !== undefined) doubtDeparted(workspace, departed);
  }
}
