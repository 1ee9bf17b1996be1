import { NONE } from "../mapping/grouping.ts";
import { isParentItself, type Relationship } from "../mapping/relationship.ts";
import { copyAsItIs } from "./contents.ts";
import type { Doubts } from "./doubts.ts";
import type { Members } from "./members.ts";
import type { State, Values } from "./state.ts";
import { restoreValue } from "./values.ts";

interface SavedMembers extends Pick<Members, "isPartial" | "origin" | "readAt"> {
  readonly members: Members;
  readonly objects: readonly object[];
}

/** An object's pending changes and relationships. */
interface Ties extends Pick<State, "original" | "moves" | "deltas" | "pairings" | "parents"> {
  readonly related: (SavedMembers | undefined)[] | undefined;
  readonly left: Set<Relationship> | undefined;
}

function copyMap<K, V>(map: Map<K, V> | undefined, copy: (value: V) => V): Map<K, V> | undefined {
  return map && new Map([...map].map(([key, value]) => [key, copy(value)]));
}

function saveMembers(members: Members | undefined): SavedMembers | undefined {
  if (members === undefined) return undefined;
  const { objects, isPartial, origin, readAt } = members;
  return { members, objects: objects.slice(), isPartial, origin, readAt };
}

function copyTies(state: State): Ties | undefined {
  const { original, moves, deltas, pairings, parents, related, rare } = state;
  if (!state.isTouched && (parents ?? related ?? rare) === undefined) return undefined;
  return {
    original: original && new Map(original),
    moves: moves?.slice(),
    deltas: copyMap(deltas, (delta) => ({
      ...delta,
      added: new Set(delta.added),
      removed: new Set(delta.removed),
      appended: delta.appended && new Set(delta.appended),
    })),
    pairings: copyMap(pairings, (members) => new Map(members)),
    parents: parents?.slice(),
    related: related?.map(saveMembers),
    left: rare?.left && new Set(rare.left),
  };
}

/** An object as it was before its first change in a transaction or savepoint. */
export class Snapshot {
  readonly state: State;
  /** The frame that holds it, its position there, and the object's next snapshot. */
  frame: object | undefined = undefined;
  position = 0;
  next: Snapshot | undefined = undefined;
  /** The very values that the object held. */
  readonly values: Values;
  /** For each attribute that can change in place, a copy of its value. */
  readonly #contents: unknown[] | undefined;
  readonly #takenAt: number;
  readonly #readAt: number;
  readonly #status: State["status"];
  readonly #workspace: State["workspace"];
  readonly #identity: unknown;
  /** Absent for an object that has none of them, as most have not. */
  readonly #ties: Ties | undefined;

  constructor(state: State, now: number) {
    const { mutable } = state.mapper.routines;
    const values = state.allValues();
    this.state = state;
    this.values = values;
    this.#contents = mutable.length === 0 ? undefined : mutable.map(({ key }) => copyAsItIs(values[key]));
    this.#takenAt = now;
    this.#readAt = state.readAt;
    this.#status = state.status;
    this.#workspace = state.workspace;
    this.#identity = state.identity;
    this.#ties = copyTies(state);
  }

  get isPersistent(): boolean {
    return this.#status === "persistent";
  }

  get wasNew(): boolean {
    return this.#status !== "persistent" && this.#status !== "detached";
  }

  /** Doubts what has been learned of the object since, which restoring it would forget. */
  doubtNewer(doubts: Doubts): void {
    const { state } = this;
    const isLoadedSince = (key: string): boolean => this.values[key] === undefined;
    if (state.readAt > this.#takenAt || state.loadedKeys().some(isLoadedSince)) doubts.aboutValues(state);
    for (const members of state.related ?? NONE)
      if (members !== undefined && members.readAt > this.#takenAt) doubts.aboutRelated(state, members.relationship);
    // What has been unloaded since has heard no news.
    for (const saved of this.#ties?.related ?? NONE) {
      const relationship = saved?.members.relationship;
      if (
        relationship !== undefined &&
        !isParentItself(relationship) &&
        state.related?.[relationship.slot] !== saved!.members
      )
        doubts.aboutRelated(state, relationship, saved!.origin);
    }
  }

  restore(doubts: Doubts): void {
    const { state } = this;
    const { original, moves, deltas, pairings, parents, left } = this.#ties ?? {};
    Object.assign(state, {
      status: this.#status,
      workspace: this.#workspace,
      identity: this.#identity,
      readAt: this.#readAt,
    });
    Object.assign(state, { original, moves, deltas, pairings, parents });
    if (state.rare !== undefined) state.rare.left = left;
    const { layout, routines } = state.mapper;
    for (const attribute of layout.attributes.values())
      restoreValue(state, attribute, this.values[attribute.key], this.#contents?.[routines.mutable.indexOf(attribute)]);
    this.#restoreRelated(doubts);
  }

  /** A collection that was loaded later keeps the view that users hold. It is left empty, to be loaded again. */
  #restoreRelated(doubts: Doubts): void {
    const { state } = this;
    const current = state.related;
    state.related = this.#ties?.related?.map((saved) => {
      if (saved === undefined) return undefined;
      const { members, objects, ...rest } = saved;
      members.reset(objects);
      return Object.assign(members, rest, { repeats: NONE });
    });
    current?.forEach((members, slot) => {
      if (members === undefined || state.related?.[slot] !== undefined || members.relationship.direction === "toParent")
        return;
      members.reset(NONE);
      members.isPartial = false;
      if (state.isNew || this.isPersistent) (state.related ??= [])[slot] = members;
      if (this.isPersistent) doubts.aboutRelated(state, members.relationship);
    });
  }
}
