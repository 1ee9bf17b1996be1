import type { SqlType, TableInfo } from "../../lib/for-orm/schema.ts";
import { entryOf } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { ChangedStates } from "./changed-states.ts";
import { Doubts } from "./doubts.ts";
import { IdentityMap } from "./identity-map.ts";
import { Journal } from "./journal.ts";
import type { State } from "./state.ts";
import { Strays } from "./strays.ts";
import { UnheardValues } from "./unheard.ts";

/** What the objects need of the session around them. */
export interface Host {
  readonly session: object;
  /** Loads an attribute for an object and its siblings, unless it is loaded by the time that the call has its turn. */
  loadLazily(state: State, key: string, isLoaded: () => boolean): Promise<void>;
  hearsAttach(): boolean;
  tellAttach(event: "beforeAttach" | "afterAttach", state: State): void;
  reordersKeys(type: SqlType): boolean;
}

/** The objects of one session, and what has happened to them. Nothing here talks to the database. */
export class Workspace {
  readonly host: Host;
  readonly identityMap = new IdentityMap();
  readonly journal = new Journal(this);
  readonly doubts = new Doubts();
  readonly strays = new Strays();
  readonly unheard = new UnheardValues();
  /** The pending objects, and the persistent ones that may have changed. A flush looks at no others. */
  readonly changed = new ChangedStates();
  /** The objects that the program has deleted since the last flush. */
  readonly doomed = new Set<State>();
  /** Those of them whose rows are to go even if their class deletes softly. */
  readonly purged = new Set<State>();
  /** While a flush tells its listeners: the objects that one has added back, which no cascade then takes. */
  spared: Set<State> | undefined = undefined;
  /** For each object, the attributes with a change that has nowhere to go. The next flush throws. */
  readonly lost = new Map<State, Set<string>>();
  /** Objects that were made from part of their row during the current call. */
  readonly incomplete: State[] = [];
  /** The relationships that any object has had loaded, and those whose members do not know all of their owners. */
  readonly loaded = new Set<Relationship>();
  readonly weaklyHeld = new Set<Relationship>();
  /** The expunged objects that loaded collections still hold, by class and key. */
  readonly departed = new Map<Mapper, Map<unknown, State>>();

  /** The tables of which this transaction sees the latest rows, because it wrote them, while it sees a snapshot of others. */
  readonly #ahead = new Set<string>();

  /** The relationships that a query has chosen or sorted the members of, and whether one has left out a column. */
  readonly windowed = new Set<Relationship>();
  hasOmitted = false;
  /** Rises with each statement, and with each thing that is learned. */
  clock = 0;
  /** When the session last wrote, rolled back, or found a row changed. A statement from before then is behind. */
  movedAt = 0;
  /** Counts the session's transactions. */
  transaction = 1;
  /** Counts the program's changes, so that a flush can tell whether any came while it waited. */
  edits = 0;

  constructor(host: Host) {
    this.host = host;
  }

  get hasChanges(): boolean {
    return this.changed.size > 0 || this.doomed.size > 0 || this.lost.size > 0;
  }

  /** The time for a statement that is about to read. */
  tick(): number {
    this.journal.noteRead();
    return ++this.clock;
  }

  /** Notes that the database has just had a say in an object's values or a relationship's members. */
  stamp(known: { readAt: number }, isChange = false): void {
    known.readAt = this.tick();
    if (isChange) this.movedAt = this.clock;
  }

  /** Must be called before a statement that may write. */
  noteWrite(): void {
    this.journal.noteWrite(this.clock);
    this.movedAt = ++this.clock;
  }

  /** The locks that it held are gone. */
  endTransaction(): void {
    this.transaction++;
    this.#ahead.clear();
  }

  /** Notes a write to rows that are not known, on a database whose plain reads can lag. */
  noteAhead({ qualifiedName }: TableInfo): void {
    this.#ahead.add(qualifiedName);
  }

  /** Whether a plain read could join the object's latest version to older values from another of its tables. */
  #mayBeTorn({ mapper }: State): boolean {
    if (this.#ahead.size === 0) return false;
    const { version, parts } = mapper.layout;
    return version !== undefined && parts.length > 1 && parts.some(({ table }) => this.#ahead.has(table.qualifiedName));
  }

  noteLock(state: State): void {
    state.lockedIn = this.transaction;
  }

  /** Whether only a locking read is sure to give the object's row as it is. */
  needsLock(state: State): boolean {
    return state.lockedIn === this.transaction || this.#mayBeTorn(state);
  }

  noteChange(state: State): void {
    this.edits++;
    this.journal.remember(state);
    if (state.status !== "deleted") this.changed.add(state);
  }

  /** What is learned after a write may be that write's doing. A streamed object is read again instead of being kept. */
  noteNews(state: State): void {
    if (!state.isWeak && this.journal.hasWritten) this.journal.remember(state);
  }

  noteLost(state: State, key: string): void {
    entryOf(this.lost, state, () => new Set()).add(key);
  }

  /** An assignment makes up for a change to the same attribute that was lost. */
  noteAssigned(state: State, key: string): void {
    const keys = this.lost.size > 0 ? this.lost.get(state) : undefined;
    if (keys?.delete(key) === true && keys.size === 0) this.lost.delete(state);
  }

  /** Takes in an object that now has a row. */
  register(state: State, identity: unknown, isWeak: boolean): void {
    state.status = "persistent";
    state.workspace = this;
    state.identity = identity;
    state.isWeak = isWeak;
    this.identityMap.add(state);
  }

  /** Takes in an object that was made from a row, which a statement of this time gave without the attributes `missing`. */
  registerLoaded(state: State, identity: unknown, isWeak: boolean, asOf: number, missing: readonly string[]): void {
    state.readAt = asOf;
    this.register(state, identity, isWeak);
    if (this.#mayBeTorn(state)) this.doubts.aboutValues(state);
    if (missing.length === 0) return;
    state.missing = missing;
    this.incomplete.push(state);
  }

  /** The next flush deletes the object's row, with all that cascades from it. */
  markDeleted(state: State, isPermanent = false): void {
    if (state.status === "deleted") return;
    this.edits++;
    this.journal.remember(state);
    this.doomed.add(state);
    if (isPermanent) this.purged.add(state);
  }

  /** Calls off the deletion of an object. */
  spare(state: State): void {
    if (this.doomed.size > 0 && this.doomed.delete(state)) this.purged.delete(state);
  }

  /** Starts or stops taking `add()` of an object that is here already as calling off its deletion. */
  allowSparing(allows: boolean): void {
    this.spared = allows ? new Set() : undefined;
  }

  /** From here on, a change belongs to the next flush. */
  clearChanges(): void {
    this.changed.clear();
    this.doomed.clear();
    this.purged.clear();
    this.lost.clear();
    this.strays.byReference.clear();
  }

  /** Takes an object out of the session's lists. */
  drop(state: State): void {
    this.identityMap.remove(state);
    this.changed.delete(state);
    this.spare(state);
    this.doubts.values.delete(state);
  }

  release(state: State): void {
    state.workspace = undefined;
    state.siblings = undefined;
    if (state.status !== "deleted") state.status = state.status === "persistent" ? "detached" : "transient";
  }

  /** An object whose loading failed halfway must not be found by the next call. */
  takeIncomplete(): State[] {
    return this.incomplete.splice(0).filter(({ missing, workspace }) => missing !== undefined && workspace === this);
  }

  /** Lets go of all objects. A relationship that is in doubt is no longer loaded. */
  releaseAll(): void {
    this.doubts.unloadRelated();
    this.journal.clear();
    this.identityMap.clear((state) => this.release(state));
  }
}
