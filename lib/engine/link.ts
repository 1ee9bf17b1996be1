import type { Result } from "../../types/executor.ts";
import type { RawResult } from "../compiler/plan.ts";
import type { Bound } from "../compiler/planner.ts";
import {
  CommitUnknownError,
  ConnectionLostError,
  DatabaseError,
  DeadlockError,
  messageOf,
  SerializationError,
  UsageError,
} from "../errors.ts";
import type { TableInfo } from "../schema/table-info.ts";
import { oneOf } from "../sql/operand.ts";
import type { Cancellation } from "./cancellation.ts";
import { Channel, type Undone } from "./channel.ts";
import {
  ISOLATION_LEVELS,
  textRequest,
  type DriverConnection,
  type MaybePromise,
  type Request,
  type TransactionOptions,
} from "./driver.ts";
import { OpenCursor } from "./open-cursor.ts";
import type { Runtime } from "./runtime.ts";

/** What a call needs besides its statements. */
export interface Call {
  readonly cancellation: Cancellation | undefined;
  /** Handed to the readers of the rows. */
  readonly context: unknown;
}

/** A connection that is checked out, with the state of its transaction and its cursors. Its callers take turns. */
export class Link {
  readonly channel: Channel;
  readonly #runtime: Runtime;
  /** 0 outside a transaction, 1 inside, and one more for each savepoint. */
  depth = 0;
  #options: TransactionOptions = {};
  /** An error that undid more than its own statement. Nothing may run, or commit, until that is rolled back. */
  #doom: { readonly error: unknown; readonly undone: Undone } | undefined;
  readonly #cursors = new Set<OpenCursor>();

  constructor(runtime: Runtime, connection: DriverConnection) {
    this.#runtime = runtime;
    this.channel = new Channel(runtime, connection, (error, undone) => {
      if (this.depth > 0 && undone !== "statement") this.#doom = { error: this.#doom?.error ?? error, undone };
    });
  }

  /** Runs the statements as one: all of them take effect, or none. */
  run(statements: readonly Bound[], call: Call): MaybePromise<Result> {
    if (statements.length !== 1) return this.#runAll(statements, call);
    const { plan, params } = statements[0]!;
    const raw = this.#send(plan, params, call.cancellation);
    if (raw instanceof Promise) return raw.then((settled) => toResult(statements[0]!, settled, call.context));
    return toResult(statements[0]!, raw, call.context);
  }

  async #runAll(statements: readonly Bound[], { cancellation, context }: Call): Promise<Result> {
    const rows: unknown[][] = [];
    let rowCount = 0;
    if (statements.length === 0) return { rows, rowCount, insertedPrimaryKey: undefined };
    await this.atomically(async () => {
      for (const { plan, params } of statements) {
        const raw = await this.#send(plan, params, cancellation);
        rowCount += raw.rowCount;
        rows.push(plan.decode(raw, context));
      }
    });
    return { rows: rows.flat(), rowCount, insertedPrimaryKey: undefined };
  }

  #send(
    request: Request & { table?: TableInfo | undefined },
    params: unknown[],
    cancellation?: Cancellation,
  ): MaybePromise<RawResult> {
    if (this.#doom !== undefined) throw this.#doomed("Nothing more can run in it until it is rolled back");
    const { channel } = this;
    if (this.#cursors.size > 0 && !channel.connection.runsBesideCursor(request)) {
      return this.#drainCursors().then(() => this.#send(request, params, cancellation));
    }
    const { sql, table } = request;
    const startedAt = this.#runtime.starting(sql, params);
    const raw = channel.call(
      () => channel.connection.run(request, params, this.depth > 0),
      { sql, params, table },
      cancellation,
    );
    if (raw instanceof Promise) return this.#received(raw, sql, params, startedAt);
    this.#runtime.finished(sql, params, raw.rowCount, startedAt);
    return raw;
  }

  async #received(pending: Promise<RawResult>, sql: string, params: unknown[], startedAt: number): Promise<RawResult> {
    const raw = await pending;
    this.#runtime.finished(sql, params, raw.rowCount, startedAt);
    // Without a new transaction, the statements that follow would each commit by themselves.
    if (raw.committed === true && this.depth > 0)
      await this.#control(this.#runtime.dialect.transactionSql.begin(this.#options));
    return raw;
  }

  /** An error that allows another try keeps its class, so that a caller who swallowed the first still retries. */
  #doomed(consequence: string): DatabaseError {
    const cause = this.#doom!.error;
    const Class =
      [DeadlockError, SerializationError, ConnectionLostError].find((type) => cause instanceof type) ?? DatabaseError;
    const reason = messageOf(cause).split("\n")[0]!;
    return new Class(`The transaction was aborted by an earlier error (${reason}). ${consequence}.`, { cause });
  }

  async #control(statements: readonly string[]): Promise<void> {
    for (const sql of statements) await this.#send(textRequest(sql), []);
  }

  /** Begins a transaction or, inside one, a savepoint. */
  async begin(options: TransactionOptions = {}): Promise<void> {
    const { transactionSql } = this.#runtime.dialect;
    oneOf(options.isolation, ISOLATION_LEVELS, "A transaction's isolation");
    if (this.depth === 0) {
      this.#options = options;
      await this.#control(transactionSql.begin(options));
    } else {
      if (options.isolation !== undefined || options.readOnly !== undefined) {
        throw new UsageError("A transaction is already open, and a savepoint in it cannot have options of its own");
      }
      await this.#control(transactionSql.savepoint(savepointName(this.depth)));
    }
    this.depth++;
  }

  /** Ends the level `depth` and any inside it, keeping their work. If that fails, they are rolled back. */
  async commit(depth: number): Promise<void> {
    const { transactionSql } = this.#runtime.dialect;
    try {
      if (this.#doom !== undefined) throw this.#doomed("It was rolled back, not committed");
      if (depth > 1) await this.#control(transactionSql.releaseSavepoint(savepointName(depth - 1)));
      else await this.#commitTransaction();
    } catch (error) {
      await this.rollback(depth);
      throw error;
    }
    this.depth = depth - 1;
    if (depth === 1) await this.#tidy(transactionSql.afterEnd(this.#options));
  }

  async #commitTransaction(): Promise<void> {
    await this.#drainCursors();
    if (this.#doom !== undefined) throw this.#doomed("It was rolled back, not committed");
    const sql = this.#runtime.dialect.transactionSql.commit;
    this.depth = 0;
    try {
      await this.#control([sql]);
    } catch (cause) {
      this.depth = 1;
      if (!(cause instanceof ConnectionLostError)) throw cause;
      throw new CommitUnknownError(
        "The connection was lost during COMMIT: the transaction may or may not have been committed",
        { sql, cause },
      );
    }
  }

  /** Undoes the level `depth` and any inside it. It never throws: a connection that cannot roll back is closed. */
  async rollback(depth: number): Promise<void> {
    const { transactionSql } = this.#runtime.dialect;
    await this.abortCursors(depth, "was rolled back");
    const doom = this.#doom;
    this.depth = depth - 1;
    // The database has dropped the savepoints along with the transaction, which stays doomed.
    if (depth > 1 && doom?.undone === "transaction") return;
    this.#doom = undefined;
    if (depth === 1) return await this.#tidy([transactionSql.rollback, ...transactionSql.afterEnd(this.#options)]);
    try {
      await this.#control(transactionSql.rollbackToSavepoint(savepointName(depth - 1)));
    } catch (error) {
      this.#doom = { error: doom?.error ?? error, undone: "transaction" };
    }
  }

  async #tidy(statements: readonly string[]): Promise<void> {
    try {
      if (!this.channel.isBroken) await this.#control(statements);
    } catch {
      this.channel.isBroken = true;
    }
  }

  async atomically<T>(work: () => Promise<T>, options?: TransactionOptions): Promise<T> {
    await this.begin(options);
    const { depth } = this;
    let result: T;
    try {
      result = await work();
    } catch (error) {
      await this.rollback(depth);
      throw error;
    }
    await this.commit(depth);
    return result;
  }

  async openCursor({ plan, params }: Bound, cancellation: Cancellation | undefined): Promise<OpenCursor> {
    if (this.#doom !== undefined) throw this.#doomed("Nothing more can run in it until it is rolled back");
    const { channel } = this;
    if (!channel.connection.runsBesideCursor(plan)) await this.#drainCursors();
    const attempt = { sql: plan.sql, params };
    const open = (): ReturnType<DriverConnection["openCursor"]> =>
      channel.connection.openCursor(plan, params, this.depth > 0);
    const opened = await channel.call(open, attempt, cancellation);
    const cursor: OpenCursor = new OpenCursor(channel, opened, attempt, this.depth, () => this.#cursors.delete(cursor));
    this.#cursors.add(cursor);
    return cursor;
  }

  async #drainCursors(): Promise<void> {
    for (const cursor of this.#cursors) await cursor.drain();
  }

  /** Closes the cursors that were opened at `depth` or deeper. */
  async abortCursors(depth: number, what: string): Promise<void> {
    for (const cursor of this.#cursors) {
      if (cursor.depth < depth) continue;
      await cursor.abort(
        new UsageError(`The stream cannot go on: its ${depth === 0 ? "connection" : "transaction"} ${what}`),
      );
    }
  }
}

function savepointName(depth: number): string {
  return `aludel_${depth}`;
}

function toResult({ plan, params }: Bound, raw: RawResult, context: unknown): Result {
  const insertedPrimaryKey = plan.insertedKey?.(raw, params);
  return { rows: plan.decode(raw, context), rowCount: raw.rowCount, insertedPrimaryKey };
}
