import { UsageError } from "../../lib/errors.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { stateOf, type State } from "./state.ts";

/** The loaded objects of one relationship of one owner. Nothing here counts as a change: see relate.ts for that. */
export class Members {
  readonly relationship: Relationship;
  /** The array behind an array's view, so it is only ever changed in place. */
  readonly objects: object[] = [];
  /** A query's own join gave them, and it may have left some out. */
  isPartial = false;
  /** The array, set or map that users hold, once one has asked for it. */
  view: object | undefined = undefined;

  constructor(relationship: Relationship) {
    this.relationship = relationship;
  }

  states(): State[] {
    return this.objects.map((object) => stateOf(object));
  }

  keyOf(object: object): unknown {
    return (object as Record<string, unknown>)[this.relationship.keyBy!];
  }

  includes(object: object): boolean {
    return this.view instanceof Set ? this.view.has(object) : this.objects.includes(object);
  }

  /** The member that must leave if the object comes: the only one of a to-one, or the one under the same key. */
  displacedBy(object: object): object | undefined {
    const { holding } = this.relationship;
    if (holding !== "map") return holding === "one" ? this.objects[0] : undefined;
    const key = this.keyOf(object);
    return this.view instanceof Map
      ? (this.view.get(key) as object | undefined)
      : this.objects.find((other) => this.keyOf(other) === key);
  }

  add(object: object): void {
    this.objects.push(object);
    this.#show(object);
  }

  // The views override their own methods to report changes, so they are kept in step through the built-in ones.
  #show(object: object): void {
    if (this.view instanceof Set) Set.prototype.add.call(this.view, object);
    else if (this.view instanceof Map) Map.prototype.set.call(this.view, this.keyOf(object), object);
  }

  remove(object: object): boolean {
    const { objects, view } = this;
    const size = objects.length;
    for (let at = objects.indexOf(object); at >= 0; at = objects.indexOf(object, at)) objects.splice(at, 1);
    if (objects.length === size) return false;
    if (view instanceof Set) Set.prototype.delete.call(view, object);
    else if (view instanceof Map) Map.prototype.delete.call(view, this.keyOf(object));
    return true;
  }

  reset(objects: readonly object[]): void {
    const { view } = this;
    const list = objects === this.objects ? [...objects] : objects;
    this.objects.length = 0;
    if (view instanceof Set) Set.prototype.clear.call(view);
    else if (view instanceof Map) Map.prototype.clear.call(view);
    for (const object of list) this.add(object);
  }

  /** Refuses members that the relationship cannot all hold, rather than dropping some. */
  checkFit(objects: readonly object[]): void {
    const { holding, label, keyBy } = this.relationship;
    if (holding === "one" && objects.length > 1) {
      throw new UsageError(
        `${label} holds one object, but ${objects.length} rows match; declare it with many(), or make its key unique`,
      );
    }
    if (holding === "map" && new Set(objects.map((object) => this.keyOf(object))).size < objects.length) {
      throw new UsageError(`${label} is keyed by '${keyBy}', but two of its members have the same value there`);
    }
  }
}

/** The members, if they are loaded. A new object has nothing to load, so its collections start empty. */
export function membersOf(owner: State, relationship: Relationship): Members | undefined {
  const members = owner.related?.[relationship.slot];
  const startsEmpty = owner.isNew && relationship.direction !== "toParent" && relationship.holding !== "query";
  return members === undefined && startsEmpty ? createMembers(owner, relationship) : members;
}

export function createMembers(owner: State, relationship: Relationship): Members {
  return ((owner.related ??= [])[relationship.slot] ??= new Members(relationship));
}

/** Whether a member must remember its owner, because no key of its own leads there. */
export function needsHolder({ direction, isParentItself, isSingleParent, isPlain }: Relationship): boolean {
  return isSingleParent || (direction !== "toChildren" && !isParentItself) || (direction === "toChildren" && !isPlain);
}

export function addHolder(member: State, owner: State, relationship: Relationship): void {
  // A shared member that remembered each streamed owner would keep them all in memory.
  if (needsHolder(relationship) && !owner.isWeak) (member.holders ??= []).push([owner, relationship]);
}

export function removeHolder(member: State, owner: State, relationship: Relationship): void {
  member.holders = member.holders?.filter(([holder, through]) => holder !== owner || through !== relationship);
}
