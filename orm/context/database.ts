import { CommitUnknownError, UsageError } from "../../lib/errors.ts";
import {
  checkInteractive,
  makingRoom,
  type BatchItem,
  transactionOptions,
  type Caller,
  type Cancellation,
  type ConnectionHandle,
  type Dialect,
  type EngineView,
  type EngineViewHandle,
  type Handle,
  type LinkExecutor,
  type RunOptions,
  type Savepoint,
  type Span,
  type Transactional,
  type TransactionOptions,
} from "../../lib/for-orm/runtime.ts";
import { StatementBuilder, type SelectNode } from "../../lib/for-orm/sql.ts";
import type { Result } from "../../types/executor.ts";
import type { Values } from "../rows/state.ts";

/** One level of the session's transaction in the database. */
type Level = Pick<Savepoint, "release" | "rollback">;

/**
 * A session's way to its database. On an engine it holds a connection only from its first write to the commit. On a
 * connection or transaction that the user holds, its transaction is a savepoint.
 */
export class Database implements Caller {
  readonly dialect: Dialect;
  readonly streams = new Set<() => Promise<void>>();
  /** Whether any of the session's work has been committed, or may have been. */
  hasCommitted = false;
  /** Options of a transaction are about reads too, so with any, reads must be in it. */
  readonly wantsTransaction: boolean;
  /** Of the call that has the session's turn. It covers the flush before a query, and the wait for a connection. */
  cancellation: Cancellation | undefined;
  /** It is given an engine, and so begins and ends its own transactions. */
  readonly ownsTransactions: boolean;
  #bind: Transactional;
  #usesReplicas: boolean;
  readonly #options: TransactionOptions;
  readonly #params: object | undefined;
  #connection: ConnectionHandle | undefined;
  #levels: Level[] = [];

  constructor(bind: Transactional, options: TransactionOptions, params: object | undefined) {
    if (typeof (bind as Partial<Transactional> | undefined)?.transaction !== "function") {
      throw new UsageError("A session takes an engine, a connection or a transaction");
    }
    this.dialect = bind.dialect;
    this.#bind = bind;
    this.#options = transactionOptions(options);
    this.wantsTransaction = Object.keys(this.#options).length > 0;
    this.#params = params;
    this.ownsTransactions = "connect" in bind;
    this.#usesReplicas = "primary" in bind && bind.primary !== bind;
    if (this.wantsTransaction && !this.ownsTransactions)
      throw new UsageError(
        "A session inside a connection or transaction cannot have its own isolation, readOnly or settings",
      );
  }

  /** 0 outside a transaction, 1 inside, and one more for each savepoint. */
  get depth(): number {
    return this.#levels.length;
  }

  get #executor(): LinkExecutor {
    return (this.#connection ?? this.#bind) as unknown as LinkExecutor;
  }

  spanOfFlush(): Span | undefined {
    const { runtime } = this.#executor;
    return runtime.tracer?.flush(runtime);
  }

  /** A replica may lag, so a session that sets out to write reads from the primary for the rest of its life. */
  leaveReplicas(): void {
    if (this.#usesReplicas) this.#bind = (this.#bind as EngineView).primary;
    this.#usesReplicas = false;
  }

  /** Whether a plain read may now go to a replica. */
  get readsReplicas(): boolean {
    return this.#usesReplicas && !this.wantsTransaction;
  }

  /** Whether a plain read may now be of an older snapshot than a write or a locking read would see. */
  get readsSnapshot(): boolean {
    return this.dialect.plainReadsLag === true && (this.depth > 0 || this.wantsTransaction || !this.ownsTransactions);
  }

  /** Whether a statement that is given `params` has all of these parameters. */
  hasParams(names: Iterable<string>, params: unknown): boolean {
    const all = (this.#withParams(params) ?? {}) as Record<string, unknown>;
    return [...names].every((name) => all[name] !== undefined);
  }

  #withParams(params: unknown): unknown {
    return this.#params === undefined ? params : { ...this.#params, ...(params as object | undefined) };
  }

  async run(
    statement: unknown,
    options: RunOptions = {},
    many?: readonly unknown[],
    executor?: LinkExecutor,
  ): Promise<Result> {
    if (this.wantsTransaction) await this.begin();
    const sets = many?.map((params) => this.#withParams(params));
    const { params, cancellation = this.cancellation } = options;
    const own = { ...options, params: this.#withParams(params), cancellation, caller: this };
    return await (executor ?? this.#executor).run(statement, own, sets);
  }

  /** The query, made to see the latest rows where a plain one would see a snapshot. */
  latest(query: SelectNode): SelectNode {
    return this.readsSnapshot ? { ...query, lock: { strength: "update", ifLocked: undefined, of: [] } } : query;
  }

  /** The rows of one of the session's own queries, from the primary. */
  async read(query: SelectNode, options?: RunOptions): Promise<Values[]> {
    const primary = this.readsReplicas ? ((this.#bind as EngineView).primary as unknown as LinkExecutor) : undefined;
    return (await this.run(new StatementBuilder(query), options, undefined, primary)).rows as Values[];
  }

  batches(statement: unknown, options: RunOptions, size: number): AsyncGenerator<unknown[]> {
    return this.#executor.batches(
      statement,
      { ...options, params: this.#withParams(options.params), caller: this },
      size,
    );
  }

  /** Commits the statements as one, on a database that has no transactions. */
  async commitBatch(items: readonly BatchItem[]): Promise<Result[]> {
    const { cancellation } = this;
    const own = items.map((item) => ({ ...item, params: this.#withParams(item.params) }));
    try {
      const results = await this.#executor.runTogether(own, { cancellation, caller: this });
      this.hasCommitted = true;
      return results;
    } catch (error) {
      this.hasCommitted ||= error instanceof CommitUnknownError;
      throw error;
    }
  }

  #savepoint(): Promise<Savepoint> {
    return ((this.#connection ?? this.#bind) as unknown as Handle).savepointOf(this);
  }

  /** Begins the transaction, unless it is open. */
  async begin(): Promise<void> {
    if (this.depth > 0) return;
    checkInteractive(
      this.dialect,
      "a session's savepoint, options, bulk write or SQL text",
      "Run statements on the engine, or change objects and commit()",
    );
    if (!this.ownsTransactions) return void this.#levels.push(await this.#savepoint());
    this.leaveReplicas();
    const engine = this.#bind as unknown as EngineViewHandle;
    const connection = await makingRoom(engine.connect(this.#options, this.cancellation), this, engine.runtime);
    this.#connection = connection;
    const end = async (commits: boolean): Promise<void> => {
      this.#connection = undefined;
      try {
        if (commits) await connection.commit();
      } finally {
        this.hasCommitted ||= connection.commits > 0;
        await connection.release();
      }
    };
    this.#levels.push({ release: () => end(true), rollback: () => end(false) });
  }

  async savepoint(): Promise<void> {
    await this.begin();
    this.#levels.push(await this.#savepoint());
  }

  /** Ends the level `depth` and those inside it, if they are still open. */
  async end(depth: number, how: keyof Level): Promise<void> {
    await this.#levels.splice(depth - 1)[0]?.[how]();
  }
}
