/// <reference lib="esnext.disposable" preserve="true" />
import type { Batch, Executor } from "../../types/executor.ts";
import type { DatabaseError } from "../errors.ts";
import type { BatchOnlyDialect, Dialect } from "./dialect.ts";
import type { RetryOptions } from "./retry.ts";
import type { EngineTracer } from "./tracer.ts";
import type { IsolationLevel, Settings, SettingsLike, TransactionOptions } from "./transaction-sql.ts";

export interface EngineOptions<D extends Dialect = never> {
  /** Logs each statement, to the console or to the given function. */
  readonly echo?: boolean | ((line: string) => void) | undefined;
  /** Shows bound values in errors and in the echo. They may be secrets, so by default they are left out. */
  readonly revealValues?: boolean | undefined;
  /** How many compiled statements to keep: 1,000 by default, 0 for none. */
  readonly cacheSize?: number | undefined;
  /**
   * Milliseconds to wait for a connection from the pool (30,000 by default), or for a turn on one whose holder is
   * doing nothing with it (5,000 by default).
   */
  readonly acquireTimeout?: number | undefined;
  /** Servers that answer the engine's plain reads, in turn. Writes, locks, SQL text and transactions never go there. */
  readonly replicas?: readonly D[] | undefined;
  /** More servers that take writes, such as the other nodes of a cluster. The next is used when one cannot be reached. */
  readonly failover?: readonly D[] | undefined;
  /** `openTelemetry()` from "aludel/opentelemetry". */
  readonly tracer?: EngineTracer | undefined;
}

export interface ExecuteEvent {
  readonly sql: string;
  readonly params: readonly unknown[];
}

export interface EngineEvents {
  /** A physical connection is used for the first time. Statements run here take effect before any other on it. */
  connect: (connection: Executor<Dialect>) => unknown;
  beforeExecute: (event: ExecuteEvent) => void;
  /** `duration` is in milliseconds. */
  afterExecute: (event: ExecuteEvent & { readonly rowCount: number; readonly duration: number }) => void;
  error: (error: DatabaseError) => void;
}

/** Something on which a unit of work can run: an engine, a connection or a transaction. */
export interface Transactional<D extends Dialect = Dialect> extends Executor<D> {
  /**
   * Runs `work` in a transaction, which commits if it returns and rolls back if it throws. Inside another transaction
   * it is a savepoint. Use `tx` inside: other calls on this object wait until `work` is done.
   */
  transaction<T, S extends SettingsLike<S> = Settings>(
    work: (tx: Transaction<D>) => Promise<T> | T,
    options?: TransactionOptions<S> & RetryOptions,
  ): Promise<T>;
  /**
   * Runs the statements in order: all of them, or none. Each result is the rows of a query or of RETURNING, or else what
   * `execute()` gives.
   */
  readonly batch: Batch;
}

/** A point that a transaction can go back to. Disposing of it without `release()` rolls back to it. */
export interface Savepoint extends AsyncDisposable {
  /** Keeps what was done since the savepoint. */
  release(): Promise<void>;
  rollback(): Promise<void>;
}

export interface Transaction<D extends Dialect = Dialect> extends Transactional<D> {
  savepoint(): Promise<Savepoint>;
}

/** One connection. Its first statement begins a transaction, which lasts until `commit()` or `rollback()`. */
export interface Connection<D extends Dialect = Dialect> extends Transaction<D>, AsyncDisposable {
  readonly inTransaction: boolean;
  commit(): Promise<void>;
  rollback(): Promise<void>;
  /** Rolls back what was not committed and gives the connection back. */
  release(): Promise<void>;
}

export interface ConnectOptions<S = Settings> extends Omit<TransactionOptions<S>, "isolation"> {
  /** With `"autocommit"`, no transaction is begun and each statement takes effect at once. */
  readonly isolation?: IsolationLevel | "autocommit" | undefined;
}

/** An engine, or a way of using one that shares its connections, cache and listeners. */
export interface EngineView<D extends Dialect = Dialect> extends Transactional<D> {
  connect<S extends SettingsLike<S> = Settings>(options?: ConnectOptions<S>): Promise<Connection<D>>;
  /** The same, but never reading from a replica. */
  readonly primary: EngineView<D>;
  /** The same, with every table that names no schema taken from this one. It costs little, so call it for each request. */
  inSchema(name: string): EngineView<D>;
}

/** A pool of connections to one database. A statement run on the engine itself commits at once. */
export interface Engine<D extends Dialect = Dialect> extends EngineView<D>, AsyncDisposable {
  /** Returns a function that removes the listener. */
  on<Name extends keyof EngineEvents>(event: Name, listener: EngineEvents[Name]): () => void;
  /** Waits for running work, then closes the connections. A pool that you supplied stays open. */
  close(): Promise<void>;
}

/** A view of an engine whose database keeps no transaction open between calls, such as D1. */
export interface BatchOnlyView<D extends Dialect> extends EngineView<D> {
  transaction<T, S extends SettingsLike<S> = Settings>(
    this: "This database has no interactive transactions; use batch(), or a session's commit()",
    work: (tx: Transaction<D>) => Promise<T> | T,
    options?: TransactionOptions<S> & RetryOptions,
  ): Promise<T>;
  readonly primary: BatchOnlyView<D>;
  inSchema(name: string): BatchOnlyView<D>;
}

/** An engine on such a database. Calling its `transaction()` does not compile. */
export interface BatchOnlyEngine<D extends Dialect = BatchOnlyDialect>
  extends BatchOnlyView<D>, Omit<Engine<D>, keyof EngineView> {}
