import type { Dialect } from "../../lib/dialect.ts";
import type { EngineView, Savepoint, Transaction, Transactional } from "../../lib/engine/api.ts";
import type { Cancellation } from "../../lib/engine/cancellation.ts";
import type { ConnectionHandle } from "../../lib/engine/connection.ts";
import type { TransactionOptions } from "../../lib/engine/driver.ts";
import type { EngineViewHandle } from "../../lib/engine/engine-view.ts";
import type { RunOptions } from "../../lib/engine/executor.ts";
import type { LinkExecutor } from "../../lib/engine/link-executor.ts";
import { transactionOptions } from "../../lib/engine/options.ts";
import type { Span } from "../../lib/engine/tracer.ts";
import { UsageError } from "../../lib/errors.ts";
import type { Result } from "../../types/executor.ts";

/** One level of the session's transaction in the database. */
type Level = Pick<Savepoint, "release" | "rollback">;

/**
 * A session's way to its database. On an engine it holds a connection only from its first write to the commit. On a
 * connection or transaction that the user holds, its transaction is a savepoint.
 */
export class Database {
  readonly dialect: Dialect;
  /** Rises with each statement whose effect on rows the session cannot follow. */
  blindWrites = 0;
  /** Whether any of the session's work has been committed, or may have been. */
  hasCommitted = false;
  /** Options of a transaction are about reads too, so with any, reads must be in it. */
  readonly wantsTransaction: boolean;
  /** Of the call that has the session's turn. It covers the flush before a query, and the wait for a connection. */
  cancellation: Cancellation | undefined;
  #bind: Transactional;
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
    if (this.wantsTransaction && !("connect" in bind))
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
    if ("primary" in this.#bind) this.#bind = (this.#bind as EngineView).primary;
  }

  #withParams(params: unknown): unknown {
    return this.#params === undefined ? params : { ...this.#params, ...(params as object | undefined) };
  }

  async run(statement: unknown, options: RunOptions = {}, many?: readonly unknown[]): Promise<Result> {
    if (this.wantsTransaction) await this.begin();
    const sets = many?.map((params) => this.#withParams(params));
    const { params, cancellation = this.cancellation } = options;
    return await this.#executor.run(statement, { ...options, params: this.#withParams(params), cancellation }, sets);
  }

  batches(statement: unknown, options: RunOptions, size: number): AsyncGenerator<unknown[]> {
    return this.#executor.batches(statement, { ...options, params: this.#withParams(options.params) }, size);
  }

  /** Begins the transaction, unless it is open. */
  async begin(): Promise<void> {
    if (this.depth > 0) return;
    if (!("connect" in this.#bind)) return void this.#levels.push(await (this.#bind as Transaction).savepoint());
    this.leaveReplicas();
    const connection = (this.#connection = await (this.#bind as unknown as EngineViewHandle).connect(
      this.#options,
      this.cancellation,
    ));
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
    this.#levels.push(await (this.#connection ?? (this.#bind as Transaction)).savepoint());
  }

  /** Ends the level `depth` and those inside it, if they are still open. */
  async end(depth: number, how: keyof Level): Promise<void> {
    await this.#levels.splice(depth - 1)[0]?.[how]();
  }
}
