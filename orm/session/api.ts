/// <reference lib="esnext.disposable" preserve="true" />
import type { Dialect, Savepoint, TransactionOptions } from "../../lib/for-orm/runtime.ts";
import type { ExecuteOptions, Executor } from "../../types/executor.ts";
import type { Entity } from "../../types/orm/attributes.ts";
import type { AnyMapping } from "../../types/orm/relationship.ts";
import type { FetchedRow, KeyOfClass, ObjectsOf } from "../../types/orm/session.ts";
import type { InstanceOf, Selectable, Selected, Source } from "../../types/source.ts";

/** With `isolation`, `readOnly` or `settings`, the transaction begins at the first statement; otherwise at the first that writes or locks. */
export interface SessionOptions extends TransactionOptions {
  /** Flushes before each query, so that it sees the session's changes. True by default. */
  readonly autoflush?: boolean | undefined;
  /** Parameters for every statement, such as the tenant of a default filter. */
  readonly params?: Readonly<Record<string, unknown>> | undefined;
}

export interface SessionEvent<D extends Dialect = Dialect> {
  readonly session: SessionApi<D>;
}

export interface ObjectEvent<T = Entity, D extends Dialect = Dialect> extends SessionEvent<D> {
  readonly object: T;
}

/** Attaching is synchronous, so its listeners cannot be awaited. Those of every other event are. */
type Returns<Name> = Name extends "beforeAttach" | "afterAttach"
  ? { readonly then?: undefined } | string | number | boolean | void
  : unknown;

type SessionEventName = `${"before" | "after"}${"Flush" | "Commit" | "Rollback"}`;
type ObjectEventName = `${"before" | "after"}${"Attach" | "Insert" | "Update" | "Delete"}` | "load";

/** Each `on()` returns a function that removes the listener. */
export interface Listenable<D extends Dialect> {
  on(event: SessionEventName, listener: (event: SessionEvent<D>) => unknown): () => void;
  on<Name extends ObjectEventName>(event: Name, listener: (event: ObjectEvent<Entity, D>) => Returns<Name>): () => void;
  /** For the objects of one class and its subclasses. */
  on<Name extends ObjectEventName, C extends AnyMapping>(
    event: Name,
    of: C,
    listener: (event: ObjectEvent<InstanceOf<C>, D>) => Returns<Name>,
  ): () => void;
}

export interface SessionApi<D extends Dialect = Dialect> extends Executor<D>, Listenable<D>, AsyncDisposable {
  /** The object with this primary key, from the identity map if it is there, or null. */
  get<C extends AnyMapping & Selectable>(
    of: C,
    key: KeyOfClass<C>,
    options?: ExecuteOptions,
  ): Promise<Selected<C>["row"] | null>;
  /** Objects for rows that were fetched without the session, by the keys of their columns. What a row lacks is loaded. */
  fromRows<const Selection extends AnyMapping | Record<string, AnyMapping>, R extends FetchedRow<Selection>>(
    selection: Selection,
    rows: readonly R[],
  ): Promise<ObjectsOf<Selection, R>[]>;
  /** Takes in new or detached objects, and those that cascade from them. */
  add(objects: Entity | Iterable<Entity>): void;
  /** Marks objects for the next flush to delete. */
  delete(objects: Entity | Iterable<Entity>): void;
  /** Lets go of objects. They keep their values. */
  expunge(objects: Entity | Iterable<Entity>): void;
  /** Copies an object from elsewhere onto this session's object for its row, or a new one, and returns that. */
  merge<T extends Entity>(object: T): Promise<T>;
  /** Reads the object and its loaded relationships again, dropping the pending changes of its own columns. */
  refresh(object: Entity): Promise<void>;
  /**
   * Reads again whatever is loaded that depends on these tables or classes, after SQL text or a trigger has changed their
   * rows. Pending changes stay.
   */
  reread(...changed: Source[]): Promise<void>;
  has(object: Entity): boolean;
  /** Whether the object differs from what was last loaded or flushed. It never sends a statement. */
  isModified(object: Entity): boolean;
  /** Writes the pending changes, inside the transaction. */
  flush(): Promise<void>;
  commit(): Promise<void>;
  /** Undoes the transaction, in the database and in the objects. */
  rollback(): Promise<void>;
  /** Flushes, and marks a point that the database and the objects can go back to. */
  savepoint(): Promise<Savepoint>;
  /** Rolls back what was not committed and detaches every object. */
  close(): Promise<void>;
}
