import type { Result } from "../../types/executor.ts";
import type { Bound, Planner } from "../compiler/planner.ts";
import { describeValue, UsageError } from "../errors.ts";
import { oneOf } from "../sql/operand.ts";
import type { ConnectOptions } from "./api.ts";
import type { Cancellation } from "./cancellation.ts";
import { ConnectionHandle } from "./connection.ts";
import type { Dialect } from "./dialect.ts";
import type { MaybePromise } from "./driver.ts";
import { makingRoom } from "./giving-way.ts";
import { LinkExecutor, type CursorLease } from "./link-executor.ts";
import type { Call, Link } from "./link.ts";
import type { OpenCursor } from "./open-cursor.ts";
import { checkOptions, TRANSACTION_OPTIONS } from "./options.ts";
import type { LinkSource } from "./pool.ts";
import { retrying, type RetryOptions } from "./retry.ts";
import type { Runtime } from "./runtime.ts";
import { ISOLATION_LEVELS, type TransactionOptions } from "./transaction-sql.ts";
import { checkTransaction, transact, type Work } from "./transaction.ts";

async function holding<T>(acquired: MaybePromise<Link>, work: (link: Link) => MaybePromise<T>): Promise<T> {
  const link = acquired instanceof Promise ? await acquired : acquired;
  try {
    return await work(link);
  } finally {
    const releasing = link.pool.release(link);
    if (releasing !== undefined) await releasing;
  }
}

/** A transaction that SQL text left open would swallow the work of the connection's next user. */
async function runText(link: Link, statements: readonly Bound[], call: Call): Promise<Result> {
  const { connection } = link.channel;
  // Other code may have its own transaction on a database that it shares with the engine.
  if (connection.inTransaction) return await link.run(statements, call);
  try {
    const result = await link.run(statements, call);
    if (!connection.inTransaction) return result;
    throw new UsageError(
      "The SQL text left a transaction open, which was rolled back. Use transaction() or connect().",
    );
  } finally {
    if (connection.inTransaction) await link.rollBackUntracked();
  }
}

/** Takes a link for each call, and gives it back. */
export class EngineViewHandle extends LinkExecutor {
  readonly #source: LinkSource;
  readonly #usesReplicas: boolean;

  constructor(runtime: Runtime, planner: Planner<Dialect>, source: LinkSource, usesReplicas: boolean) {
    super(runtime, planner);
    this.#source = source;
    this.#usesReplicas = usesReplicas;
  }

  get primary(): EngineViewHandle {
    return this.#usesReplicas ? new EngineViewHandle(this.runtime, this.planner, this.#source, false) : this;
  }

  inSchema(name: string): EngineViewHandle {
    if (typeof name !== "string" || name === "") {
      throw new UsageError(
        `inSchema() takes the name of a schema, got ${name === "" ? "an empty one" : describeValue(name)}`,
      );
    }
    return new EngineViewHandle(this.runtime, this.planner.inSchema(name), this.#source, this.#usesReplicas);
  }

  #acquire({ cancellation, caller }: Call, onlyReads: boolean): MaybePromise<Link> {
    return makingRoom(this.#source.acquire(cancellation, this.#usesReplicas && onlyReads), caller, this.runtime);
  }

  /** With a synchronous driver that is free, nothing here waits for a promise. */
  protected send(statements: readonly Bound[], call: Call): MaybePromise<Result> {
    const plan = statements.length === 1 ? statements[0]!.plan : undefined;
    const link = this.#acquire(call, plan?.effect === "reads");
    if (plan?.kind === "text") return holding(link, (held) => runText(held, statements, call));
    if (link instanceof Promise || plan === undefined) return holding(link, (held) => held.run(statements, call));
    let result: MaybePromise<Result> | undefined;
    try {
      result = link.run(statements, call);
      return result instanceof Promise ? holding(link, () => result!) : result;
    } finally {
      if (!(result instanceof Promise)) void link.pool.release(link);
    }
  }

  protected async lease(
    open: (link: Link) => Promise<OpenCursor>,
    call: Call,
    onlyReads: boolean,
  ): Promise<CursorLease> {
    const link = await this.#acquire(call, onlyReads);
    const { isSingleConnection, cursorsNeedTransaction } = link.pool.driver;
    const guard = <T>(work: () => Promise<T>): Promise<T> => work();
    if (isSingleConnection) {
      // The loop over the rows may well run statements of its own, so the only connection is not kept from them.
      const cursor = await holding(link, open);
      return { cursor, guard, end: () => cursor.close() };
    }
    let cursor: OpenCursor | undefined;
    const end = (failed: boolean): Promise<void> =>
      holding(link, async () => {
        await cursor?.close();
        // A mere read has nothing to commit, and so no commit whose outcome could be in doubt.
        if (link.depth > 0) await (failed || (onlyReads && link.channel.isBroken) ? link.rollback(1) : link.commit(1));
      });
    try {
      if (cursorsNeedTransaction) await link.begin();
      cursor = await open(link);
      return { cursor, guard, end, holdsConnection: true };
    } catch (error) {
      await end(true);
      throw error;
    }
  }

  async transaction<T>(work: Work<T>, options: TransactionOptions & RetryOptions = {}): Promise<T> {
    checkTransaction(work, options);
    let hasCommitted = false;
    const attempt = async (link: Link): Promise<T> => {
      const { commits } = link;
      try {
        return await transact(link, this.planner, work, options);
      } finally {
        hasCommitted = link.commits !== commits;
      }
    };
    return await retrying(
      options,
      () => holding(this.#source.acquire(), attempt),
      () => !hasCommitted,
    );
  }

  async connect(options: ConnectOptions = {}, cancellation?: Cancellation): Promise<ConnectionHandle> {
    checkOptions(options, TRANSACTION_OPTIONS, "connect()");
    oneOf(options.isolation, [...ISOLATION_LEVELS, "autocommit"], "A connection's isolation");
    return await ConnectionHandle.open(this.runtime, this.planner, this.#source, options, cancellation);
  }
}
