import type { Result } from "../../types/executor.ts";
import type { DriverResult } from "../compiler/plan.ts";
import type { Bound } from "../compiler/planner.ts";
import { CommitUnknownError, ConnectionLostError, DatabaseError, messageOf, UsageError } from "../errors.ts";
import { oneOf } from "../sql/operand.ts";
import { Authors } from "./authors.ts";
import { checkUndoable, needsTransaction, merged, sendBatch, toResult } from "./batch.ts";
import type { Cancellation } from "./cancellation.ts";
import { Channel } from "./channel.ts";
import {
  textRequest,
  type ConnectionSource,
  type DriverConnection,
  type DriverCursor,
  type DriverRequest,
  type MaybePromise,
  type Undone,
} from "./driver.ts";
import { OpenCursor, openCursorOn, runsBesideCursor } from "./open-cursor.ts";
import { transactionOptions } from "./options.ts";
import { TRANSIENT_ERRORS } from "./retry.ts";
import type { Runtime } from "./runtime.ts";
import { settingStatements } from "./settings.ts";
import { spanning, type Place, type Span } from "./tracer.ts";
import { ISOLATION_LEVELS, type TransactionOptions } from "./transaction-sql.ts";
import { checkInteractive } from "./dialect.ts";

/** What a call needs besides its statements. */
export interface Call {
  readonly cancellation: Cancellation | undefined;
  /** Handed to the readers of the rows. */
  readonly context: unknown;
  readonly caller: Caller | undefined;
  /** For a batch: takes the result of each statement, which the call's own then lacks. */
  readonly results?: Result[];
}

/** A session, as the engine sees it. It is the author of its statements. */
export interface Caller {
  /** Its streams that hold a connection of their own, each with a function that makes it give that back. */
  readonly streams: Set<() => Promise<void>>;
}

/** The pool that a link goes back to. */
export interface LinkHome {
  readonly runtime: Runtime;
  readonly driver: ConnectionSource;
  markDown(): void;
  release(link: Link): MaybePromise<void>;
}

interface Failed {
  readonly error: unknown;
}

/** A connection that is checked out, with the state of its transaction and its cursors. Its callers take turns. */
export class Link {
  readonly pool: LinkHome;
  readonly channel: Channel;
  /** When the driver's pool gave it out. */
  readonly since = performance.now();
  readonly #runtime: Runtime;
  /** 0 outside a transaction, 1 inside, and one more for each savepoint. */
  depth = 0;
  /** Rises with each commit that was made, or may have been. Work that it rose during must not be run again. */
  commits = 0;
  #options: TransactionOptions = {};
  /** What takes the transaction's settings away once it has ended. */
  #unset: readonly Bound[] = [];
  #span: Span | undefined;
  /** An error that undid more than its own statement. Nothing may run, or commit, until that is rolled back. */
  #doom: (Failed & { readonly undone: Undone; readonly mayHaveCommitted?: boolean }) | undefined;
  readonly authors = new Authors();
  readonly #cursors = new Set<OpenCursor>();

  constructor(pool: LinkHome, connection: DriverConnection) {
    const { runtime } = pool;
    this.pool = pool;
    this.#runtime = runtime;
    this.channel = new Channel(runtime, connection, (error, undone, cause) => {
      if (error instanceof ConnectionLostError && runtime.dialect.classify(cause).isServerUnfit) pool.markDown();
      if (this.depth > 0 && undone !== "statement") this.#doom = { error: this.#doom?.error ?? error, undone };
    });
  }

  get isDoomed(): boolean {
    return this.#doom !== undefined;
  }

  /** Lets nothing more run, or commit, until the transaction or the innermost savepoint is rolled back. */
  condemn(error: UsageError): void {
    if (this.depth > 0) this.#doom ??= { error, undone: "savepoint" };
  }

  /** Runs the statements as one: all of them take effect, or none. */
  run(statements: readonly Bound[], call: Call): MaybePromise<Result> {
    if (statements.length > 0) this.authors.note(this.depth, call.caller, statements[0]!.plan);
    if (statements.length !== 1 || call.results !== undefined) return this.#runAll(statements, call);
    const { plan, params } = statements[0]!;
    const commitsItself = this.depth === 0 && plan.effect !== "reads";
    const raw = this.#send(plan, params, call.cancellation, commitsItself);
    if (!(raw instanceof Promise)) return toResult(statements[0]!, raw, call.context);
    return raw.then(
      (settled) => toResult(statements[0]!, settled, call.context),
      commitsItself
        ? (error) => Promise.reject(this.#unknownIfLost(error, "a statement that commits by itself"))
        : undefined,
    );
  }

  /** A server that said it is unfit has answered, and has done nothing. */
  #unknownIfLost(error: unknown, during: string): unknown {
    if (!(error instanceof ConnectionLostError) || this.#runtime.dialect.classify(error.cause).isServerUnfit)
      return error;
    this.commits++;
    const { sql, code } = error;
    const message = `The connection was lost during ${during}: it may or may not have taken effect`;
    return new CommitUnknownError(message, { sql, code, cause: error });
  }

  async #runAll(statements: readonly Bound[], call: Call): Promise<Result> {
    const { cancellation, context, results = [] } = call;
    const { connection } = this.channel;
    const { dialect } = this.#runtime;
    if (statements.length === 0) return merged([]);
    if (call.results !== undefined) checkUndoable(dialect, connection, statements);
    const onlyReads = statements.every(({ plan }) => plan.effect === "reads");
    if (connection.runBatch !== undefined) {
      const raws = await sendBatch(this.channel, statements, this.#place, cancellation).catch((error: unknown) => {
        throw onlyReads ? error : this.#unknownIfLost(error, "a batch");
      });
      raws.forEach((raw, i) => results.push(toResult(statements[i]!, raw, context)));
    } else if (needsTransaction(connection, statements)) {
      const runEach = async (): Promise<void> => {
        for (const bound of statements)
          results.push(toResult(bound, await this.#send(bound.plan, bound.params, cancellation), context));
      };
      await this.atomically(runEach, undefined, onlyReads);
    } else {
      results.push(await this.run(statements, { cancellation, context, caller: call.caller }));
    }
    return merged(call.results === undefined ? results : []);
  }

  #send(
    request: DriverRequest,
    params: unknown[],
    cancellation?: Cancellation,
    commitsItself = false,
  ): MaybePromise<DriverResult> {
    if (this.#doom !== undefined) throw this.#doomed("Nothing more can run in it until it is rolled back");
    const { channel } = this;
    if (this.#cursors.size > 0 && !runsBesideCursor(channel.connection, request)) {
      return this.#drainCursors().then(() => this.#send(request, params, cancellation, commitsItself));
    }
    const { sql, table } = request;
    const startedAt = this.#runtime.starting(sql, params);
    const span = this.#statementSpan(request, params);
    const run = (): MaybePromise<DriverResult> => channel.connection.run(request, params, this.depth > 0);
    const attempt = { sql, params, table, commitsItself };
    const raw =
      span === undefined
        ? channel.call(run, attempt, cancellation)
        : spanning(
            span,
            () => channel.call(run, attempt, cancellation),
            ({ rowCount }) => ({ rowCount }),
          );
    if (raw instanceof Promise) return this.#received(raw, request, params, startedAt);
    this.#runtime.finished(sql, params, raw.rowCount, startedAt);
    return raw;
  }

  async #received(
    pending: Promise<DriverResult>,
    request: DriverRequest,
    params: unknown[],
    startedAt: number,
  ): Promise<DriverResult> {
    let raw: DriverResult;
    try {
      raw = await pending;
    } catch (error) {
      if (this.#doom?.undone === "transaction" && this.channel.connection.mayCommit?.(request) === true) {
        this.commits++;
        this.#doom = { ...this.#doom, mayHaveCommitted: true };
      }
      throw error;
    }
    this.#runtime.finished(request.sql, params, raw.rowCount, startedAt);
    // Without a new transaction, the statements that follow would each commit by themselves.
    if (raw.committed === true && this.depth > 0) {
      this.commits++;
      await this.#control(this.#runtime.dialect.transactionSql.begin(this.#options));
    }
    return raw;
  }

  get #place(): Place {
    const { dialect, revealValues } = this.#runtime;
    return { dialect, revealValues, server: this.channel.connection.server ?? {} };
  }

  #statementSpan(request: DriverRequest, params: readonly unknown[]): Span | undefined {
    return this.#runtime.tracer?.statement(this.#place, request, params);
  }

  #inSpan<T>(work: () => T): T {
    return this.#span === undefined ? work() : this.#span.around(work);
  }

  /** An error that allows another try keeps its class, so that a caller who swallowed the first still retries. */
  #doomed(consequence: string): DatabaseError | UsageError {
    const cause = this.#doom!.error;
    if (cause instanceof UsageError) return new UsageError(`${cause.message}. ${consequence}.`, { cause });
    const Class = TRANSIENT_ERRORS.find((type) => cause instanceof type) ?? DatabaseError;
    const reason = messageOf(cause).split("\n")[0]!;
    if (this.#doom!.mayHaveCommitted === true) {
      const message = `An earlier statement failed (${reason}), and may have committed what came before it. Nothing after it was done.`;
      return new CommitUnknownError(message, { cause });
    }
    return new Class(`The transaction was aborted by an earlier error (${reason}). ${consequence}.`, { cause });
  }

  async #control(statements: readonly (string | Bound)[]): Promise<void> {
    for (const each of statements) {
      const { plan, params } = typeof each === "string" ? { plan: textRequest(each), params: [] } : each;
      await this.#inSpan(() => this.#send(plan, params));
    }
  }

  /** Begins a transaction or, inside one, a savepoint. */
  async begin(options: TransactionOptions = {}, onlyReads = false): Promise<void> {
    oneOf(options.isolation, ISOLATION_LEVELS, "A transaction's isolation");
    if (this.depth === 0) return await this.#beginTransaction(options, onlyReads);
    if (Object.keys(transactionOptions(options)).length > 0) {
      throw new UsageError("A transaction is already open, and a savepoint in it cannot have options of its own");
    }
    await this.#control(this.#runtime.dialect.transactionSql.savepoint(savepointName(this.depth)));
    this.depth++;
  }

  async #beginTransaction(options: TransactionOptions, onlyReads: boolean): Promise<void> {
    const { dialect, planner, tracer } = this.#runtime;
    checkInteractive(dialect, "transaction() or connect()", "Use batch(), or a session's commit()");
    const { beginReading } = dialect.transactionSql;
    const begin = onlyReads && beginReading !== undefined ? [beginReading] : dialect.transactionSql.begin(options);
    const { set, unset } = settingStatements(planner, options.settings);
    this.#options = options;
    this.#unset = unset;
    this.#span = tracer?.transaction(this.#place, options);
    try {
      await this.#control(begin);
      this.depth = 1;
      await this.#control(set);
    } catch (error) {
      if (this.depth > 0) await this.rollback(1, { error });
      else await this.#afterEnd([], { error });
      throw error;
    }
  }

  /** Ends the level `depth` and any inside it, keeping their work. If that fails, they are rolled back. */
  async commit(depth: number): Promise<void> {
    const { transactionSql } = this.#runtime.dialect;
    try {
      if (this.#doom !== undefined) throw this.#doomed("It was rolled back, not committed");
      if (depth > 1) await this.#control(transactionSql.releaseSavepoint(savepointName(depth - 1)));
      else await this.#commitTransaction();
    } catch (error) {
      await this.rollback(depth, { error });
      throw error;
    }
    this.depth = depth - 1;
    this.authors.end(depth, true);
    if (depth === 1) await this.#afterEnd([], "commit");
  }

  async #commitTransaction(): Promise<void> {
    await this.#drainCursors();
    if (this.#doom !== undefined) throw this.#doomed("It was rolled back, not committed");
    const sql = this.#runtime.dialect.transactionSql.commit;
    this.channel.checkUsable(sql);
    this.depth = 0;
    try {
      await this.#control([sql]);
      this.commits++;
    } catch (error) {
      this.depth = 1;
      throw this.#unknownIfLost(error, "COMMIT");
    }
  }

  /** Undoes the level `depth` and any inside it. It never throws: a connection that cannot roll back is closed. */
  async rollback(depth: number, reason?: Failed): Promise<void> {
    const { transactionSql } = this.#runtime.dialect;
    await this.abortCursors(depth, "was rolled back");
    const doom = this.#doom;
    this.depth = depth - 1;
    this.authors.end(depth, false);
    // The database has dropped the savepoints along with the transaction, which stays doomed.
    if (depth > 1 && doom?.undone === "transaction") return;
    this.#doom = undefined;
    if (depth === 1) return await this.#afterEnd([transactionSql.rollback], reason ?? "rollback");
    try {
      await this.#control(transactionSql.rollbackToSavepoint(savepointName(depth - 1)));
    } catch (error) {
      this.#doom = { error: doom?.error ?? error, undone: "transaction" };
    }
  }

  /** Ends a transaction that SQL text began. */
  rollBackUntracked(): Promise<void> {
    return this.#tidy([this.#runtime.dialect.transactionSql.rollback]);
  }

  /** Never throws: a connection that cannot be put in order is closed. */
  async #tidy(statements: readonly (string | Bound)[]): Promise<void> {
    try {
      if (!this.channel.isBroken) await this.#control(statements);
    } catch {
      this.channel.isBroken = true;
    }
  }

  /** Sends `last`, and leaves the connection as the transaction found it. */
  async #afterEnd(last: readonly string[], outcome: "commit" | "rollback" | Failed): Promise<void> {
    await this.#tidy([...last, ...this.#runtime.dialect.transactionSql.afterEnd(this.#options), ...this.#unset]);
    if (typeof outcome === "string") this.#span?.end({ outcome });
    else this.#span?.fail(outcome.error);
    this.#span = undefined;
  }

  async atomically<T>(work: () => Promise<T>, options?: TransactionOptions, onlyReads = false): Promise<T> {
    await this.begin(options, onlyReads);
    const { depth } = this;
    let result: T;
    try {
      result = await (depth === 1 ? this.#inSpan(work) : work());
    } catch (error) {
      await this.rollback(depth, { error });
      throw error;
    }
    await this.commit(depth);
    return result;
  }

  async openCursor({ plan, params }: Bound, cancellation: Cancellation | undefined): Promise<OpenCursor> {
    if (this.#doom !== undefined) throw this.#doomed("Nothing more can run in it until it is rolled back");
    const { channel } = this;
    if (!runsBesideCursor(channel.connection, plan)) await this.#drainCursors();
    const attempt = { sql: plan.sql, params };
    const open = (): MaybePromise<DriverCursor> => openCursorOn(channel.connection, plan, params, this.depth > 0);
    const span = this.#statementSpan(plan, params);
    try {
      const opened = await channel.call(open, attempt, cancellation);
      const cursor: OpenCursor = new OpenCursor(channel, opened, attempt, this.depth, span, () =>
        this.#cursors.delete(cursor),
      );
      this.#cursors.add(cursor);
      return cursor;
    } catch (error) {
      span?.fail(error);
      throw error;
    }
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
