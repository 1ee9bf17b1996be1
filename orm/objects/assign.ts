import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { CompositeAttribute } from "../mapping/composite.ts";
import { NONE } from "../mapping/grouping.ts";
import { isPosition, type Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { resolveAll } from "../mapping/resolve.ts";
import { noteIfExpired } from "../rows/expiry.ts";
import { keyIsTaken, Members, membersOf } from "../rows/members.ts";
import { mapsKeyedBy, replaceUnseen } from "../rows/membership.ts";
import { keepsQuerysOrder, noteOrder } from "../rows/order.ts";
import { changeKeyed, setParent } from "../rows/parents.ts";
import { associate, checkMember, checkWritable, dissociate, knownMembers } from "../rows/relate.ts";
import { findState, stateOf, stateOfClass, type State } from "../rows/state.ts";
import { changeValue } from "../rows/values.ts";
import { Unloaded } from "./unloaded.ts";

// What users' assignments to attributes, and changes to collections, come to.

export function checkAssignable(
  { mapper }: Pick<State, "mapper">,
  { key, isReadOnly }: ColumnAttribute,
  value: unknown,
): void {
  if (isReadOnly) throw new UsageError(`${mapper.name}.${key} is computed by the database and cannot be assigned`);
  if (value === undefined) throw new ValueError(`${mapper.name}.${key} cannot be undefined; to clear it, assign null`);
  if (
    typeof value === "object" &&
    nodeOf(value) !== undefined &&
    mapper.layout.primaryKey.some((part) => part.key === key)
  )
    throw new UsageError(
      `${mapper.name}.${key} is part of the primary key, so it takes a value and not an SQL expression`,
    );
  if (key === mapper.layout.discriminator && value !== mapper.options.identity) {
    throw new UsageError(`${mapper.name}.${key} says which class the row belongs to, and cannot be changed`);
  }
}

/** What an attribute's validator makes of a value. The one that the object has already is left as it is. */
export function validated(mapper: Mapper, key: string, value: unknown, current?: unknown): unknown {
  const { validators } = mapper.layout;
  const validate = validators.size === 0 || Object.is(value, current) ? undefined : validators.get(key);
  return validate === undefined ? value : validate(value);
}

/** An assignment by the program, as opposed to a copy of a value that has been validated. */
export function assignValidated(state: State, attribute: ColumnAttribute, value: unknown): void {
  assignColumn(
    state,
    attribute,
    validated(state.mapper, attribute.key, value, state.valueOfAttribute(attribute)),
    value,
  );
}

/** Assigns all of the parts, or none. */
export function assignComposite(state: State, composite: CompositeAttribute, value: unknown): void {
  const parts = composite
    .split(value)
    .map(
      ([{ key }, part]) =>
        [state.mapper.attribute(key), validated(state.mapper, key, part, state.currentValue(key))] as const,
    );
  for (const [attribute, part] of parts) checkAssignable(state, attribute, part);
  for (const [attribute, part] of parts) assignColumn(state, attribute, part);
}

/** `given` is what the program assigned, if a validator has made `value` of that. */
export function assignColumn(state: State, attribute: ColumnAttribute, value: unknown, given = value): void {
  const { key } = attribute;
  resolveAll();
  const isTaken = (members: Members): boolean =>
    members.objects.some((other) => other !== state.object && members.keyOf(other) === value);
  const clash = Object.is(state.currentValue(key), value) ? undefined : mapsKeyedBy(state, key).find(isTaken);
  if (clash !== undefined) throw keyIsTaken(clash.relationship);
  setColumn(state, attribute, value, given);
}

/** The same, for a caller that sees to it that no two members of a map end up with one key. */
export function setColumn(state: State, attribute: ColumnAttribute, value: unknown, given = value): void {
  const { key } = attribute;
  // Assigning the key that a new parent has yet to replace still means going back to the old parent.
  const { references } = state.mapper.hierarchy;
  const isForeignKey =
    references.length > 0 && references.some(({ inputs }) => inputs.some((part) => part.key === key));
  noteIfExpired(state, attribute);
  // The same position may be meant for another parent's collection.
  if (
    value !== undefined &&
    !isForeignKey &&
    Object.is(state.currentValue(key), value) &&
    !isPosition(state.mapper, key)
  )
    return state.noteGiven(key);
  checkAssignable(state, attribute, value);
  const maps = mapsKeyedBy(state, key);
  if (isForeignKey) changeKeyed(state, [[key, value]], "program");
  else changeValue(state, attribute, value, given);
  for (const members of maps) members.reset(members.objects);
}

export function checkedMember(owner: State, relationship: Relationship, object: unknown): State {
  checkWritable(relationship);
  const found = findState(object);
  const member =
    found?.mapper.isA(relationship.target) === true
      ? found
      : stateOfClass(object, relationship.target, relationship.label);
  checkMember(owner, relationship, member);
  return member;
}

/** Makes the members that are loaded exactly `objects`, in that order. Those that a partial collection lacks stay. */
export function editMembers(owner: State, relationship: Relationship, objects: readonly unknown[]): void {
  const members = membersOf(owner, relationship)!;
  const [before, after] = [new Set(members.objects), checkedMembers(owner, relationship, objects)];
  members.checkFit([...after]);
  owner.willChange();
  for (const object of before) if (!after.has(object)) dissociate(owner, relationship, stateOf(object));
  for (const object of after) if (!before.has(object)) associate(owner, relationship, stateOf(object));
  members.reset(objects as object[]);
  if (relationship.position !== undefined && !keepsQuerysOrder(members, [...before], [...after]))
    noteOrder(
      owner,
      relationship,
      [...after].map((object) => stateOf(object)),
    );
}

function checkedMembers(owner: State, relationship: Relationship, objects: readonly unknown[]): Set<object> {
  checkWritable(relationship);
  const known = new Set<unknown>(membersOf(owner, relationship)?.objects);
  for (const object of objects) if (!known.has(object)) checkedMember(owner, relationship, object);
  return new Set(objects as object[]);
}

/** Makes the members exactly `objects`, loaded or not. Those that `$where` or `$limit` has left out stay, as those do that a filter hides. */
function replaceMembers(owner: State, relationship: Relationship, objects: readonly unknown[]): void {
  const loaded = membersOf(owner, relationship);
  if (loaded?.isPartial !== false && loaded?.origin?.isWindow !== true) {
    (loaded ?? new Members(relationship)).checkFit([...checkedMembers(owner, relationship, objects)]);
    replaceUnseen(owner, relationship, [
      ...new Set([...(loaded?.states() ?? NONE), ...knownMembers(owner, relationship)]),
    ]);
  }
  editMembers(owner, relationship, objects);
  membersOf(owner, relationship)!.repeats = NONE;
}

export function assignRelated(owner: State, relationship: Relationship, value: unknown): void {
  const { holding, direction } = relationship;
  checkWritable(relationship);
  // A parent shows in the key, but null looks like a key that was never given.
  if (direction !== "toParent" || value === null) owner.noteGiven(relationship.key);
  if (value instanceof Unloaded)
    throw new UsageError(`${relationship.label} was given an attribute that is not loaded; await it first`);
  if (holding === "one") {
    if (direction !== "toParent") return replaceMembers(owner, relationship, value === null ? [] : [value]);
    if (value === null) return setParent(owner, relationship.reference!, null, relationship);
    return associate(owner, relationship, checkedMember(owner, relationship, value));
  }
  if (typeof value !== "object" || value === null || !(Symbol.iterator in value)) {
    throw new UsageError(
      `${relationship.label} takes a collection of ${relationship.target.name} objects, got ${describeValue(value)}`,
    );
  }
  const objects = [...new Set(value instanceof Map ? value.values() : (value as Iterable<unknown>))];
  if (holding !== "query") {
    if (value instanceof Map) for (const [key, object] of value) keyMember(owner, relationship, key, object);
    return replaceMembers(owner, relationship, objects);
  }
  if (!owner.isNew)
    throw new UsageError(`${relationship.label} is never loaded, so it cannot be replaced; use its add() and remove()`);
  for (const object of objects) associate(owner, relationship, checkedMember(owner, relationship, object));
}

/** Gives an object the key that it is to have in a map. */
export function keyMember(owner: State, relationship: Relationship, key: unknown, object: unknown): State {
  const member = checkedMember(owner, relationship, object);
  const attribute = member.mapper.attribute(relationship.keyBy!);
  if (member.currentValue(attribute.key) !== key) assignValidated(member, attribute, key);
  return member;
}
