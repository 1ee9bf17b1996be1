import { UsageError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Link } from "../mapping/link.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { addHolder, createMembers, membersOf, needsHolder, removeHolder } from "./members.ts";
import { stateOf, type Delta, type State } from "./state.ts";
import { changeValue, putValue } from "./values.ts";

// Every change to a relationship comes through here, and reaches all relationships over the same key or table.

/** Whether memory follows a user's change, which the next flush writes, or news from the database. */
export type Cause = "user" | "database";

function prepare(state: State, cause: Cause): void {
  if (cause === "user") state.willChange();
  else state.workspace?.noteLoad(state);
}

function count({ added, removed }: Delta, member: State, isAdded: boolean): void {
  const opposite = isAdded ? removed : added;
  if (opposite.size === 0 || !opposite.delete(member)) (isAdded ? added : removed).add(member);
}

/** Puts a member that is not there yet into one relationship of one owner. */
function include(owner: State, relationship: Relationship, member: State, cause: Cause): void {
  prepare(owner, cause);
  const members = membersOf(owner, relationship);
  const displaced = members?.displacedBy(member.object);
  if (displaced !== undefined && displaced !== member.object) {
    if (cause === "user" && relationship.direction !== "toParent") dissociate(owner, relationship, stateOf(displaced));
    else exclude(owner, relationship, stateOf(displaced), cause);
  }
  members?.add(member.object);
  if (needsHolder(relationship)) prepare(member, cause);
  addHolder(member, owner, relationship);
  if (cause !== "user") return;
  const delta = owner.deltaOf(relationship);
  count(delta, member, true);
  if (members === undefined && relationship.holding === "one") replaceUnseen(owner, relationship, [member]);
  owner.notify(relationship.key, member.object, undefined);
}

export function exclude(owner: State, relationship: Relationship, member: State, cause: Cause): void {
  prepare(owner, cause);
  const members = owner.related?.[relationship.slot];
  const wasThere = members === undefined || members.remove(member.object) || members.isPartial;
  if (!wasThere) return;
  if (needsHolder(relationship)) prepare(member, cause);
  removeHolder(member, owner, relationship);
  if (cause !== "user") return;
  count(owner.deltaOf(relationship), member, false);
  owner.notify(relationship.key, undefined, member.object);
}

/** Gives a relationship that is not loaded these members. The flush finds out who was there before. */
export function replaceUnseen(owner: State, relationship: Relationship, members: readonly State[]): void {
  owner.willChange();
  owner.deltaOf(relationship).isReplaced = true;
  const held = createMembers(owner, relationship);
  held.isPartial = false;
  held.reset(members.map(({ object }) => object));
}

function connects({ owner, target }: Relationship, from: State, to: State): boolean {
  return from.mapper.isA(owner) && to.mapper.isA(target);
}

/** The parent that the child's key values lead to: `null` for none, `undefined` if it is not in memory. */
function parentByKey(child: State, link: Link): State | null | undefined {
  for (const { key } of link.keys) if (child.values[key] === null || child.values[key] === undefined) return null;
  return child.workspace?.identityMap.get(link.parent, link.parentIdentity(child.values));
}

export function parentOf(child: State, link: Link): State | null | undefined {
  const known = child.parents?.[link.slot];
  return known === undefined ? parentByKey(child, link) : known;
}

/** Moves a child, in every relationship over the link that memory can vouch for, and in `via`. */
function move(
  child: State,
  link: Link,
  from: State | null | undefined,
  to: State | null | undefined,
  via: Relationship | undefined,
  cause: Cause,
): void {
  prepare(child, cause);
  if (cause === "user") child.noteOriginal(link, from);
  if (to === undefined) {
    for (const relationship of link.toParent) {
      const wasLoaded = child.parents?.[link.slot] !== undefined || child.related?.[relationship.slot] !== undefined;
      if (wasLoaded && child.mapper.isA(relationship.owner)) child.workspace?.unsettled.push([child, relationship]);
    }
  }
  child.setKnownParent(link, to);
  for (const relationship of link.toChildren) {
    if (from && connects(relationship, from, child)) exclude(from, relationship, child, cause);
  }
  for (const relationship of link.toChildren) {
    // A row that the database has moved may be one that the target's filter hides.
    const isSure = relationship.isPlain && (cause === "user" || relationship.target.layout.filter === undefined);
    if (to && (isSure || relationship === via) && connects(relationship, to, child))
      include(to, relationship, child, cause);
  }
  for (const relationship of link.toParent) {
    if (child.mapper.isA(relationship.owner))
      showParent(child, relationship, from, to, relationship.isPlain || relationship === via, cause);
  }
}

function showParent(
  child: State,
  relationship: Relationship,
  from: State | null | undefined,
  to: State | null | undefined,
  isSure: boolean,
  cause: Cause,
): void {
  if (needsHolder(relationship)) {
    for (const parent of [from, to]) if (parent) prepare(parent, cause);
    if (from) removeHolder(from, child, relationship);
    if (to && isSure) addHolder(to, child, relationship);
  }
  const isKnown = to === null || (to !== undefined && isSure);
  if (isKnown && !relationship.isParentItself) createMembers(child, relationship).reset(to ? [to.object] : []);
  else if (child.related !== undefined) child.related[relationship.slot] = undefined;
  if (cause === "user") child.notify(relationship.key, to?.object, from?.object);
}

/** Changes attributes of an object, and moves it along each link whose key they are part of. */
export function changeKeyed(
  state: State,
  changes: readonly (readonly [string, unknown])[],
  cause: Cause,
  except?: Link,
): void {
  const links = state.mapper.hierarchy.links.filter(
    (link) =>
      link !== except &&
      link.appliesTo(state.mapper) &&
      link.keys.some(({ key }) => changes.some(([changed]) => changed === key)),
  );
  const before = links.map((link) => parentOf(state, link));
  const isNews =
    links.length > 0 &&
    changes.some(([key, value]) => !state.mapper.attribute(key).isSame(value, state.currentValue(key)));
  for (const [key, value] of changes)
    (cause === "user" ? changeValue : putValue)(state, state.mapper.attribute(key), value);
  links.forEach((link, i) => {
    const from = before[i];
    const fits = (part: ColumnAttribute, position: number): boolean =>
      !changes.some(([key]) => key === part.key) ||
      part.isSame(state.values[part.key], link.keyFrom(from!.values, position));
    const to = from && link.keys.every(fits) ? from : parentByKey(state, link);
    if (to !== from || (to === undefined && isNews)) move(state, link, from, to, undefined, cause);
  });
}

/** Whether the database does not know the child's place along the link yet. */
export function hasMoved({ isNew, original }: Pick<State, "isNew" | "original">, link: Link): boolean {
  return isNew || (original !== undefined && (original.has(link) || link.keys.some(({ key }) => original.has(key))));
}

/** Puts a child that was given key values into the collections of the parents that they lead to, once those are in memory. */
export function adoptByKeys(child: State, cause: Cause, changes: Pick<State, "isNew" | "original"> = child): void {
  for (const link of child.mapper.hierarchy.links) {
    if (child.parents?.[link.slot] !== undefined || !link.appliesTo(child.mapper) || !hasMoved(changes, link)) continue;
    const parent = parentByKey(child, link);
    if (parent) move(child, link, undefined, parent, undefined, cause);
  }
}

/** Takes an object that has no row any more out of the relationships that hold it. */
export function withdraw(state: State, cause: Cause): void {
  for (const link of state.mapper.hierarchy.links) {
    const parent = link.appliesTo(state.mapper) ? parentOf(state, link) : undefined;
    if (!parent || parent.status === "deleted") continue;
    for (const relationship of link.toChildren)
      if (connects(relationship, parent, state)) exclude(parent, relationship, state, cause);
  }
  for (const [owner, relationship] of state.holders ?? []) {
    if (owner.status !== "deleted" && !relationship.isParentItself) exclude(owner, relationship, state, cause);
  }
}

/** A key that the parent does not have yet, or that cannot be null, is left to the flush. */
function takeKeys(child: State, link: Link, parent: State | null): void {
  let changes: [string, unknown][] | undefined;
  for (let i = 0; i < link.keys.length; i++) {
    const { key } = link.keys[i]!;
    const value = parent === null ? null : link.keyFrom(parent.values, i);
    if ((parent === null ? !link.nullableKeys.includes(key) : value === undefined) || value === child.values[key])
      continue;
    if (isKeyOfOtherLink(child, link)) (changes ??= []).push([key, value]);
    else changeValue(child, child.mapper.attribute(key), value);
  }
  if (changes !== undefined) changeKeyed(child, changes, "user", link);
}

function isKeyOfOtherLink({ mapper }: State, link: Link): boolean {
  for (const other of mapper.hierarchy.links) {
    if (other === link) continue;
    for (const { key } of other.keys) for (const own of link.keys) if (own.key === key) return true;
  }
  return false;
}

export function setParent(child: State, link: Link, parent: State | null, via?: Relationship): void {
  const previous = parentOf(child, link);
  if (previous !== parent) {
    move(child, link, previous, parent, via, "user");
    takeKeys(child, link, parent);
  } else if (via?.direction === "toParent") {
    if (!via.isParentItself) showParent(child, via, previous, parent, true, "user");
    for (const relationship of link.toChildren) {
      if (parent !== null && relationship.isPlain && isReplacedWithout(parent, relationship, child))
        include(parent, relationship, child, "user");
    }
  } else if (via !== undefined && parent !== null && membersOf(parent, via)?.includes(child.object) === false) {
    include(parent, via, child, "user");
  }
}

function alongJunction(owner: State, relationship: Relationship, member: State, isAdded: boolean): void {
  const { junction, end } = relationship.junction!;
  const [first, second] = end === 0 ? [owner, member] : [member, owner];
  first.willChange();
  count(first.deltaOf(junction), second, isAdded);
  junction.ends.forEach(({ relationships }, at) => {
    const [from, to] = at === 0 ? [first, second] : [second, first];
    for (const other of relationships) {
      if (!connects(other, from, to)) continue;
      if (!isAdded) exclude(from, other, to, "user");
      else if (other.isPlain || other === relationship) include(from, other, to, "user");
    }
  });
}

/** The relationships that a change to this one shows in, seen from the member. */
function opposites({ direction, link, junction }: Relationship): readonly Relationship[] {
  if (direction === "through") return junction!.junction.ends[junction!.end === 0 ? 1 : 0].relationships;
  return direction === "toParent" ? link!.toChildren : link!.toParent;
}

/** Whether the member's own side was assigned, while not loaded, without the owner. Only the flush would find that out. */
export function hasLetGo(member: State, relationship: Relationship, owner: State): boolean {
  if (member.deltas === undefined || relationship.direction !== "through") return false;
  return opposites(relationship).some((other) => other.isPlain && isReplacedWithout(member, other, owner));
}

function isReplacedWithout(owner: State, relationship: Relationship, member: State): boolean {
  if (owner.deltas?.get(relationship)?.isReplaced !== true || !connects(relationship, owner, member)) return false;
  return !membersOf(owner, relationship)!.includes(member.object);
}

/** Of a relationship that is not loaded: those added since the last flush, and those whose own side shows the owner. */
export function knownMembers(owner: State, relationship: Relationship): State[] {
  const holders = (owner.holders ?? []).filter(
    ([holder, through]) =>
      relationship.isPlain && opposites(relationship).includes(through) && connects(relationship, owner, holder),
  );
  return [...new Set([...(owner.deltas?.get(relationship)?.added ?? []), ...holders.map(([holder]) => holder)])];
}

export function checkWritable({ isViewOnly, label }: Relationship): void {
  if (isViewOnly) throw new UsageError(`${label} is view-only`);
}

function hasOtherHolder({ holders }: State, relationship: Relationship, owner: State): boolean {
  return holders?.some(([holder, through]) => through === relationship && holder !== owner) === true;
}

/** Refuses a member that cannot join, before anything has changed. */
export function checkMember(owner: State, relationship: Relationship, member: State): void {
  const { label, isSingleParent } = relationship;
  if (member.status === "deleted")
    throw new UsageError(
      `${label} cannot take ${member.label}; add() it to the session to insert it again. ` +
        "An orphan is deleted by any flush, so move it before the next query or awaited attribute.",
    );
  if (owner.workspace !== undefined && member.workspace !== undefined && owner.workspace !== member.workspace) {
    throw new UsageError(`${label} cannot take an object of another session; use merge() for a copy in this one`);
  }
  if (isSingleParent && hasOtherHolder(member, relationship, owner)) {
    throw new UsageError(`${label} says singleParent, but that ${member.mapper.name} already has another owner`);
  }
}

function savesBack(owner: State, relationship: Relationship, member: State): boolean {
  for (const other of opposites(relationship)) if (other.cascade.save && connects(other, member, owner)) return true;
  return false;
}

export function associate(owner: State, relationship: Relationship, member: State): void {
  // Joining the session comes first, so that a rollback finds the newcomer as it was before it was related.
  if (owner.workspace !== undefined && member.workspace === undefined) {
    if (relationship.cascade.save) owner.workspace.attach([member]);
    else owner.workspace.remember(member);
  } else if (member.workspace !== undefined && owner.workspace === undefined) {
    if (savesBack(owner, relationship, member)) member.workspace.attach([owner]);
    else member.workspace.remember(owner);
  }
  const { direction, link } = relationship;
  if (direction === "toParent") setParent(owner, link!, member, relationship);
  else if (direction === "toChildren") setParent(member, link!, owner, relationship);
  else if (!isPaired(owner, relationship, member)) alongJunction(owner, relationship, member, true);
}

/** Whether a row of the table between is known to pair the two already. */
function isPaired(owner: State, relationship: Relationship, member: State): boolean {
  const holds = (from: State, through: Relationship, to: State): boolean =>
    from.mapper.isA(through.owner) &&
    (membersOf(from, through)?.includes(to.object) ?? from.deltas?.get(through)?.added.has(to) ?? false);
  if (holds(owner, relationship, member)) return true;
  const { junction, end } = relationship.junction!;
  const isKnown =
    junction.ends[end].relationships.some((other) => holds(owner, other, member)) ||
    opposites(relationship).some((other) => holds(member, other, owner));
  if (isKnown) include(owner, relationship, member, "database");
  return isKnown;
}

export function dissociate(owner: State, relationship: Relationship, member: State): void {
  const { direction, link } = relationship;
  if (direction === "through") alongJunction(owner, relationship, member, false);
  else if (direction === "toParent") setParent(owner, link!, null, relationship);
  else if (parentOf(member, link!) === owner) setParent(member, link!, null);
  else exclude(owner, relationship, member, "user");
}
