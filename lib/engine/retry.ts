import { CommitUnknownError, ConnectionLostError, DeadlockError, SerializationError, UsageError } from "../errors.ts";
import { MAX_DELAY } from "./cancellation.ts";
import { checkAmount } from "./options.ts";

export interface RetryOptions {
  /**
   * How many more times to run the whole transaction after a serialization failure, a deadlock, or a connection that
   * was lost before COMMIT. None by default.
   */
  readonly retries?: number | undefined;
  /** Milliseconds to wait before retry number `retry`, from 1. By default a random time whose limit doubles from 20 to 1,000. */
  readonly backoff?: ((retry: number, error: unknown) => number) | undefined;
}

/** The errors after which a transaction is sure to have been rolled back, and may well succeed next time. */
export const TRANSIENT_ERRORS = [DeadlockError, SerializationError, ConnectionLostError];

function isTransient(error: unknown): boolean {
  return TRANSIENT_ERRORS.some((type) => error instanceof type) && !(error instanceof CommitUnknownError);
}

/** Random, so that transactions which conflicted do not meet again. */
function usualBackoff(retry: number): number {
  return Math.random() * Math.min(1000, 10 * 2 ** retry);
}

/** Runs `attempt` again while it fails for a passing reason. `mayRepeat` says whether the last one left nothing behind. */
export async function retrying<T>(
  { retries = 0, backoff = usualBackoff }: RetryOptions = {},
  attempt: () => Promise<T>,
  mayRepeat: () => boolean,
): Promise<T> {
  checkAmount(retries, "retries");
  if (typeof backoff !== "function") throw new UsageError("The option backoff is a function that gives milliseconds");
  for (let retry = 1; ; retry++) {
    try {
      return await attempt();
    } catch (error) {
      if (retry > retries || !isTransient(error) || !mayRepeat()) throw error;
      await new Promise((resolve) => setTimeout(resolve, Math.min(backoff(retry, error), MAX_DELAY)));
    }
  }
}
