// Every value that the database tells the session of comes through here.
import { withDigitsOf } from "../../lib/for-orm/schema.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import type { Reference } from "../mapping/reference.ts";
import { followsKey, type Relationship } from "../mapping/relationship.ts";
import { unrelate } from "./arrivals.ts";
import { changedKeys, changesMembers, isChanged, isSameJson, needsUpdate } from "./changes.ts";
import { copyValue } from "./contents.ts";
import { containersOf, exclude, mapsKeyedBy, weakContainersOf } from "./membership.ts";
import { changeKeyed, hasOtherParent, leaveChildren } from "./parents.ts";
import type { Delta, State } from "./state.ts";
import { hear } from "./unheard.ts";
import { replaceValue } from "./values.ts";
import type { Workspace } from "./workspace.ts";

export type ReadValue = readonly [attribute: ColumnAttribute, value: unknown];

/** How far a statement's answer can be trusted to be no older than what the session knows. */
export interface Evidence {
  /** By the session's clock: when the statement began. */
  readonly asOf: number;
  /** It is from a replica, from outside the session, or from before something else that the session has done. */
  readonly mayLag: boolean;
  /** It was asked for so that it cannot be older, whatever the session holds. */
  readonly isCurrent: boolean;
}

function mayBeOlder(state: State, { asOf, mayLag, isCurrent }: Evidence): boolean {
  return !isCurrent && (mayLag || state.readAt > asOf || state.workspace!.needsLock(state));
}

function isNews(state: State, [attribute, value]: ReadValue): boolean {
  const known = state.storedValue(attribute.key);
  if (value === undefined || attribute.isSame(known, value)) return false;
  // Only some statements read a timestamp to its last digit, and the Date that the program holds stays either way.
  if (
    value instanceof Date &&
    known instanceof Date &&
    value.getTime() === known.getTime() &&
    attribute.type.exact !== true
  )
    return (withDigitsOf(value, known), false);
  return attribute.type.name !== "json" || !isSameJson(attribute, known, value);
}

/** Whether a pending write is based on the version that the object has, which must then stay for the flush to check. */
function isPinned(state: State): boolean {
  const isCounted = ([relationship, delta]: [Relationship, Delta]): boolean =>
    relationship.isCounted && changesMembers(delta);
  return (
    state.workspace!.doomed.has(state) ||
    (state.isTouched && (needsUpdate(state) || [...(state.deltas ?? NONE)].some(isCounted)))
  );
}

function isPending(state: State, key: string): boolean {
  const isMoving = (reference: Reference): boolean =>
    reference.inputs.some((part) => part.key === key) && hasOtherParent(state, reference);
  return isChanged(state, key) || (state.moves !== undefined && state.mapper.hierarchy.references.some(isMoving));
}

/**
 * Takes a row's values into an object that is already there. A pending change stays. An object's version is that of
 * its oldest value, so it moves on only with all of them. What might be a step backwards is read again instead.
 */
export function learn(state: State, fields: readonly ReadValue[], evidence: Evidence): void {
  const workspace = state.workspace!;
  hear(state);
  let news = fields.filter((field) => isNews(state, field));
  if (news.length === 0) return;

  const { version } = state.mapper.layout;
  const isOtherVersion = state.missing === undefined && news.some(([{ key }]) => key === version);
  const staysBehind = isOtherVersion && isPinned(state);
  const isTold = (key: string): boolean =>
    fields.some(([attribute, value]) => attribute.key === key && value !== undefined);
  if (
    mayBeOlder(state, evidence) ||
    (isOtherVersion && !staysBehind && !evidence.isCurrent && !state.loadedKeys().every(isTold))
  )
    return workspace.doubts.aboutValues(state, [...state.loadedKeys(), ...news.map(([{ key }]) => key)]);

  if (state.missing === undefined) state.willLearn();
  const isFirstSight = news.every(([{ key }]) => state.storedValue(key) === undefined);
  workspace.stamp(state, !isFirstSight);
  if (staysBehind) news = news.filter(([{ key }]) => key !== version && !isPending(state, key));
  const shown: [string, unknown][] = [];
  for (const [{ key }, value] of news) {
    if (state.isTouched && isPending(state, key)) (state.original ??= new Map()).set(key, value);
    else shown.push([key, value]);
  }
  show(state, shown);
}

/** Shows values that have no pending change, or only one that has been put back. */
function show(state: State, values: readonly (readonly [string, unknown])[]): void {
  const maps = values.flatMap(([key]) => mapsKeyedBy(state, key));
  for (const [key] of values) {
    state.original?.delete(key);
    for (const { slot, inputs } of state.mapper.hierarchy.references)
      if (state.moves !== undefined && inputs.some((part) => part.key === key)) state.moves[slot] = undefined;
  }
  changeKeyed(state, values, "database");
  for (const members of maps) members.reset(members.objects);
  state.workspace!.identityMap.reindex(state);
  doubtOwnRelated(state, ({ ownerKeys }) => values.some(([key]) => ownerKeys.includes(key)));
}

/** Whether only the database can say who is related once the owner's row has changed. */
function dependsOnOwner(relationship: Relationship): boolean {
  const { reference, end, isViewOnly, holding } = relationship;
  const mayDisplace = isViewOnly && (holding === "one" || holding === "map");
  return !followsKey(relationship) || mayDisplace || (reference ?? end)?.constraint === undefined;
}

/** Doubts those of an object's loaded relationships that memory cannot vouch for, if a change `concerns` them. */
export function doubtOwnRelated(state: State, concerns: (relationship: Relationship) => boolean): void {
  for (const members of state.related ?? NONE) {
    if (members !== undefined && dependsOnOwner(members.relationship) && concerns(members.relationship))
      state.workspace!.doubts.aboutRelated(state, members.relationship);
  }
}

/** Notes that the attributes which the object's row lacked have been read. */
export function markComplete(state: State): void {
  state.missing = undefined;
}

/** Notes a value that the session's own write has given the row. A change that the program has made meanwhile stays. */
export function learnWritten(state: State, attribute: ColumnAttribute, value: unknown): void {
  const { key } = attribute;
  if (state.original?.has(key) === true) state.original.set(key, value);
  else if (state.valueOfAttribute(attribute) !== value) replaceValue(state, attribute, copyValue(value));
}

/** Gives objects the places in the identity map that their rows' keys call for. One may take the place that another leaves. */
export function learnIdentities(workspace: Workspace, identities: readonly (readonly [State, unknown])[]): void {
  for (const [state] of identities) workspace.identityMap.remove(state);
  for (const [state, identity] of identities) workspace.register(state, identity, state.isWeak);
}

/** Notes that the objects' rows are gone, or that they will never have any. Their own collections stay as they are. */
export function forget(workspace: Workspace, states: readonly State[], isAskedFor: (state: State) => boolean): void {
  if (states.length === 0) return;
  const [pending, stored] = [states.filter(({ isNew }) => isNew), states.filter(({ isNew }) => !isNew)];
  for (const state of states) if (state.isNew || workspace.journal.hasWritten) workspace.journal.remember(state);
  for (const state of stored) {
    workspace.stamp(state, true);
    state.status = "deleted";
    if (isAskedFor(state)) continue;
    (state.rare ??= {}).vanishedFrom = workspace;
    if (needsUpdate(state)) workspace.noteLost(state, changedKeys(state)[0] ?? "parent");
  }
  withdraw(workspace, states);
  for (const state of states) workspace.drop(state);
  leaveChildren(workspace, stored, (parent, key) => parent.storedValue(key));
  for (const state of stored) if (state.snapshot === undefined) state.workspace = undefined;
  for (const state of pending) {
    workspace.release(state);
    unrelate(state);
  }
}

/** Takes objects that have no row out of the relationships that hold them. */
function withdraw(workspace: Workspace, states: readonly State[]): void {
  const leave = (owner: State, relationship: Relationship, member: State): void => {
    if (owner.status === "deleted") return;
    exclude(owner, relationship, member, "database");
  };
  for (const state of states)
    for (const [owner, relationship] of containersOf(state)) leave(owner, relationship, state);
  for (const [owner, relationship, member] of weakContainersOf(workspace, states)) leave(owner, relationship, member);
}
