import type { Result } from "../../types/executor.ts";
import { checkDialect } from "../compiler/compile.ts";
import type { Bound } from "../compiler/planner.ts";
import type { Dialect } from "../dialect.ts";
import { oneOf } from "../sql/operand.ts";
import type { ConnectOptions, Engine, EngineEvents, EngineOptions } from "./api.ts";
import type { Cancellation } from "./cancellation.ts";
import { ConnectionHandle } from "./connection.ts";
import { ISOLATION_LEVELS, type MaybePromise, type TransactionOptions } from "./driver.ts";
import { LinkExecutor, type CursorLease } from "./link-executor.ts";
import type { Call, Link } from "./link.ts";
import type { OpenCursor } from "./open-cursor.ts";
import { Pool } from "./pool.ts";
import { Runtime } from "./runtime.ts";
import { transact, TransactionHandle, type Work } from "./transaction.ts";

class EngineHandle extends LinkExecutor {
  readonly #pool: Pool;

  constructor(runtime: Runtime) {
    super(runtime);
    this.#pool = new Pool(runtime, async (link) => {
      for (const listener of runtime.listeners.of("connect")) {
        await new TransactionHandle(link).lend((connection) => listener(connection as never));
      }
    });
  }

  /** With a synchronous driver that is free, nothing here waits for a promise. */
  protected send(statements: readonly Bound[], call: Call): MaybePromise<Result> {
    const link = this.#pool.acquire(call.cancellation);
    if (link instanceof Promise || statements.length !== 1)
      return this.#using(link, (held) => held.run(statements, call));
    let result: MaybePromise<Result> | undefined;
    try {
      result = link.run(statements, call);
      return result instanceof Promise ? this.#using(link, () => result!) : result;
    } finally {
      if (!(result instanceof Promise)) void this.#pool.release(link);
    }
  }

  async #using<T>(acquired: MaybePromise<Link>, work: (link: Link) => MaybePromise<T>): Promise<T> {
    const link = acquired instanceof Promise ? await acquired : acquired;
    try {
      return await work(link);
    } finally {
      const releasing = this.#pool.release(link);
      if (releasing !== undefined) await releasing;
    }
  }

  protected async lease(
    open: (link: Link) => Promise<OpenCursor>,
    cancellation: Cancellation | undefined,
  ): Promise<CursorLease> {
    const link = await this.#pool.acquire(cancellation);
    const { isSingleConnection, cursorsNeedTransaction } = this.#pool.driver;
    const guard = <T>(work: () => Promise<T>): Promise<T> => work();
    if (isSingleConnection) {
      // The loop over the rows may well run statements of its own, so the only connection is not kept from them.
      const cursor = await this.#using(link, open);
      return { cursor, guard, end: () => cursor.close() };
    }
    let cursor: OpenCursor | undefined;
    const end = (failed: boolean): Promise<void> =>
      this.#using(link, async () => {
        await cursor?.close();
        if (link.depth > 0) await (failed ? link.rollback(1) : link.commit(1));
      });
    try {
      if (cursorsNeedTransaction) await link.begin();
      cursor = await open(link);
      return { cursor, guard, end };
    } catch (error) {
      await end(true);
      throw error;
    }
  }

  async transaction<T>(work: Work<T>, options?: TransactionOptions): Promise<T> {
    return await this.#using(this.#pool.acquire(), (link) => transact(link, work, options));
  }

  async connect(options: ConnectOptions = {}): Promise<ConnectionHandle> {
    oneOf(options.isolation, [...ISOLATION_LEVELS, "autocommit"], "A connection's isolation");
    return await ConnectionHandle.open(this.runtime, this.#pool, options);
  }

  on<Name extends keyof EngineEvents>(event: Name, listener: EngineEvents[Name]): () => void {
    return this.runtime.listeners.add(event, listener);
  }

  close(): Promise<void> {
    return this.#pool.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

/** Makes an engine. It connects when it is first used. */
export function createEngine<D extends Dialect>(dialect: D, options: EngineOptions = {}): Engine<D> {
  return new EngineHandle(new Runtime(checkDialect(dialect, "createEngine()"), options)) as unknown as Engine<D>;
}
