// A child has one parent along a foreign key. Every change of it comes through here, and reaches all relationships over the key.
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import { exactKey, looseKey } from "../mapping/keys.ts";
import type { Reference } from "../mapping/reference.ts";
import { followsKey, isParentItself, type Relationship } from "../mapping/relationship.ts";
import { resolveAll } from "../mapping/resolve.ts";
import { addHolder, createMembers, membersOf, unload } from "./members.ts";
import { announce, connects, exclude, include, isReplacedWithout, noteLeft, type Cause } from "./membership.ts";
import type { Move, State } from "./state.ts";
import { changeValue, replaceValue } from "./values.ts";
import type { Workspace } from "./workspace.ts";

/** The parent that the child's key values lead to: `null` for none, `undefined` if it is not in memory. */
function parentByKey(child: State, reference: Reference): State | null | undefined {
  const { values, workspace } = child;
  if (!reference.isInUse(values)) return null;
  for (const { key } of reference.keys) if (values[key] === null || values[key] === undefined) return null;
  if (reference.leadsToPrimaryKey)
    return workspace?.identityMap.get(reference.parent, reference.parentIdentity(values));
  if (reference.constraint === undefined) return undefined;
  const wanted = reference.parentValues((key) => values[key]);
  return workspace?.identityMap.find(reference.parent.identityRoot, reference.parentKeys, wanted, exactKey)[0];
}

export function parentOf(child: State, reference: Reference): State | null | undefined {
  const known = child.parents?.[reference.slot];
  if (known === undefined) return parentByKey(child, reference);
  // The session may have let go of it, and have another object for its row by now.
  return known?.status === "detached"
    ? (child.workspace?.identityMap.get(known.mapper, known.identity) ?? known)
    : known;
}

/** Has a child hold the objects that have taken the places of expunged parents, while it can still find those by their keys. */
export function passOverExpunged(child: State): void {
  for (const reference of child.mapper.hierarchy.references)
    if (child.parents?.[reference.slot]?.status === "detached")
      child.setKnownParent(reference, parentOf(child, reference));
}

/** Tells a child again of a parent whose loaded collection has it, which it did not know at the time of its snapshot. */
export function recallParents(child: State, earlier: State["parents"]): void {
  for (const reference of child.mapper.hierarchy.references) {
    if (child.parents?.[reference.slot] !== undefined || !reference.appliesTo(child.mapper)) continue;
    const wanted = looseKey(reference.parentValues((key) => child.values[key]));
    const holds = (parent: State): boolean =>
      looseKey(reference.parentKeys.map(({ key }) => parent.storedValue(key))) === wanted &&
      reference.toChildren.some(({ slot }) => parent.related?.[slot]?.includes(child.object) === true);
    const parent = [parentByKey(child, reference), earlier?.[reference.slot]].find((each) => each && holds(each));
    if (parent) child.setKnownParent(reference, parent);
  }
}

/** Whether the database may not know the child's place along the reference yet. */
export function hasMoved({ isNew, moves, original }: State, reference: Reference): boolean {
  if (isNew || moves?.[reference.slot] !== undefined) return true;
  return original !== undefined && reference.inputs.some(({ key }) => original.has(key));
}

/** The parent, or none, that the object has been given along a reference since the last flush, as opposed to a key. */
export function chosenParent(child: State, reference: Reference): State | null | undefined {
  return child.moves?.[reference.slot] === undefined ? undefined : child.parents?.[reference.slot];
}

/** Whether the child has been given another parent than its row has, even one with the same key. */
export function hasOtherParent(child: State, reference: Reference): boolean {
  const parent = chosenParent(child, reference);
  if (parent === undefined) return false;
  const stored = reference.parentValues((key) => child.storedValue(key));
  if (parent === null) return !stored.includes(null);
  if (parent.isNew) return true;
  const keys = reference.parentKeys.map(({ key }) => parent.storedValue(key));
  const identify = parent === child.moves![reference.slot]!.from ? looseKey : exactKey;
  return identify(stored) !== identify(keys);
}

export function noteMove(child: State, reference: Reference, from: State | null | undefined, by: Move["by"]): void {
  const { slot } = reference;
  const moves = (child.moves ??= new Array<Move | undefined>(slot + 1));
  moves[slot] = { from: moves[slot] === undefined ? from : moves[slot].from, by };
}

/** Moves a child, in every relationship over the reference that memory can vouch for, and in the one that it is moved `by`. */
export function move(
  child: State,
  reference: Reference,
  from: State | null | undefined,
  to: State | null | undefined,
  by: Move["by"],
  cause: Cause,
): void {
  announce(child, cause);
  const mayComeBack = cause === "program" && !child.isNew && child.moves?.[reference.slot] !== undefined;
  if (cause === "program") {
    noteMove(child, reference, from, by);
    child.noteEdit(reference.keys[0]!.key);
    if (to === undefined) child.workspace?.strays.add(child, reference);
  }
  for (const relationship of reference.toParent) {
    if (child.mapper.isA(relationship.owner)) showParent(child, relationship, from, to, by, cause);
  }
  child.setKnownParent(reference, to);
  for (const relationship of reference.toChildren) {
    if (from && connects(relationship, from, child)) exclude(from, relationship, child, cause);
  }
  for (const relationship of reference.toChildren) {
    if (!to || !connects(relationship, to, child)) continue;
    if (belongs(child, to, relationship, by, cause)) join(to, relationship, child, by, cause);
    // What was loaded while it was away lacks it, and no write will say so.
    else if (mayComeBack && to.related?.[relationship.slot] !== undefined)
      to.workspace?.doubts.aboutRelated(to, relationship);
  }
  if (cause !== "program") return;
  for (const { owner, key } of reference.toParent)
    if (child.mapper.isA(owner)) child.notify(key, to?.object, from?.object);
}

function belongs(child: State, parent: State, relationship: Relationship, by: Move["by"], cause: Cause): boolean {
  // A row that the database has moved may be one that the target's filter hides.
  if (cause === "database") return followsKey(relationship);
  // One that comes back is where it was.
  return relationship.isPlain || relationship === by || parent.deltas?.get(relationship)?.removed.has(child) === true;
}

function join(parent: State, relationship: Relationship, child: State, by: Move["by"], cause: Cause): void {
  include(parent, relationship, child, cause, removeChild);
  if (relationship === by && !relationship.isPlain) parent.deltaOf(relationship).added.add(child);
}

function showParent(
  child: State,
  relationship: Relationship,
  from: State | null | undefined,
  to: State | null | undefined,
  by: Move["by"],
  cause: Cause,
): void {
  const wasLoaded = isParentItself(relationship)
    ? child.parents?.[relationship.reference!.slot] !== undefined
    : child.related?.[relationship.slot] !== undefined || (from === null && !child.isNew);
  // A parent that only a key leads to may be one that a filter hides.
  const isSure = relationship === by || (typeof by === "object" ? relationship.isPlain : followsKey(relationship));
  const isKnown = to === null || (to !== undefined && isSure);
  if (from && cause === "program") noteLeft(from, relationship);
  if (to && isKnown) addHolder(to, child, relationship);
  child.workspace?.doubts.aboutMembers(child, relationship);
  if (!isKnown && (wasLoaded || child.related?.[relationship.slot] !== undefined))
    child.workspace?.doubts.aboutRelated(child, relationship);
  if (!isKnown || isParentItself(relationship)) unload(child, relationship);
  else createMembers(child, relationship).reset(to ? [to.object] : NONE);
}

/** Changes attributes of an object, and moves it along each reference whose key they are part of. */
export function changeKeyed(
  state: State,
  changes: readonly (readonly [string, unknown])[],
  cause: Cause,
  except?: Reference,
): void {
  const isChanged = (key: string): boolean => changes.some(([changed]) => changed === key);
  const references = state.mapper.hierarchy.references.filter(
    (reference) =>
      reference !== except && reference.appliesTo(state.mapper) && reference.inputs.some(({ key }) => isChanged(key)),
  );
  const before = references.map((reference) => parentOf(state, reference));
  const isNews =
    references.length > 0 &&
    changes.some(([key, value]) => !state.mapper.attribute(key).isSame(value, state.currentValue(key)));
  for (const [key, value] of changes)
    (cause === "program" ? changeValue : replaceValue)(state, state.mapper.attribute(key), value);
  references.forEach((reference, i) => {
    const from = before[i];
    // A part that was left alone still names the parent, unless the parent has been given another value there.
    const isLeftAlone = ({ key }: ColumnAttribute, position: number): boolean =>
      !isChanged(key) && (cause === "database" || from!.original?.has(reference.parentKeys[position]!.key) !== true);
    const fits = (part: ColumnAttribute, position: number): boolean =>
      isLeftAlone(part, position) || part.isSame(state.values[part.key], reference.keyFrom(from!.values, position));
    const to =
      from && reference.isInUse(state.values) && reference.keys.every(fits) ? from : parentByKey(state, reference);
    if (to !== from || (to === undefined && isNews)) move(state, reference, from, to, "key", cause);
    else if (to && cause === "program") rejoin(to, reference, state);
    else if (to === undefined && cause === "program") state.workspace?.strays.addAgain(state, reference);
  });
}

/** Puts a child back that its parent's relationships were assigned without, while they were not loaded. */
function rejoin(parent: State, reference: Reference, child: State): void {
  for (const relationship of reference.toChildren) {
    if (!relationship.isPlain || !isReplacedWithout(parent, relationship, child)) continue;
    child.setKnownParent(reference, parent);
    include(parent, relationship, child, "program", removeChild);
  }
}

/** Puts a child that was given key values into the collections of the parents that they lead to, or has it wait for those. */
export function adoptByKeys(child: State): void {
  for (const reference of child.mapper.hierarchy.references) {
    if (
      child.parents?.[reference.slot] !== undefined ||
      !reference.appliesTo(child.mapper) ||
      !hasMoved(child, reference)
    )
      continue;
    const parent = parentByKey(child, reference);
    if (parent) move(child, reference, undefined, parent, "key", "program");
    else if (parent === undefined) child.workspace?.strays.add(child, reference);
  }
}

/** A key that the parent does not have yet, or that cannot be null, is left to the flush. */
function takeKeys(child: State, reference: Reference, parent: State | null): void {
  if (reference.tag !== undefined) return takeTaggedKey(child, reference, parent);
  let changes: [string, unknown][] | undefined;
  for (let i = 0; i < reference.keys.length; i++) {
    const { key } = reference.keys[i]!;
    const value = parent === null ? null : reference.keyFrom(parent.values, i);
    if ((parent === null ? !reference.nullableKeys.includes(key) : value === undefined) || value === child.values[key])
      continue;
    if (isKeyOfOtherReference(child, reference)) (changes ??= []).push([key, value]);
    else changeValue(child, child.mapper.attribute(key), value);
  }
  if (changes !== undefined) changeKeyed(child, changes, "program", reference);
}

function takeTaggedKey(child: State, reference: Reference, parent: State | null): void {
  const [key, { attribute, value }] = [reference.keys[0]!, reference.tag!];
  const wanted = [
    [attribute, parent === null ? null : value],
    [key, parent === null ? null : reference.keyFrom(parent.values, 0)],
  ] as const;
  const changes = wanted
    .filter(
      ([own, given]) =>
        given !== undefined && given !== child.values[own.key] && (given !== null || own.column!.nullable),
    )
    .map(([own, given]) => [own.key, given] as const);
  changeKeyed(child, changes, "program", reference);
}

/** Gives a child the key that its parent has now. */
export function followParent(child: State, reference: Reference, parent: State): void {
  child.setKnownParent(reference, parent);
  takeKeys(child, reference, parent);
  if (child.isTouched && child.moves?.[reference.slot] === undefined) noteMove(child, reference, parent, "flush");
}

function isKeyOfOtherReference({ mapper }: State, reference: Reference): boolean {
  for (const other of mapper.hierarchy.references) {
    if (other === reference) continue;
    for (const { key } of other.keys) for (const own of reference.keys) if (own.key === key) return true;
  }
  return false;
}

export function setParent(child: State, reference: Reference, parent: State | null, by?: Move["by"]): void {
  resolveAll();
  const previous = parentOf(child, reference);
  if (previous !== parent) {
    move(child, reference, previous, parent, by, "program");
    return takeKeys(child, reference, parent);
  }
  if (typeof by !== "object") return;
  // The parent is now the very object, whichever row comes to have its key. Whether a condition lets it show, the flush finds out.
  if (
    child.moves?.[reference.slot] !== undefined ||
    (by.direction === "toParent" && !followsKey(by) && parent !== null)
  ) {
    child.willChange();
    noteMove(child, reference, previous, by);
  }
  if (by.direction === "toParent") {
    if (!isParentItself(by)) createMembers(child, by).reset(parent ? [parent.object] : NONE);
    if (parent === null) return;
    addHolder(parent, child, by);
  } else if (parent !== null && !(membersOf(parent, by)?.includes(child.object) ?? by.isPlain)) {
    child.setKnownParent(reference, parent);
    join(parent, by, child, by, "program");
  }
  if (parent !== null) rejoin(parent, reference, child);
}

/** Takes a child out of a parent's relationship. It keeps its parent only if it has been put into another over the same key. */
export function removeChild(parent: State, relationship: Relationship, child: State): void {
  const reference = relationship.reference!;
  const isKeptBy = (other: Relationship): boolean =>
    other !== relationship && !other.isPlain && parent.deltas?.get(other)?.added.has(child) === true;
  const isKept = !relationship.isPlain && reference.toChildren.some(isKeptBy);
  if (parentOf(child, reference) === parent && !isKept) setParent(child, reference, null);
  else exclude(parent, relationship, child, "program");
}

/** Gives a child its row's own key back, and leaves the relationships that it has left as they are. */
export function keepStoredParent(child: State, reference: Reference): void {
  child.willChange();
  for (const attribute of reference.inputs) {
    replaceValue(child, attribute, child.storedValue(attribute.key));
    child.original?.delete(attribute.key);
  }
  child.setKnownParent(reference, child.moves![reference.slot]!.from);
  child.moves![reference.slot] = undefined;
  for (const relationship of reference.toParent) child.workspace!.doubts.aboutRelated(child, relationship);
}

/** Tells the children of a parent whose row or key is gone, where no constraint makes the database do so. */
export function leaveChildren(
  workspace: Workspace,
  parents: readonly State[],
  keyOf: (parent: State, key: string) => unknown,
): void {
  const { identityMap } = workspace;
  for (const root of identityMap.classes()) {
    for (const reference of root.hierarchy.references) {
      if (reference.constraint !== undefined || !reference.isDirect) continue;
      for (const parent of parents.filter(({ mapper }) => mapper.identityRoot === reference.parent.identityRoot)) {
        const values = reference.parentKeys.map(({ key }) => keyOf(parent, key));
        if (
          parent.status !== "deleted" &&
          exactKey(values) === exactKey(reference.parentKeys.map(({ key }) => parent.storedValue(key)))
        )
          continue;
        for (const child of identityMap.find(root, reference.keys, values)) {
          if (child.parents?.[reference.slot] === parent && !hasMoved(child, reference))
            move(child, reference, parent, undefined, undefined, "database");
        }
      }
    }
  }
}
