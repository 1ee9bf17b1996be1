import type { Planner } from "../compiler/planner.ts";
import { UsageError } from "../errors.ts";
import type { ConnectOptions } from "./api.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Dialect } from "./dialect.ts";
import type { MaybePromise } from "./driver.ts";
import type { Link } from "./link.ts";
import type { LinkSource } from "./pool.ts";
import type { Runtime } from "./runtime.ts";
import type { TransactionOptions } from "./transaction-sql.ts";
import { Handle } from "./transaction.ts";

/** Commit as you go: the first statement after each commit or rollback begins a new transaction. */
export class ConnectionHandle extends Handle {
  /** How many commits have been made on it, or may have been. */
  commits = 0;
  readonly #source: LinkSource;
  readonly #autocommit: boolean;
  readonly #options: TransactionOptions;
  #link: Link | undefined;

  private constructor(runtime: Runtime, planner: Planner<Dialect>, source: LinkSource, options: ConnectOptions) {
    super(runtime, planner);
    const { isolation, readOnly, settings } = options;
    if (isolation === "autocommit" && settings !== undefined) {
      throw new UsageError("Settings last for a transaction, so a connection in autocommit cannot have them");
    }
    this.#source = source;
    this.#autocommit = isolation === "autocommit";
    this.#options = { isolation: isolation === "autocommit" ? undefined : isolation, readOnly, settings };
  }

  static async open(
    runtime: Runtime,
    planner: Planner<Dialect>,
    source: LinkSource,
    options: ConnectOptions,
    cancellation: Cancellation | undefined,
  ): Promise<ConnectionHandle> {
    const connection = new ConnectionHandle(runtime, planner, source, options);
    await connection.withLink(() => undefined, false, cancellation);
    return connection;
  }

  get inTransaction(): boolean {
    return this.#link !== undefined && this.#link.depth > 0;
  }

  protected heldLink(): Link | undefined {
    return this.#link;
  }

  protected override defaults(): TransactionOptions {
    return this.#options;
  }

  protected async withLink<T>(
    work: (link: Link) => MaybePromise<T>,
    begins: boolean,
    cancellation?: Cancellation,
  ): Promise<T> {
    const link = (this.#link ??= await this.#source.acquire(cancellation));
    const { commits } = link;
    try {
      if (begins && link.depth === 0 && !this.#autocommit) await link.begin(this.#options);
      return await work(link);
    } finally {
      this.commits += link.commits - commits;
      // A database's only connection is held for no longer than a transaction, so that others can have their turn.
      if (link.depth === 0 && link.pool.driver.isSingleConnection) await this.#giveBack(link);
    }
  }

  async #giveBack(link: Link): Promise<void> {
    this.#link = undefined;
    await link.pool.release(link);
  }

  #end(how: "commit" | "rollback"): Promise<void> {
    return this.inTurn(async () => {
      if (!this.inTransaction) return;
      this.forgetSavepoints();
      await this.withLink((link) => link[how](1), false);
    });
  }

  commit(): Promise<void> {
    return this.#end("commit");
  }

  rollback(): Promise<void> {
    return this.#end("rollback");
  }

  async release(): Promise<void> {
    if (this.isEnded) return;
    await this.endAs("This connection has been released", async () => {
      const link = this.#link;
      if (link === undefined) return;
      if (link.depth > 0) await link.rollback(1);
      await link.abortCursors(0, "was released");
      await this.#giveBack(link);
    });
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }
}
