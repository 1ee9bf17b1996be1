import { addIfNew, NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { Members } from "../rows/members.ts";
import { associate, cameByOtherSide, checkWritable, dissociate } from "../rows/relate.ts";
import { stateOf, type State } from "../rows/state.ts";
import { checkedMember, editMembers, keyMember } from "./assign.ts";
import { liveArray } from "./live-array.ts";

// The arrays, sets and maps that users hold. They show the members, and turn each change into one of the relationship.

export function addAll(owner: State, relationship: Relationship, objects: readonly unknown[]): void {
  const members = objects.map((object) => checkedMember(owner, relationship, object));
  for (const member of members) associate(owner, relationship, member);
}

export function removeOne(owner: State, relationship: Relationship, object: unknown): boolean {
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
  const clear = (): void => editMembers(owner, relationship, []);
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
        set: (key, object) => {
          const displaced = map.get(key);
          checkedMember(owner, relationship, object);
          if (displaced !== object) removeOne(owner, relationship, displaced);
          associate(owner, relationship, keyMember(owner, relationship, key, object));
          return map;
        },
        delete: (key) => removeOne(owner, relationship, map.get(key)),
        clear,
      },
    );
    return map;
  }
  return arrayView(owner, members);
}

/**
 * A member that is pushed again is still shown once. `push(first)` and then `shift()` must move it all the same, and so
 * must any other change that follows the push at once. Later, taking it out means that it is to leave. A push that only
 * confirms what the member's own side has said counts for nothing but a `shift()` at once.
 */
function arrayView(owner: State, members: Members): unknown[] {
  let justPushed: readonly unknown[] = NONE;
  return liveArray(members.objects, {
    push(added) {
      const size = members.objects.length;
      pushAll(owner, members, added);
      if (members.objects.length === size + added.length && members.repeats.length === 0) return;
      if (justPushed.length === 0) queueMicrotask(() => (justPushed = NONE));
      justPushed = added;
    },
    hidden(method) {
      const { objects, repeats } = members;
      if (method !== "shift") return justPushed.length > 0 ? repeats : NONE;
      return justPushed.includes(objects[0]) && !repeats.includes(objects[0]!) ? [...repeats, objects[0]] : repeats;
    },
    replace(all, sawHidden) {
      if (!sawHidden) return editMembers(owner, members.relationship, all);
      const seen = new Set<unknown>();
      const repeats = all.filter((object) => !addIfNew(seen, object));
      editMembers(owner, members.relationship, [...seen]);
      members.repeats = repeats as object[];
      justPushed = justPushed.filter((object) => repeats.includes(object));
    },
  });
}

function pushAll(owner: State, members: Members, objects: readonly unknown[]): void {
  const { relationship } = members;
  for (const member of objects.map((object) => checkedMember(owner, relationship, object))) {
    const [size, confirms] = [members.objects.length, cameByOtherSide(owner, relationship, member)];
    associate(owner, relationship, member);
    if (confirms || members.objects.length > size) continue;
    owner.workspace?.journal.remember(owner);
    members.repeats = [...members.repeats, member.object];
  }
}

/** What reading a loaded relationship gives. */
export function viewOf(owner: State, members: Members): unknown {
  return members.relationship.holding === "one"
    ? (members.objects[0] ?? null)
    : (members.view ??= createView(owner, members));
}
