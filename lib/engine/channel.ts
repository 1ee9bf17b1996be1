import { ConnectionLostError, DatabaseError } from "../errors.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Attempt } from "./database-error.ts";
import type { DriverConnection, MaybePromise, Undone } from "./driver.ts";
import type { Runtime } from "./runtime.ts";
import type { Activity } from "./turns.ts";

/** Milliseconds after which a cancelled statement is no longer waited for, and its connection is given up. */
const CANCEL_PATIENCE = 5000;

/** `cause` is the driver's own error. */
type OnError = (error: unknown, undone: Undone, cause: unknown) => void;

/** Calls into one driver connection: cancels on the server, translates errors, and notes what they broke. */
export class Channel implements Activity {
  readonly runtime: Runtime;
  readonly connection: DriverConnection;
  #isBroken = false;
  readonly #onError: OnError;
  #calls = 0;
  #running = false;
  #lastSeen = { calls: -1, at: 0 };

  constructor(runtime: Runtime, connection: DriverConnection, onError: OnError) {
    this.runtime = runtime;
    this.connection = connection;
    this.#onError = onError;
  }

  /** The connection cannot be trusted again. */
  get isBroken(): boolean {
    return this.#isBroken || this.connection.isLost === true;
  }

  set isBroken(isBroken: boolean) {
    this.#isBroken = isBroken;
  }

  /** Throws if nothing can be sent, which unlike a failure after sending leaves no doubt. */
  checkUsable(sql: string | undefined): void {
    if (this.isBroken) throw this.#failed(undefined, new ConnectionLostError("The connection has been lost", { sql }));
  }

  // Reading the clock for each statement would cost more than counting them, so idleness is noticed by who asks.
  idleSince(): number | undefined {
    if (this.#running) return undefined;
    if (this.#lastSeen.calls !== this.#calls) this.#lastSeen = { calls: this.#calls, at: performance.now() };
    return this.#lastSeen.at;
  }

  /** Stays synchronous if the driver is. */
  call<T>(start: () => MaybePromise<T>, attempt: Attempt, cancellation: Cancellation | undefined): MaybePromise<T> {
    cancellation?.check(attempt.sql);
    this.checkUsable(attempt.sql);
    this.#calls++;
    let outcome: MaybePromise<T>;
    try {
      outcome = start();
    } catch (error) {
      throw this.#failed(error, this.runtime.translate(error, attempt));
    }
    return outcome instanceof Promise ? this.#settle(outcome, attempt, cancellation) : outcome;
  }

  async #settle<T>(outcome: Promise<T>, attempt: Attempt, cancellation: Cancellation | undefined): Promise<T> {
    let cancelling: Promise<void> | undefined;
    let stopWatching: (() => void) | undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    const silence =
      cancellation &&
      new Promise<never>((_, reject) => {
        stopWatching = cancellation.watch(() => {
          const message = `The server did not answer a request to cancel within ${CANCEL_PATIENCE} ms`;
          timer = setTimeout(() => reject(new ConnectionLostError(message, { sql: attempt.sql })), CANCEL_PATIENCE);
          cancelling = this.#cancel();
        });
      });
    this.#running = true;
    try {
      // A statement that finishes in spite of a cancel has taken effect, so its result is the truth.
      return await (silence === undefined ? outcome : Promise.race([outcome, silence]));
    } catch (error) {
      const translated = this.runtime.translate(error, attempt);
      const isLost = translated instanceof ConnectionLostError;
      this.isBroken ||= isLost;
      const mayHaveHappened = isLost && attempt.commitsItself === true;
      throw this.#failed(
        error,
        cancelling === undefined || mayHaveHappened ? translated : cancellation!.reason(attempt.sql),
      );
    } finally {
      stopWatching?.();
      if (cancelling !== undefined) await Promise.race([cancelling, silence]).catch(() => (this.isBroken = true));
      clearTimeout(timer);
      this.#running = false;
      this.#calls++;
    }
  }

  async #cancel(): Promise<void> {
    try {
      await this.connection.cancel?.();
    } catch {
      // The request may still arrive, and stop whatever runs next.
      this.isBroken = true;
    }
  }

  #undoneBy(cause: unknown): Undone {
    const { connection, runtime } = this;
    if (this.isBroken) return "transaction";
    return connection.undoneBy?.(cause) ?? (connection.inTransaction ? runtime.dialect.errorSpoils : "transaction");
  }

  #failed(cause: unknown, error: unknown): unknown {
    this.isBroken ||= error instanceof ConnectionLostError;
    this.#onError(error, this.#undoneBy(cause), cause);
    if (error instanceof DatabaseError) this.runtime.report(error);
    return error;
  }
}
