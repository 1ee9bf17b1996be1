import { Snapshot } from "./snapshot.ts";
import type { State } from "./state.ts";

/**
 * What a transaction or savepoint would have to undo. An object lists its own snapshots, and each knows its place here,
 * since a map from objects to snapshots would cost more than taking them.
 */
export class Frame {
  /** By the session's clock: when the first statement in it that may write was sent. */
  writtenAt = Infinity;
  /** Whether anything has been read since then. */
  hasReadSince = false;
  /** Once it has ended, unless by a commit: whether it was rolled back, or the frame that it became part of. */
  fate: Frame | "undone" | undefined = undefined;
  #snapshots: Snapshot[] = [];

  get isUndone(): boolean {
    return this.fate === "undone" || this.fate?.isUndone === true;
  }

  /** Whether the object has a row or a version that it had not when the frame began. */
  hasWritten(state: State): boolean {
    const snapshot = this.writtenAt === Infinity || state.status !== "persistent" ? undefined : this.#find(state);
    if (snapshot === undefined) return false;
    const { version } = state.mapper.layout;
    return snapshot.wasNew || (version !== undefined && snapshot.values[version] !== state.storedValue(version));
  }

  #find(state: State): Snapshot | undefined {
    let { snapshot } = state;
    while (snapshot !== undefined && snapshot.frame !== this) snapshot = snapshot.next;
    return snapshot;
  }

  #add(snapshot: Snapshot): void {
    const { state } = snapshot;
    snapshot.frame = this;
    snapshot.position = this.#snapshots.push(snapshot) - 1;
    snapshot.next = state.snapshot;
    state.snapshot = snapshot;
  }

  /** Keeps the object as it is now, unless it has been kept already. */
  remember(state: State, now: number): void {
    if (this.#find(state) === undefined) this.#add(new Snapshot(state, now));
  }

  /** Takes over a snapshot of an inner frame, unless it has an earlier one. */
  inherit(snapshot: Snapshot): void {
    if (this.#find(snapshot.state) === undefined) this.#add(snapshot);
  }

  drop(state: State): void {
    const snapshot = this.#find(state);
    if (snapshot === undefined) return;
    const last = this.#snapshots.pop()!;
    if (last !== snapshot) this.#snapshots[(last.position = snapshot.position)] = last;
    unlist(snapshot);
  }

  /** Once an object has joined a session, no other's rollback may touch it. */
  static dropOthers(state: State, own: readonly Frame[]): void {
    for (let { snapshot } = state; snapshot !== undefined; snapshot = snapshot.next) {
      const frame = snapshot.frame as Frame;
      if (!own.includes(frame)) frame.drop(state);
    }
  }

  /** Gives up all of its snapshots. */
  end(): Snapshot[] {
    const snapshots = this.#snapshots;
    this.#snapshots = [];
    for (const snapshot of snapshots) unlist(snapshot);
    return snapshots;
  }
}

function unlist(snapshot: Snapshot): void {
  const { state, next } = snapshot;
  if (state.snapshot === snapshot) return void (state.snapshot = next);
  let previous = state.snapshot!;
  while (previous.next !== snapshot) previous = previous.next!;
  previous.next = next;
}
