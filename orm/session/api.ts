/// <reference lib="esnext.disposable" preserve="true" />
import type { Dialect, Savepoint, Settings, TransactionOptions } from "../../lib/for-orm/runtime.ts";
import type { ExecuteOptions, Executor } from "../../types/executor.ts";
import type { Entity, KeyedInit } from "../../types/orm/attributes.ts";
import type { EntityConstructor, PrimaryKey, UnknownClass } from "../../types/orm/patch.ts";
import type { AnyMapping, AttributesOf, ModelOf } from "../../types/orm/relationship.ts";
import type { FetchedRow, KeyOfClass, ObjectsOf } from "../../types/orm/session.ts";
import type { InstanceOf, Selectable, Selected, Source } from "../../types/source.ts";

/** With `isolation`, `readOnly` or `settings`, the transaction begins at the first statement; otherwise at the first that writes or locks. */
export interface SessionOptions<S = Settings, P = Readonly<Record<string, unknown>>> extends TransactionOptions<S> {
  /** Flushes before each query, so that it sees the session's changes. True by default. */
  readonly autoflush?: boolean | undefined;
  /** Parameters for every statement, such as the tenant of a default filter. */
  readonly params?: P | undefined;
}

export interface LockOption {
  /** Locks the object's row until the transaction ends, and reads it as it is then. */
  readonly lock?: "update" | "share" | undefined;
}

export interface DeleteOptions {
  /** Takes the rows away even if their class has `softDelete`. */
  readonly permanently?: boolean | undefined;
}

/** What the program has done since the last flush. Cascades and orphans are not among it: the flush decides those. */
export interface SessionChanges {
  readonly new: Entity[];
  readonly changed: Entity[];
  readonly deleted: Entity[];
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
    options?: ExecuteOptions & LockOption,
  ): Promise<Selected<C>["row"] | null>;
  /** The same for any class at all, whose key can only be checked when this runs. */
  get<C extends UnknownClass>(
    of: C,
    key: NonNullable<unknown>,
    options?: ExecuteOptions & LockOption,
  ): Promise<InstanceType<C> | null>;
  /** The same, in code that is generic over classes. */
  get<C extends EntityConstructor>(
    of: C,
    key: PrimaryKey<C>,
    options?: ExecuteOptions & LockOption,
  ): Promise<InstanceType<C> | null>;
  /** Objects for rows that were fetched without the session, by the keys of their columns. What a row lacks is loaded. */
  fromRows<const Selection extends AnyMapping | Record<string, AnyMapping>, R extends FetchedRow<Selection>>(
    selection: Selection,
    rows: readonly R[],
  ): Promise<ObjectsOf<Selection, R>[]>;
  /** Takes in new or detached objects, and those that cascade from them. */
  add(objects: Entity | Iterable<Entity>): void;
  /** Marks objects for the next flush to delete. */
  delete(objects: Entity | Iterable<Entity>, options?: DeleteOptions): void;
  /** Undoes a soft delete, for the object and for all that it cascaded to. The next flush writes that. */
  restore(object: Entity): Promise<void>;
  /** Lets go of objects. They keep their values. */
  expunge(objects: Entity | Iterable<Entity>): void;
  /** Copies an object from elsewhere onto this session's object for its row, or a new one, and returns that. */
  merge<T extends Entity>(object: T): Promise<T>;
  /** The same for a primary key and some values. */
  merge<C extends AnyMapping & EntityConstructor>(
    of: C,
    values: NoInfer<KeyedInit<ModelOf<C>, AttributesOf<C>>>,
  ): Promise<InstanceType<C>>;
  /** Reads the object and its loaded relationships again, dropping the pending changes of its own columns. */
  refresh(object: Entity, options?: LockOption): Promise<void>;
  /**
   * Takes objects, or all, to be out of date. Their collections and deferred columns must be awaited again, and the
   * session's next call reads their other columns again. Pending changes stay.
   */
  expire(objects?: Entity | Iterable<Entity>): void;
  /** The objects that are new, changed and deleted. It never sends a statement. */
  changes(): SessionChanges;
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
