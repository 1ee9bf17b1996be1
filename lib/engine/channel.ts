import { ConnectionLostError, DatabaseError } from "../errors.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Attempt } from "./database-error.ts";
import type { DriverConnection, MaybePromise } from "./driver.ts";
import type { Runtime } from "./runtime.ts";
import type { Activity } from "./turns.ts";

export type Undone = ReturnType<DriverConnection["undoneBy"]>;

/** `cause` is the driver's own error. */
type OnError = (error: unknown, undone: Undone, cause: unknown) => void;

/** Calls into one driver connection: cancels on the server, translates errors, and notes what they broke. */
export class Channel implements Activity {
  readonly runtime: Runtime;
  readonly connection: DriverConnection;
  /** The connection cannot be trusted again. */
  isBroken = false;
  readonly #onError: OnError;
  #calls = 0;
  #running = false;
  #lastSeen = { calls: -1, at: 0 };

  constructor(runtime: Runtime, connection: DriverConnection, onError: OnError) {
    this.runtime = runtime;
    this.connection = connection;
    this.#onError = onError;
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
    const stopWatching = cancellation?.watch(() => {
      cancelling = this.#cancel();
    });
    this.#running = true;
    try {
      // A statement that finishes in spite of a cancel has taken effect, so its result is the truth.
      return await outcome;
    } catch (error) {
      const translated = this.runtime.translate(error, attempt);
      this.isBroken ||= translated instanceof ConnectionLostError;
      throw this.#failed(error, cancelling === undefined ? translated : cancellation!.reason(attempt.sql));
    } finally {
      stopWatching?.();
      if (cancelling !== undefined) await cancelling;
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

  #failed(cause: unknown, error: unknown): unknown {
    this.isBroken ||= error instanceof ConnectionLostError;
    this.#onError(error, this.isBroken ? "transaction" : this.connection.undoneBy(cause), cause);
    if (error instanceof DatabaseError) this.runtime.report(error);
    return error;
  }
}
