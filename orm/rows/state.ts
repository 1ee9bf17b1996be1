import { describeValue, UsageError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { NONE } from "../mapping/grouping.ts";
import type { JunctionEnd } from "../mapping/junction.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Reference } from "../mapping/reference.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { Frame } from "./frame.ts";
import type { Members } from "./members.ts";
import type { Snapshot } from "./snapshot.ts";
import type { Unheard } from "./unheard.ts";
import type { Workspace } from "./workspace.ts";

export type Status = "transient" | "pending" | "persistent" | "deleted" | "detached";

export type Values = Record<string, unknown>;

/** The objects that came into and left a relationship since the last flush. */
export interface Delta {
  readonly added: Set<State>;
  readonly removed: Set<State>;
  /** It was assigned while not loaded, so the flush must find out who left. */
  isReplaced: boolean;
  /** Of a collection with a position: the order that members were put in, and those that have been appended since. */
  order?: readonly State[];
  appended?: Set<State> | undefined;
}

/** How an object's parent along a reference has been changed since the last flush. */
export interface Move {
  /** The parent that it had then: `null` for none, `undefined` if that was not in memory. */
  readonly from: State | null | undefined;
  /** The relationship by which it got its present parent, or else: its key was assigned, or the flush did it. */
  readonly by: Relationship | "key" | "flush" | undefined;
}

/** Whether a row of a table between is to pair two objects, and whether one did at the last flush, if that is known. */
export interface Pairing {
  readonly isPaired: boolean;
  readonly wasPaired: boolean | undefined;
  readonly by: Relationship | undefined;
}

/** What few objects ever need. */
/** A relationship that a query has asked for. Only the loader understands the source, which says what to load of its members. */
export interface Promised {
  readonly relationship: Relationship;
  readonly source: object;
  /** The names of all that, to any depth. */
  readonly beneath: string;
}

interface Rare {
  /** Relationships that a query said must not be loaded by awaiting them. */
  raising?: Set<Relationship>;
  /** Of a new object: the relationships that delete orphans which it has been taken out of. */
  left?: Set<Relationship> | undefined;
  /** Attributes that a query has left out. Until one has a value, it is like a deferred one. */
  omitted?: readonly ColumnAttribute[];
  /** The values that the program can change without the object hearing of it. */
  unheard?: Map<unknown, Unheard>;
  /** Values that the program may still hold, and that a load or a rollback has replaced. */
  displaced?: WeakSet<object>;
  /** Of an expunged object: the transaction or savepoint that gave it its row or its version. */
  writtenIn?: Frame;
  /** The program has called expire() on it. */
  isExpired?: boolean;
  /** A flush has turned its delete into a soft one. */
  wasSoftened?: boolean;
  /** The session in which its row went, though the program did not delete it. */
  vanishedFrom?: Workspace | undefined;
}

/**
 * All that the ORM knows of one object's row: its values, when they were read, and what the program has changed since.
 * Most objects are only read, so what changes need is made on demand. Only the files of this folder write these fields.
 */
export class State {
  readonly mapper: Mapper;
  /** The object behind the proxy: writing here is not a change. */
  readonly values: Values;
  /** The proxy that users hold. */
  object!: object;
  status: Status = "transient";
  workspace: Workspace | undefined = undefined;
  /** Its key in the identity map, once it has a row. */
  identity: unknown = undefined;
  /** By the session's clock: when a statement last told it something new. */
  readAt = 0;
  /** The transaction that has locked its row, on a database whose plain reads can lag behind that. */
  lockedIn = 0;
  /** For each attribute that changed since the last flush, the value that the database has. */
  original: Map<string, unknown> | undefined = undefined;
  /** By reference slot. */
  moves: (Move | undefined)[] | undefined = undefined;
  deltas: Map<Relationship, Delta> | undefined = undefined;
  /** By its own end of the table between. The object at the other end has the same. */
  pairings: Map<JunctionEnd, Map<State, Pairing>> | undefined = undefined;
  /** By reference slot: the parent, `null` for none, `undefined` if not known. */
  parents: (State | null | undefined)[] | undefined = undefined;
  /** By relationship slot: the loaded members. */
  related: (Members | undefined)[] | undefined = undefined;
  /** The owners that have held it, and may still, in relationships which its own keys do not show. */
  holders: Map<Relationship, Set<State>> | undefined = undefined;
  /** The objects of the result that it last came in. What one of them awaits is loaded for all. */
  siblings: readonly State[] | undefined = undefined;
  /** What queries have asked to load with it, and so have typed as loaded. Objects of one query share the list. */
  promises: readonly Promised[] = NONE;
  /** Attributes that its row did not have, and that are loaded before the object is handed out. */
  missing: readonly string[] | undefined = undefined;
  /** Of a new object: the attributes that it was given, by its constructor or as the value that they had already. */
  given: readonly string[] | undefined = undefined;
  /** What it was in each transaction or savepoint that has changed it: the first of a list that `Frame` keeps. */
  snapshot: Snapshot | undefined = undefined;
  /** Its place among the session's changed objects, if it is there. */
  changedAt = 0;
  /** The session keeps it only as long as something else does. */
  isWeak = false;
  rare: Rare | undefined = undefined;

  constructor(mapper: Mapper, values: Values) {
    this.mapper = mapper;
    this.values = values;
  }

  get isNew(): boolean {
    return this.status === "transient" || this.status === "pending";
  }

  /** Whether anything has been assigned since the last flush, even if it has been put back. */
  get isTouched(): boolean {
    return (this.original ?? this.moves ?? this.deltas ?? this.pairings) !== undefined;
  }

  /** An attribute's value, or `undefined` if it is deferred and not loaded. */
  currentValue(key: string): unknown {
    return Object.hasOwn(this.values, key) ? this.values[key] : undefined;
  }

  /** `currentValue`, quicker for a caller that has the attribute. */
  valueOfAttribute({ key, isDeferred }: ColumnAttribute): unknown {
    return isDeferred ? this.currentValue(key) : this.values[key];
  }

  /** The values of all attributes, in a plain record. */
  allValues(): Values {
    const { pick, deferred } = this.mapper.routines;
    const values = pick(this.values);
    for (const { key } of deferred) values[key] = this.currentValue(key);
    return values;
  }

  /** The attributes that it has values for. */
  loadedKeys(): string[] {
    return [...this.mapper.layout.attributes.values()]
      .filter((attribute) => !this.isLazy(attribute) || this.currentValue(attribute.key) !== undefined)
      .map(({ key }) => key);
  }

  /** The attributes that may have no value, because they are deferred or a query has left them out. */
  get lazyAttributes(): readonly ColumnAttribute[] {
    const { deferred } = this.mapper.routines;
    return this.rare?.omitted === undefined ? deferred : [...deferred, ...this.rare.omitted];
  }

  isLazy(attribute: ColumnAttribute): boolean {
    return attribute.isDeferred || this.rare?.omitted?.includes(attribute) === true;
  }

  /** An attribute's value in the database. */
  storedValue(key: string): unknown {
    return this.original?.has(key) === true ? this.original.get(key) : this.currentValue(key);
  }

  /** Must be called before the program changes the object or its relationships. */
  willChange(): void {
    this.workspace?.noteChange(this);
  }

  /** Must be called before news from the database changes them. */
  willLearn(): void {
    this.workspace?.noteNews(this);
  }

  /** Notes an assignment that no flush can write if the row has gone unasked. */
  noteEdit(key: string): void {
    if (this.status === "deleted") this.rare?.vanishedFrom?.noteLost(this, key);
  }

  /** Notes that a new object was assigned this attribute, whatever the value. */
  noteGiven(key: string): void {
    if (this.isNew && this.given?.includes(key) === false) this.given = [...this.given, key];
  }

  noteSoftened(): void {
    (this.rare ??= {}).wasSoftened = true;
  }

  noteSiblings(siblings: readonly State[]): void {
    this.siblings = siblings;
  }

  promisesFor(relationship: Relationship): readonly Promised[] {
    return this.promises.length === 0 ? NONE : this.promises.filter((each) => each.relationship === relationship);
  }

  notePromises(promises: readonly Promised[]): void {
    const earlier = this.promises;
    if (earlier.length === 0) return void (this.promises = promises);
    const isRenewed = ({ relationship, beneath }: Promised): boolean =>
      promises.some((each) => each.relationship === relationship && each.beneath === beneath);
    this.promises = earlier.every(isRenewed) ? promises : [...earlier.filter((each) => !isRenewed(each)), ...promises];
  }

  noteRaising(relationship: Relationship): void {
    ((this.rare ??= {}).raising ??= new Set()).add(relationship);
  }

  /** Forgets what has changed since the last flush, as one does that is about to write it. */
  clearChanges(): void {
    this.original = this.moves = this.deltas = this.pairings = undefined;
    if (this.rare !== undefined) this.rare.left = undefined;
  }

  setKnownParent({ slot }: Reference, parent: State | null | undefined): void {
    // An empty array would grow to room for seventeen.
    (this.parents ??= new Array<State | null | undefined>(slot + 1))[slot] = parent;
  }

  deltaOf(relationship: Relationship): Delta {
    const deltas = (this.deltas ??= new Map<Relationship, Delta>());
    let delta = deltas.get(relationship);
    if (delta === undefined)
      deltas.set(relationship, (delta = { added: new Set(), removed: new Set(), isReplaced: false }));
    return delta;
  }

  /** Tells the observers of its class what came into an attribute and what left it. `undefined` is nothing. */
  notify(key: string, came: unknown, left: unknown): void {
    for (let mapper: Mapper | undefined = this.mapper; mapper !== undefined; mapper = mapper.parent) {
      if (mapper.observers.size === 0) continue;
      const [added, removed] = [came === undefined ? [] : [came], left === undefined ? [] : [left]];
      for (const observer of mapper.observers) observer({ object: this.object, key, added, removed });
    }
  }

  /** What messages call the object. Its key is left out: it may be a secret. */
  get label(): string {
    return `${this.isNew ? "a new" : `a ${this.status}`} ${this.mapper.name}`;
  }
}

/**
 * An object is a proxy whose handler is its state, and the handler answers `PROBE in object` by leaving itself here.
 * A WeakMap or a hidden property would cost more to set up for each object than the rest of loading it.
 */
export const PROBE = Symbol("state");
export const probe: { state: State | undefined } = { state: undefined };

export function findState(object: unknown): State | undefined {
  if (typeof object !== "object" || object === null || !(PROBE in object)) return undefined;
  const { state } = probe;
  probe.state = undefined;
  return state;
}

export function stateOf(object: unknown, subject = "This"): State {
  const state = findState(object);
  if (state === undefined)
    throw new UsageError(`${subject} takes an object of a mapped class, got ${describeValue(object)}`);
  return state;
}

export function stateOfClass(object: unknown, mapper: Mapper, subject: string): State {
  const state = findState(object);
  if (state?.mapper.isA(mapper) === true) return state;
  throw new UsageError(
    `${subject} takes ${mapper.anObject}, got ${state === undefined ? describeValue(object) : state.mapper.anObject}`,
  );
}
