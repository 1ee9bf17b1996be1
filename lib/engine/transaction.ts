import type { Result } from "../../types/executor.ts";
import type { Bound, Planner } from "../compiler/planner.ts";
import { UsageError } from "../errors.ts";
import type { Savepoint } from "./api.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Dialect } from "./dialect.ts";
import type { MaybePromise } from "./driver.ts";
import { LinkExecutor, type CursorLease } from "./link-executor.ts";
import type { Call, Link } from "./link.ts";
import type { OpenCursor } from "./open-cursor.ts";
import { checkOptions, RETRY_OPTIONS, TRANSACTION_OPTIONS, withDefaults } from "./options.ts";
import { retrying, type RetryOptions } from "./retry.ts";
import type { Runtime } from "./runtime.ts";
import { Savepoints } from "./savepoints.ts";
import type { TransactionOptions } from "./transaction-sql.ts";
import { Turns } from "./turns.ts";

export type Work<T> = (tx: TransactionHandle) => Promise<T> | T;

const NESTED_ADVICE = "A nested transaction() holds it: inside one, use the tx that it was given.";

/** An executor that stays on one link. Calls on it queue, and it refuses any that come after its end. */
export abstract class Handle extends LinkExecutor {
  readonly #turns: Turns;
  #endedAs: string | undefined;
  readonly #savepoints = new Savepoints();

  constructor(runtime: Runtime, planner: Planner<Dialect>) {
    super(runtime, planner);
    const activity = { idleSince: (): number | undefined => this.heldLink()?.channel.idleSince() };
    this.#turns = new Turns(activity, runtime.acquireTimeout, NESTED_ADVICE);
  }

  protected abstract heldLink(): Link | undefined;

  /** Runs `work` with the link. `begins` asks for a transaction to be open, if the handle is one to open it. */
  protected abstract withLink<T>(
    work: (link: Link) => MaybePromise<T>,
    begins: boolean,
    cancellation?: Cancellation,
  ): MaybePromise<T>;

  protected async inTurn<T>(work: () => MaybePromise<T>, cancellation?: Cancellation): Promise<T> {
    if (this.#endedAs !== undefined) throw new UsageError(this.#endedAs);
    return await this.#turns.run(work, cancellation);
  }

  protected get isEnded(): boolean {
    return this.#endedAs !== undefined;
  }

  /** Refuses new calls, and runs `last` after those that are queued. */
  protected async endAs(message: string, last: () => MaybePromise<void>): Promise<void> {
    this.#endedAs = message;
    await this.#turns.run(last);
    this.forgetSavepoints();
  }

  protected forgetSavepoints(): void {
    this.#savepoints.forget();
  }

  protected send(statements: readonly Bound[], call: Call): Promise<Result> {
    const { cancellation } = call;
    return this.inTurn(() => this.withLink((link) => link.run(statements, call), true, cancellation), cancellation);
  }

  protected async lease(open: (link: Link) => Promise<OpenCursor>, { cancellation }: Call): Promise<CursorLease> {
    const cursor = await this.inTurn(() => this.withLink(open, true, cancellation), cancellation);
    return {
      cursor,
      guard: (work) => this.#turns.run(work, cancellation),
      end: () => this.#turns.run(() => cursor.close()),
    };
  }

  async transaction<T>(work: Work<T>, options: TransactionOptions & RetryOptions = {}): Promise<T> {
    checkTransaction(work, options);
    const run = (link: Link): Promise<T> => {
      if (link.depth > 0 && options.retries) {
        throw new UsageError("Only a whole transaction can be retried; give retries to the outermost one");
      }
      const { commits } = link;
      const own = link.depth === 0 ? withDefaults(this.defaults(), options) : options;
      const mayRepeat = (): boolean => link.commits === commits && !link.channel.isBroken;
      return retrying(options, () => transact(link, this.planner, work, own), mayRepeat);
    };
    return await this.inTurn(() => this.withLink(run, false));
  }

  protected defaults(): TransactionOptions {
    return {};
  }

  savepoint(): Promise<Savepoint> {
    return this.savepointOf(undefined);
  }

  /** With an `author`, a savepoint for the statements that are run in that name. */
  async savepointOf(author: object | undefined): Promise<Savepoint> {
    const savepoints = this.#savepoints;
    const open = await this.inTurn(() => this.withLink((link) => savepoints.begin(link, author), true));
    const end = (how: "commit" | "rollback"): Promise<void> => this.inTurn(() => savepoints.end(open, how));
    return {
      release: () => end("commit"),
      rollback: () => end("rollback"),
      [Symbol.asyncDispose]: async () => {
        if (savepoints.isOpen(open)) await end("rollback");
      },
    };
  }
}

export class TransactionHandle extends Handle {
  readonly #link: Link;

  constructor(link: Link, planner: Planner<Dialect>) {
    super(link.channel.runtime, planner);
    this.#link = link;
  }

  protected heldLink(): Link {
    return this.#link;
  }

  protected withLink<T>(work: (link: Link) => MaybePromise<T>): MaybePromise<T> {
    return work(this.#link);
  }

  /** Runs `work` with this handle, which ends when `work` and all that it queued have. */
  async lend<T>(work: Work<T>): Promise<T> {
    const { depth } = this.#link;
    try {
      return await work(this);
    } finally {
      const message = "This transaction has ended. Await every call on it before its function returns.";
      await this.endAs(message, () => this.#link.abortCursors(depth, "has ended"));
    }
  }
}

export function checkTransaction(work: unknown, options: unknown): void {
  if (typeof work !== "function") throw new UsageError("transaction() takes a function, and then its options");
  checkOptions(options, [...TRANSACTION_OPTIONS, ...RETRY_OPTIONS], "transaction()");
}

export function transact<T>(
  link: Link,
  planner: Planner<Dialect>,
  work: Work<T>,
  options: TransactionOptions,
): Promise<T> {
  return link.atomically(() => new TransactionHandle(link, planner).lend(work), options);
}
