import { NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { Frame } from "./frame.ts";
import { forget } from "./learning.ts";
import { rekeyMaps } from "./membership.ts";
import { recallParents } from "./parents.ts";
import { relatedStates } from "./related.ts";
import type { State } from "./state.ts";
import type { Workspace } from "./workspace.ts";

/** What a rollback would have to undo: a frame for the transaction, and one for each of its savepoints. */
export class Journal {
  readonly #workspace: Workspace;
  #frames = [new Frame()];
  #last = this.#frames[0]!;
  /** Whether any of the frames has written. */
  hasWritten = false;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
  }

  get depth(): number {
    return this.#frames.length;
  }

  /** 1 for the transaction's frame, and 0 for one that has ended. */
  depthOf(frame: Frame): number {
    return this.#frames.indexOf(frame) + 1;
  }

  #use(frames: Frame[]): void {
    this.#frames = frames.length > 0 ? frames : [new Frame()];
    this.#last = this.#frames.at(-1)!;
    this.hasWritten = frames.some(({ writtenAt }) => writtenAt < Infinity);
  }

  begin(): Frame {
    this.#use([...this.#frames, new Frame()]);
    return this.#last;
  }

  /** Keeps the object as it is now for a rollback, unless it has been kept already. */
  remember(state: State): void {
    this.#last.remember(state, this.#workspace.clock);
  }

  /** `remember`, for an object that joins the session: no other's rollback may touch it any more. */
  takeOver(state: State): void {
    Frame.dropOthers(state, this.#frames);
    this.remember(state);
  }

  /** Lets go of an object, which remembers the frame that has given it its row or its version. */
  drop(state: State): void {
    const writer = this.#frames.findLast((frame) => frame.hasWritten(state));
    if (writer !== undefined) (state.rare ??= {}).writtenIn = writer;
    for (const frame of this.#frames) frame.drop(state);
  }

  noteWrite(now: number): void {
    this.#last.writtenAt = Math.min(this.#last.writtenAt, now);
    this.hasWritten = true;
  }

  noteRead(): void {
    this.#last.hasReadSince = this.hasWritten;
  }

  /** Ends the savepoints from `depth` on, whose changes then belong to the frame outside them. */
  keep(depth: number): void {
    const outer = this.#frames[depth - 2]!;
    for (const frame of this.#frames.slice(depth - 1)) {
      for (const snapshot of frame.end()) outer.inherit(snapshot);
      frame.fate = outer;
      outer.writtenAt = Math.min(outer.writtenAt, frame.writtenAt);
      outer.hasReadSince ||= frame.hasReadSince;
    }
    this.#use(this.#frames.slice(0, depth - 1));
  }

  /** Ends the transaction. `next` has what the program has changed since the commit was sent, and stays. */
  commit(next: Frame): void {
    for (const frame of this.#frames.filter((each) => each !== next)) {
      for (const { state } of frame.end()) {
        if (state.status === "deleted") state.workspace = undefined;
        for (const members of state.related ?? NONE) if (members !== undefined) members.repeats = NONE;
      }
    }
    this.#use([next]);
  }

  clear(): void {
    for (const frame of this.#frames) frame.end();
  }

  /**
   * Puts the objects back as they were when the frame at `depth` began, and doubts whatever was read after it wrote.
   * If the session `goesOn`, it also doubts what it has put back over newer knowledge, and what is no longer loaded.
   */
  rollBack(depth: number, goesOn: boolean): void {
    const workspace = this.#workspace;
    const { identityMap, doubts } = workspace;
    workspace.unheard.check(depth === 1 ? "end" : "all");
    const ended = this.#frames.slice(depth - 1);
    this.#use(this.#frames.slice(0, depth - 1));
    for (const frame of ended) frame.fate = "undone";
    // What was read in a savepoint stays loaded, and shows what the frames outside it have written.
    this.#last.hasReadSince ||= this.hasWritten && ended.some(({ hasReadSince }) => hasReadSince);
    // Of two snapshots of one object, the earlier counts.
    const snapshots = new Map(
      ended.toReversed().flatMap((frame) => frame.end().map((each) => [each.state, each] as const)),
    );
    const kept = [...snapshots.values()].filter(({ isPersistent }) => isPersistent && goesOn);
    const loaded = kept.flatMap(({ state }) => loadedRelationships(state));
    for (const snapshot of kept) snapshot.doubtNewer(doubts);

    const parents = kept.map(({ state }) => state.parents);
    for (const state of snapshots.keys()) identityMap.remove(state);
    for (const snapshot of snapshots.values()) snapshot.restore(doubts);
    workspace.clearChanges();
    reclaimKeys(workspace, snapshots.keys());
    kept.forEach(({ state }, i) => recallParents(state, parents[i]));
    rekeyMaps([...snapshots.keys()], workspace);
    for (const [state, relationship] of loaded)
      if (relatedStates(state, relationship) === undefined) doubts.aboutRelated(state, relationship);

    const writtenAt = Math.min(...ended.map((frame) => frame.writtenAt));
    if (writtenAt === Infinity) return;
    workspace.movedAt = ++workspace.clock;
    if (!ended.some(({ hasReadSince }) => hasReadSince)) return;
    for (const state of identityMap.states()) {
      if (state.readAt > writtenAt) doubts.aboutValues(state);
      for (const members of state.related ?? NONE)
        if (members !== undefined && members.readAt > writtenAt) doubts.aboutRelated(state, members.relationship);
    }
  }
}

/** Puts objects back under their keys. One that was read under such a key meanwhile stood for a row that is undone. */
function reclaimKeys(workspace: Workspace, states: Iterable<State>): void {
  const { identityMap } = workspace;
  const undone: State[] = [];
  for (const state of states) {
    if (state.workspace !== workspace || state.status !== "persistent") continue;
    const other = identityMap.get(state.mapper, state.identity);
    const later = other && (other.readAt < state.readAt ? state : other);
    if (later !== undefined) undone.push(later);
    if (later !== state) identityMap.add(state);
  }
  forget(workspace, undone, () => false);
}

function loadedRelationships(state: State): (readonly [State, Relationship])[] {
  return relationshipsOf(state.mapper)
    .filter((relationship) => relationship.direction === "toParent" && relatedStates(state, relationship) !== undefined)
    .map((relationship) => [state, relationship] as const);
}
