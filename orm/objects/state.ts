import { describeValue, UsageError } from "../../lib/errors.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Junction, Link } from "../mapping/link.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { Snapshot } from "../session/snapshot.ts";
import type { Workspace } from "../session/workspace.ts";
import type { Members } from "./members.ts";

export type Status = "transient" | "pending" | "persistent" | "deleted" | "detached";

export type Values = Record<string, unknown>;

/** The objects that came into and left a relationship since the last flush. */
export interface Delta {
  readonly added: Set<State>;
  readonly removed: Set<State>;
  /** It was assigned while not loaded, so the flush must find out who left. */
  isReplaced: boolean;
}

/** An owner that holds an object in a relationship which the object's own keys do not show. */
export type Holder = readonly [owner: State, relationship: Relationship];

/** All that the ORM knows of one object. Most objects are only read, so what changes need is made on demand. */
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
  /** For each attribute and link that changed since the last flush, what it was. */
  original: Map<string | Link, unknown> | undefined = undefined;
  /** A junction's rows are counted on the object at its first end. */
  deltas: Map<Relationship | Junction, Delta> | undefined = undefined;
  /** By link slot: the parent, `null` for none, `undefined` if not known. */
  parents: (State | null | undefined)[] | undefined = undefined;
  /** By relationship slot: the loaded members. */
  related: (Members | undefined)[] | undefined = undefined;
  holders: Holder[] | undefined = undefined;
  /** The objects of the result that it last came in. What one of them awaits is loaded for all. */
  siblings: readonly State[] | undefined = undefined;
  /** Relationships that a query said must not be loaded by awaiting them. */
  raising: readonly Relationship[] | undefined = undefined;
  /** Attributes that its row did not have, and that are loaded before the object is handed out. */
  missing: readonly string[] | undefined = undefined;
  /** The attributes that its constructor was given. */
  given: readonly string[] | undefined = undefined;
  /** What it was in each transaction or savepoint that has changed it: the first of a list that `Frame` keeps. */
  snapshot: Snapshot | undefined = undefined;
  /** Its place among the session's changed objects, if it is there. */
  changedAt = 0;
  /** How many statements of unknown effect the session had run when it was loaded. */
  loadedAt = 0;
  /** The session keeps it only as long as something else does. */
  isWeak = false;

  constructor(mapper: Mapper, values: Values) {
    this.mapper = mapper;
    this.values = values;
  }

  get isNew(): boolean {
    return this.status === "transient" || this.status === "pending";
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

  /** An attribute's value in the database. */
  storedValue(key: string): unknown {
    return this.original?.has(key) === true ? this.original.get(key) : this.currentValue(key);
  }

  /** Must be called before any change to the object or its relationships. */
  willChange(): void {
    this.workspace?.noteChange(this);
  }

  /** Notes what an attribute or link was before its first change. */
  noteOriginal(what: string | Link, value: unknown): void {
    const original = (this.original ??= new Map());
    if (!original.has(what)) original.set(what, value);
  }

  setKnownParent({ slot }: Link, parent: State | null | undefined): void {
    // An empty array would grow to room for seventeen.
    (this.parents ??= new Array<State | null | undefined>(slot + 1))[slot] = parent;
  }

  deltaOf(what: Relationship | Junction): Delta {
    const deltas = (this.deltas ??= new Map<Relationship | Junction, Delta>());
    let delta = deltas.get(what);
    if (delta === undefined) deltas.set(what, (delta = { added: new Set(), removed: new Set(), isReplaced: false }));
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
