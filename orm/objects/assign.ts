import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { membersOf, type Members } from "./members.ts";
import {
  associate,
  changeKeyed,
  checkMember,
  checkWritable,
  dissociate,
  knownMembers,
  replaceUnseen,
  setParent,
} from "./relate.ts";
import { stateOf, stateOfClass, type State } from "./state.ts";
import { Unloaded } from "./unloaded.ts";
import { changeValue } from "./values.ts";

// What users' assignments to attributes, and changes to collections, come to.

export function checkAssignable({ mapper }: State, { key, isReadOnly }: ColumnAttribute, value: unknown): void {
  if (isReadOnly) throw new UsageError(`${mapper.name}.${key} is computed by the database and cannot be assigned`);
  if (value === undefined) throw new ValueError(`${mapper.name}.${key} cannot be undefined; to clear it, assign null`);
  if (key === mapper.layout.discriminator && value !== mapper.options.identity) {
    throw new UsageError(`${mapper.name}.${key} says which class the row belongs to, and cannot be changed`);
  }
}

/** The loaded maps that hold the object under this attribute. */
function mapsKeyedBy(state: State, key: string): Members[] {
  const owners = [...(state.parents ?? []), ...(state.holders ?? []).map(([owner]) => owner)];
  const all = owners.flatMap((owner) => owner?.related?.filter((members) => members?.relationship.keyBy === key) ?? []);
  return all.filter((members): members is Members => members!.includes(state.object));
}

export function assignColumn(state: State, attribute: ColumnAttribute, value: unknown): void {
  const { key } = attribute;
  // Assigning the key that a new parent has yet to replace still means going back to the old parent.
  const { links } = state.mapper.hierarchy;
  const isLinkKey = links.length > 0 && links.some(({ keys }) => keys.some((part) => part.key === key));
  if (value !== undefined && !isLinkKey && Object.is(state.currentValue(key), value)) return;
  checkAssignable(state, attribute, value);

  const maps = state.parents === undefined && state.holders === undefined ? [] : mapsKeyedBy(state, key);
  const clash = maps.find((members) =>
    members.objects.some((other) => other !== state.object && members.keyOf(other) === value),
  );
  if (clash !== undefined) throw new UsageError(`${clash.relationship.label} already has a member with that '${key}'`);
  if (isLinkKey) changeKeyed(state, [[key, value]], "user");
  else changeValue(state, attribute, value);
  for (const members of maps) members.reset(members.objects);
}

export function checkedMember(owner: State, relationship: Relationship, object: unknown): State {
  checkWritable(relationship);
  const member = stateOfClass(object, relationship.target, relationship.label);
  checkMember(owner, relationship, member);
  return member;
}

/** Makes the members exactly `objects`, in that order. */
export function replaceMembers(owner: State, relationship: Relationship, objects: readonly unknown[]): void {
  checkWritable(relationship);
  const before = new Set(membersOf(owner, relationship)?.objects);
  for (const object of objects) if (!before.has(object as object)) checkedMember(owner, relationship, object);
  const after = new Set(objects as object[]);

  const loaded = membersOf(owner, relationship);
  if (loaded === undefined) {
    const added = knownMembers(owner, relationship);
    replaceUnseen(owner, relationship, added);
    for (const { object } of added) before.add(object);
  } else if (loaded.isPartial) {
    replaceUnseen(owner, relationship, loaded.states());
  }
  const members = membersOf(owner, relationship)!;
  members.checkFit([...after]);
  owner.willChange();
  for (const object of before) if (!after.has(object)) dissociate(owner, relationship, stateOf(object));
  for (const object of after) if (!before.has(object)) associate(owner, relationship, stateOf(object));
  members.reset(objects as object[]);
}

export function assignRelated(owner: State, relationship: Relationship, value: unknown): void {
  const { holding, direction, label } = relationship;
  checkWritable(relationship);
  if (value instanceof Unloaded)
    throw new UsageError(`${label} was given an attribute that is not loaded; await it first`);
  if (holding === "one") {
    if (direction !== "toParent") return replaceMembers(owner, relationship, value === null ? [] : [value]);
    if (value === null) return setParent(owner, relationship.link!, null, relationship);
    return associate(owner, relationship, checkedMember(owner, relationship, value));
  }
  if (typeof value !== "object" || value === null || !(Symbol.iterator in value)) {
    throw new UsageError(
      `${label} takes a collection of ${relationship.target.name} objects, got ${describeValue(value)}`,
    );
  }
  const objects = [...new Set(value instanceof Map ? value.values() : (value as Iterable<unknown>))];
  if (holding !== "query") {
    if (value instanceof Map) for (const [key, object] of value) keyMember(owner, relationship, key, object);
    return replaceMembers(owner, relationship, objects);
  }
  if (!owner.isNew)
    throw new UsageError(`${label} is never loaded, so it cannot be replaced; use its add() and remove()`);
  for (const object of objects) associate(owner, relationship, checkedMember(owner, relationship, object));
}

/** Gives an object the key that it is to have in a map. */
export function keyMember(owner: State, relationship: Relationship, key: unknown, object: unknown): State {
  const member = checkedMember(owner, relationship, object);
  const attribute = member.mapper.attribute(relationship.keyBy!);
  if (member.currentValue(attribute.key) !== key) assignColumn(member, attribute, key);
  return member;
}
