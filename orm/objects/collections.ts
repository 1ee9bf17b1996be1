import { SelectBuilder, selectNode } from "../../lib/sql/select.ts";
import { EntitySource } from "../mapping/entity-source.ts";
import { joinAlong } from "../mapping/relationship-join.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { checkedMember, keyMember, replaceMembers } from "./assign.ts";
import { valueAtRunTime } from "./late-value.ts";
import { liveArray } from "./live-array.ts";
import type { Members } from "./members.ts";
import { associate, checkWritable, dissociate } from "./relate.ts";
import { stateOf, stateOfClass, type State } from "./state.ts";

// The arrays, sets and maps that users hold. They show the members, and turn each change into one of the relationship.

function addAll(owner: State, relationship: Relationship, objects: readonly unknown[]): void {
  const members = objects.map((object) => checkedMember(owner, relationship, object));
  for (const member of members) associate(owner, relationship, member);
}

function removeOne(owner: State, relationship: Relationship, object: unknown): boolean {
  checkWritable(relationship);
  if (object !== undefined) dissociate(owner, relationship, stateOf(object));
  return object !== undefined;
}

/** Replaces methods of one built-in collection, which still prints and compares as what it is. */
export function withMethods<T extends object>(collection: T, methods: Partial<T>): T {
  for (const [name, value] of Object.entries(methods)) Object.defineProperty(collection, name, { value });
  return collection;
}

function createView(owner: State, members: Members): object {
  const { relationship, objects } = members;
  const clear = (): void => replaceMembers(owner, relationship, []);
  if (relationship.holding === "set") {
    const set: Set<unknown> = withMethods(new Set<unknown>(objects), {
      add: (object) => (addAll(owner, relationship, [object]), set),
      delete: (object) => removeOne(owner, relationship, set.has(object) ? object : undefined),
      clear,
    });
    return set;
  }
  if (relationship.holding === "map") {
    const map: Map<unknown, unknown> = withMethods(
      new Map<unknown, unknown>(objects.map((object) => [members.keyOf(object), object])),
      {
        set: (key, object) => (associate(owner, relationship, keyMember(owner, relationship, key, object)), map),
        delete: (key) => removeOne(owner, relationship, map.get(key)),
        clear,
      },
    );
    return map;
  }
  return liveArray(objects, {
    push: (added) => addAll(owner, relationship, added),
    replace: (all) => replaceMembers(owner, relationship, all),
  });
}

/** What reading a loaded relationship gives. */
export function viewOf(owner: State, members: Members): unknown {
  return members.relationship.holding === "one"
    ? (members.objects[0] ?? null)
    : (members.view ??= createView(owner, members));
}

/** A collection that is never loaded. */
export class QueryCollection {
  readonly #owner: State;
  readonly #relationship: Relationship;

  constructor(owner: State, relationship: Relationship) {
    this.#owner = owner;
    this.#relationship = relationship;
  }

  select(): SelectBuilder {
    const owner = this.#owner;
    const target = EntitySource.of(this.#relationship.target);
    const { from, on, orderBy } = joinAlong(
      this.#relationship,
      (key) => valueAtRunTime(owner, owner.mapper.attribute(key), "typed"),
      target,
      "owner",
    );
    return new SelectBuilder({ ...selectNode(target.info.projection, [from]), where: [on], orderBy });
  }

  add(...objects: unknown[]): void {
    addAll(this.#owner, this.#relationship, objects);
  }

  remove(...objects: unknown[]): void {
    const { target, label } = this.#relationship;
    for (const object of objects)
      removeOne(this.#owner, this.#relationship, stateOfClass(object, target, label).object);
  }
}
