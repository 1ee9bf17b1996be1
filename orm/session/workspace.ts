import { UsageError } from "../../lib/errors.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { adoptByKeys, withdraw } from "../objects/relate.ts";
import type { State } from "../objects/state.ts";
import { ChangedStates } from "./changed-states.ts";
import type { Database } from "./database.ts";
import type { Events } from "./events.ts";
import { Frame } from "./frame.ts";
import { IdentityMap } from "./identity-map.ts";

/** Loads an attribute for an object and its siblings, unless it is loaded by the time that the call has its turn. */
export type LazyLoad = (state: State, key: string, isLoaded: () => boolean) => Promise<void>;

/** The objects of one session, and what has happened to them. Nothing here talks to the database. */
export class Workspace {
  readonly session: object;
  readonly database: Database;
  readonly events: Events;
  readonly loadLazily: LazyLoad;
  readonly identityMap = new IdentityMap();
  /** The pending objects, and the persistent ones that may have changed. A flush looks at no others. */
  readonly changed = new ChangedStates();
  /** The objects that the next flush deletes. */
  readonly doomed = new Set<State>();
  /** Objects that were made from part of their row during the current call. */
  readonly incomplete: State[] = [];
  /** Objects that a flush found to differ from their rows. The rollback reads them again. */
  readonly outdated = new Set<State>();
  /** To-one relationships that were loaded until their key changed. They are loaded again once the database has the key. */
  unsettled: (readonly [State, Relationship])[] = [];
  /** The transaction, and then its savepoints. */
  frames: Frame[] = [];

  constructor(session: object, database: Database, events: Events, loadLazily: LazyLoad) {
    this.session = session;
    this.database = database;
    this.events = events;
    this.loadLazily = loadLazily;
    this.pushFrame();
  }

  get hasChanges(): boolean {
    return this.changed.size > 0 || this.doomed.size > 0;
  }

  pushFrame(): Frame {
    return this.frames[this.frames.push(new Frame(this.database.blindWrites)) - 1]!;
  }

  /** Keeps the object as it is now for a rollback, unless it has been kept already. */
  remember(state: State): void {
    this.frames[this.frames.length - 1]!.remember(state);
  }

  noteChange(state: State): void {
    this.remember(state);
    if (state.status !== "deleted") this.changed.add(state);
  }

  /** What is loaded while there is something to roll back may itself have to be undone. */
  noteLoad(state: State): void {
    if (!state.isWeak && (this.database.depth > 0 || this.hasChanges)) this.remember(state);
  }

  /** Takes in an object that was just made from a row. */
  register(state: State, identity: unknown, isWeak: boolean): void {
    state.status = "persistent";
    state.workspace = this;
    state.identity = identity;
    state.isWeak = isWeak;
    state.loadedAt = this.database.blindWrites;
    this.identityMap.add(state);
  }

  /** Takes in objects, and all that cascade from them. If one of them cannot come, none does. */
  attach(states: readonly State[]): void {
    const newcomers = states.some(hasRelatives) ? this.#withCascades(states) : states;
    for (const state of newcomers) this.#checkAttachable(state);
    const isHeard = this.events.has("beforeAttach") || this.events.has("afterAttach");
    for (const state of newcomers) this.#attachOne(state, isHeard);
    for (const state of newcomers) adoptByKeys(state, "user");
  }

  #withCascades(states: readonly State[]): State[] {
    const reached = new Set(states);
    const reach = (other: State | null | undefined): void => {
      if (other && other.workspace !== this && other.status !== "deleted") reached.add(other);
    };
    for (const state of reached) if (hasRelatives(state)) cascadeSave(state, reach);
    return [...reached];
  }

  #checkAttachable(state: State): void {
    if (state.workspace !== undefined && state.workspace !== this) {
      throw new UsageError(
        `This ${state.mapper.name} belongs to another session; expunge() it there, or merge() it here`,
      );
    }
    if (state.status === "detached" && this.identityMap.get(state.mapper, state.identity) !== undefined) {
      throw new UsageError(`The session already has another ${state.mapper.name} for the same row; use merge()`);
    }
  }

  #attachOne(state: State, isHeard: boolean): void {
    if (this.doomed.size > 0) this.doomed.delete(state);
    if (state.workspace === this && state.status !== "deleted") return;
    if (isHeard) this.events.emitNow("beforeAttach", state);
    Frame.dropOthers(state, this.frames);
    this.remember(state);
    state.workspace = this;
    if (state.status === "deleted") unrelate(state);
    state.status = state.status === "detached" ? "persistent" : "pending";
    if (state.status === "persistent") this.identityMap.add(state);
    if (state.isNew || state.original !== undefined || state.deltas !== undefined) this.changed.add(state);
    if (isHeard) this.events.emitNow("afterAttach", state);
  }

  /** The next flush deletes the object's row, with all that cascades from it. */
  markDeleted(state: State): void {
    if (state.status === "deleted") return;
    this.remember(state);
    this.doomed.add(state);
  }

  /** Notes that the objects' rows are gone, or that they will never have any. Their own collections stay as they are. */
  forget(states: readonly State[]): void {
    const pending = states.filter(({ isNew }) => isNew);
    for (const state of states) {
      this.remember(state);
      if (!state.isNew) state.status = "deleted";
    }
    for (const state of states) withdraw(state, "database");
    for (const state of states) {
      this.identityMap.remove(state);
      this.changed.delete(state);
      this.doomed.delete(state);
    }
    for (const state of pending) {
      this.#release(state);
      unrelate(state);
    }
  }

  /** Lets go of an object. It keeps its values, and a rollback no longer touches it. */
  expunge(state: State): void {
    this.identityMap.remove(state);
    this.changed.delete(state);
    this.doomed.delete(state);
    for (const frame of this.frames) frame.drop(state);
    this.#release(state);
  }

  /** An object whose loading failed halfway must not be found by the next call. */
  dropIncomplete(): void {
    for (const state of this.incomplete.splice(0)) if (state.missing !== undefined) this.expunge(state);
  }

  #release(state: State): void {
    state.workspace = undefined;
    state.siblings = undefined;
    if (state.status !== "deleted") state.status = state.status === "persistent" ? "detached" : "transient";
  }

  /** Ends the frames from `depth` on, keeping their changes. */
  keepFrames(depth: number): void {
    const ended = this.frames.splice(depth - 1);
    const outer = this.frames.at(-1);
    for (const frame of ended) {
      for (const snapshot of frame.end()) {
        if (outer !== undefined) outer.inherit(snapshot);
        else if (snapshot.state.status === "deleted") snapshot.state.workspace = undefined;
      }
    }
    if (outer === undefined) this.pushFrame();
  }

  releaseAll(): void {
    for (const frame of this.frames) frame.end();
    this.identityMap.clear((state) => this.#release(state));
  }
}

function hasRelatives({ parents, related, deltas }: State): boolean {
  return parents !== undefined || related !== undefined || deltas !== undefined;
}

function cascadeSave(state: State, reach: (other: State | null | undefined) => void): void {
  for (const relationship of relationshipsOf(state.mapper)) {
    const { cascade, direction, link, slot } = relationship;
    const delta = state.deltas?.get(relationship);
    // A change to a detached object's collection may be recorded on the member, which must then come too.
    if (delta !== undefined && direction !== "toParent")
      for (const member of [...delta.added, ...delta.removed]) if (!member.isNew) reach(member);
    if (!cascade.save) continue;
    if (direction === "toParent") reach(state.parents?.[link!.slot]);
    state.related?.[slot]?.states().forEach(reach);
    delta?.added.forEach(reach);
  }
}

/** A deleted object that is added again is new, with its values and none of its old relationships. */
function unrelate(state: State): void {
  for (const members of state.related ?? []) members?.reset([]);
  state.parents = state.holders = state.deltas = state.original = undefined;
}
