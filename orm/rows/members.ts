import { UsageError } from "../../lib/errors.ts";
import { entryOf, NONE } from "../mapping/grouping.ts";
import { isParentItself, type Relationship } from "../mapping/relationship.ts";
import { stateOf, type State } from "./state.ts";

/** How a query asked for a relationship, so that it can be read again in the same way. */
export interface Origin {
  /** The target's source, which only the loader understands. */
  readonly source: object;
  readonly params: unknown;
  /** It chose or sorted the members by `$where`, `$orderBy` or `$limit`. */
  readonly isWindow: boolean;
}

/** The loaded objects of one relationship of one owner. Nothing here counts as a change: see membership.ts for that. */
export class Members {
  readonly relationship: Relationship;
  /** The array behind an array's view, so it is only ever changed in place. */
  readonly objects: object[] = [];
  /** The query that gave them may have left some out: by its own join, `$where` or `$limit`. */
  isPartial = false;
  origin: Origin | undefined = undefined;
  /** By the session's clock: when the database last had a say in who they are. */
  readAt = 0;
  /** Members that were pushed onto the array again. It shows each once, but taking out the first leaves the second. */
  repeats: readonly object[] = NONE;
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
    if (key === undefined) return undefined;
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
    if (this.repeats.length > 0) this.repeats = this.repeats.filter((other) => other !== object);
    if (view instanceof Set) Set.prototype.delete.call(view, object);
    else if (view instanceof Map && view.size < size) this.reset(objects);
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
    if (this.repeats.length > 0) this.repeats = this.repeats.filter((object) => list.includes(object));
  }

  /** Refuses members that the relationship cannot all hold, rather than dropping some. */
  checkFit(objects: readonly object[]): void {
    const { holding, label, keyBy } = this.relationship;
    if (holding === "one" && objects.length > 1) {
      throw new UsageError(
        `${label} holds one object, but ${objects.length} rows match; declare it with many(), or make its key unique`,
      );
    }
    const keys =
      holding === "map" ? objects.map((object) => this.keyOf(object)).filter((key) => key !== undefined) : NONE;
    if (keys.length > 1 && new Set(keys).size < keys.length) {
      throw new UsageError(`${label} is keyed by '${keyBy}', but two of its members have the same value there`);
    }
  }
}

export function keyIsTaken({ label, keyBy }: Relationship): UsageError {
  return new UsageError(`${label} already has a member with that '${keyBy}'`);
}

/** The members, if they are loaded. A new object has nothing to load, so its collections start empty. */
export function membersOf(owner: State, relationship: Relationship): Members | undefined {
  const members = owner.related?.[relationship.slot];
  const startsEmpty = owner.isNew && relationship.direction !== "toParent" && relationship.holding !== "query";
  return members === undefined && startsEmpty ? createMembers(owner, relationship) : members;
}

export function createMembers(owner: State, relationship: Relationship): Members {
  const known = owner.related?.[relationship.slot];
  if (known !== undefined) return known;
  owner.workspace?.loaded.add(relationship);
  return ((owner.related ??= [])[relationship.slot] = new Members(relationship));
}

export function unload({ related }: State, { slot }: Relationship): void {
  if (related !== undefined) related[slot] = undefined;
}

/** Whether a member must remember its owner, because no key of its own leads there. */
export function needsHolder(relationship: Relationship): boolean {
  const { direction, isSingleParent, isPlain } = relationship;
  return isSingleParent || (direction === "toChildren" ? !isPlain : !isParentItself(relationship));
}

export function addHolder(member: State, owner: State, relationship: Relationship): void {
  if (!needsHolder(relationship)) return;
  // A shared member that remembered each streamed owner would keep them all in memory.
  if (owner.isWeak) owner.workspace?.weaklyHeld.add(relationship);
  else entryOf((member.holders ??= new Map<Relationship, Set<State>>()), relationship, () => new Set()).add(owner);
}

/** The owners that have the member in this relationship, in memory. */
export function holdersOf(member: State, relationship: Relationship): State[] {
  const holds = (owner: State): boolean => {
    if (isParentItself(relationship)) return owner.parents?.[relationship.reference!.slot] === member;
    const members = owner.related?.[relationship.slot];
    return members?.includes(member.object) ?? owner.deltas?.get(relationship)?.added.has(member) === true;
  };
  return [...(member.holders?.get(relationship) ?? NONE)].filter(holds);
}
