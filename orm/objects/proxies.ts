import { describeValue, UsageError } from "../../lib/errors.ts";
import { NONE } from "../mapping/grouping.ts";
import type { AssociationProxy } from "../mapping/relationship.ts";
import { parentOf } from "../rows/parents.ts";
import { relatedStates } from "../rows/related.ts";
import { findState, stateOf, type State, type Values } from "../rows/state.ts";
import { assignRelated, editMembers } from "./assign.ts";
import { liveArray } from "./live-array.ts";
import { checkMayLoad, loadedValue, sessionFor } from "./related.ts";
import { Unloaded } from "./unloaded.ts";

// Association proxies keep nothing of their own: each read and write goes to the relationship and its members.

/** The objects between that proxies have made. */
const made = new WeakSet<object>();

/** Reads and writes one proxy of one owner. */
class Access {
  readonly owner: State;
  readonly proxy: AssociationProxy;

  constructor(owner: State, proxy: AssociationProxy) {
    this.owner = owner;
    this.proxy = proxy;
  }

  /** The relationship's own array, set or map, or its one object. */
  between<T>(): T {
    return loadedValue(this.owner, this.proxy.relationship) as T;
  }

  read(object: unknown): unknown {
    return (object as Values)[this.proxy.attribute];
  }

  /** An object between that had the value, and has left since the last flush for no other owner. Its row is still there. */
  #takeBack(value: unknown, taken: readonly unknown[]): Values | undefined {
    const { relationship } = this.proxy;
    const isFree = (member: State): boolean =>
      member.status === "persistent" &&
      member.workspace?.doomed.has(member) !== true &&
      (relationship.direction !== "toChildren" || parentOf(member, relationship.reference!) === null);
    return [...(this.owner.deltas?.get(relationship)?.removed ?? NONE)].find(
      (member) => isFree(member) && !taken.includes(member.object) && this.read(member.object) === value,
    )?.object as Values | undefined;
  }

  /** The objects between for values that are added. A value that only moves keeps its object, and so its other columns. */
  objectsToAdd(values: readonly unknown[]): Values[] {
    const objects: Values[] = [];
    for (const value of values) objects.push(this.#takeBack(value, objects) ?? this.create(value));
    return objects;
  }

  /** Makes the object between for a value. */
  create(value: unknown, key?: unknown): Values {
    const { create, attribute, relationship } = this.proxy;
    const init = { [attribute]: value, ...(relationship.keyBy !== undefined && { [relationship.keyBy]: key }) };
    const object = (create === undefined ? new relationship.target.class(init) : create(value, key)) as Values;
    if (findState(object)?.status === "transient") made.add(object);
    return object;
  }

  /** An object between for each value, keeping those that are there already so that their other columns survive. */
  objectsFor(values: readonly unknown[]): Values[] {
    const spare = new Map<unknown, Values[]>();
    for (const { object } of relatedStates(this.owner, this.proxy.relationship) ?? []) {
      const value = this.read(object);
      spare.set(value, [...(spare.get(value) ?? []), object as Values]);
    }
    const kept = values.map((value) => spare.get(value)?.shift());
    const added = this.objectsToAdd(values.filter((_, i) => kept[i] === undefined)).reverse();
    return kept.map((object) => object ?? added.pop()!);
  }

  /** With `isWhole` it is an assignment, which also replaces the members that a partial collection lacks. */
  replace(values: readonly unknown[], isWhole: boolean): void {
    const { owner, proxy } = this;
    const before = relatedStates(owner, proxy.relationship) ?? NONE;
    const objects = this.objectsFor(values);
    (isWhole ? assignRelated : editMembers)(owner, proxy.relationship, objects);
    // One that was made for a value that has gone again, as in the middle of a swap, was never meant to be saved.
    const staying = new Set<object>(objects);
    for (const member of before)
      if (member.isNew && made.has(member.object) && !staying.has(member.object)) member.workspace?.markDeleted(member);
  }

  setEntry(key: unknown, value: unknown): void {
    const map = this.between<Map<unknown, Values>>();
    if (map.has(key)) map.get(key)![this.proxy.attribute] = value;
    else map.set(key, this.create(value, key));
  }
}

function arrayOf(access: Access): unknown[] {
  const values: unknown[] = [];
  const refresh = (): void => {
    const objects = access.between<unknown[]>();
    values.length = objects.length;
    objects.forEach((object, i) => (values[i] = access.read(object)));
  };
  refresh();
  return liveArray(values, {
    refresh,
    push: (added) => void access.between<unknown[]>().push(...access.objectsToAdd(added)),
    replace: (all) => (access.replace(all, false), refresh()),
  });
}

/** A set or map that is filled again before each use, and whose `writers` make its changes. */
function liveCollection<C extends Set<unknown> | Map<unknown, unknown>>(
  collection: C,
  fill: (emptied: C) => void,
  writers: object,
): C {
  const refresh = (): void => {
    collection.clear();
    fill(collection);
  };
  refresh();
  const view: C = new Proxy(collection, {
    get(target, name) {
      refresh();
      const writer = Object.hasOwn(writers, name)
        ? (writers as Record<PropertyKey, (...args: unknown[]) => unknown>)[name]
        : undefined;
      if (writer !== undefined)
        return (...args: unknown[]) => {
          const result = writer(...args);
          refresh();
          return name === "add" || name === "set" ? view : result;
        };
      const member: unknown = Reflect.get(target, name);
      return typeof member === "function" && name !== "constructor" ? (member.bind(target) as unknown) : member;
    },
  });
  return view;
}

function setOf(access: Access): Set<unknown> {
  const between = (): Set<unknown> => access.between();
  const holding = (value: unknown): unknown[] => [...between()].filter((object) => access.read(object) === value);
  return liveCollection(new Set(), (set) => between().forEach((object) => set.add(access.read(object))), {
    add: (value: unknown) => holding(value).length > 0 || between().add(access.objectsToAdd([value])[0]),
    delete: (value: unknown) => holding(value).map((object) => between().delete(object)).length > 0,
    clear: () => between().clear(),
  });
}

function mapOf(access: Access): Map<unknown, unknown> {
  const between = (): Map<unknown, unknown> => access.between();
  return liveCollection(new Map(), (map) => between().forEach((object, key) => map.set(key, access.read(object))), {
    set: (key: unknown, value: unknown) => access.setEntry(key, value),
    delete: (key: unknown) => between().delete(key),
    clear: () => between().clear(),
  });
}

export function isProxyLoaded(owner: State, { relationship, attribute, next }: AssociationProxy): boolean {
  const hasValue = (member: State): boolean => {
    if (next === undefined) return member.isNew || member.currentValue(attribute) !== undefined;
    return next.kind === "proxy" ? isProxyLoaded(member, next) : relatedStates(member, next) !== undefined;
  };
  return relatedStates(owner, relationship)?.every(hasValue) === true;
}

function proxyValue(access: Access): unknown {
  const { holding } = access.proxy.relationship;
  if (holding !== "one") return holding === "set" ? setOf(access) : holding === "map" ? mapOf(access) : arrayOf(access);
  const object = access.between();
  return object === null ? null : access.read(object);
}

export function readProxy(owner: State, proxy: AssociationProxy): unknown {
  const access = new Access(owner, proxy);
  if (isProxyLoaded(owner, proxy)) return proxyValue(access);
  return Unloaded.of(owner, proxy.key, undefined, async () => {
    if (relatedStates(owner, proxy.relationship) === undefined) checkMayLoad(owner, proxy.relationship);
    await sessionFor(owner, proxy.key).host.loadLazily(owner, proxy.key, () => isProxyLoaded(owner, proxy));
    return proxyValue(access);
  });
}

function assignScalar(access: Access, value: unknown): void {
  const { owner, proxy } = access;
  const object = access.between<Values | null>();
  if (object === null) {
    if (value !== null) assignRelated(owner, proxy.relationship, access.create(value));
  } else if (value !== null || !proxy.deleteOnClear) {
    object[proxy.attribute] = value;
  } else {
    assignRelated(owner, proxy.relationship, null);
    const between = stateOf(object);
    between.workspace?.markDeleted(between);
  }
}

export function assignProxy(owner: State, proxy: AssociationProxy, value: unknown): void {
  const access = new Access(owner, proxy);
  const { holding } = proxy.relationship;
  if (holding === "one" ? access.between() === undefined : !isProxyLoaded(owner, proxy)) {
    throw new UsageError(
      `${proxy.label} must be loaded before it is assigned, so that it keeps the objects between; await it first`,
    );
  }
  if (holding === "one") return assignScalar(access, value);
  if (holding === "map" ? !(value instanceof Map) : !(Array.isArray(value) || value instanceof Set)) {
    throw new UsageError(
      `${proxy.label} takes ${holding === "map" ? "a Map" : "an array or a Set"}, got ${describeValue(value)}`,
    );
  }
  if (!(value instanceof Map)) return access.replace([...(value as Iterable<unknown>)], true);
  const entries = new Map<unknown, unknown>(value);
  const between = access.between<Map<unknown, unknown>>();
  for (const key of [...between.keys()]) if (!entries.has(key)) between.delete(key);
  for (const [key, item] of entries) access.setEntry(key, item);
}
