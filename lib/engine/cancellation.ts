import type { ExecuteOptions } from "../../types/executor.ts";
import { TimeoutError } from "../errors.ts";
import { checkAmount } from "./options.ts";

/** The longest delay that timers take; a longer one would fire at once. */
export const MAX_DELAY = 2 ** 31 - 1;

/** The `signal` and the `timeout` of one call, from the wait for a connection to its last statement. */
export class Cancellation {
  readonly #signal: AbortSignal | undefined;
  readonly #timeout: number | undefined;
  readonly #deadline: number;

  private constructor({ signal, timeout }: ExecuteOptions) {
    this.#signal = signal;
    this.#timeout = checkAmount(timeout, "timeout");
    this.#deadline = performance.now() + (timeout ?? Infinity);
  }

  static of(
    options: (ExecuteOptions & { readonly cancellation?: Cancellation | undefined }) | undefined,
  ): Cancellation | undefined {
    if (options?.cancellation !== undefined) return options.cancellation;
    return options?.signal === undefined && options?.timeout === undefined ? undefined : new Cancellation(options);
  }

  /** What a cancelled call rejects with. */
  reason(sql?: string): unknown {
    if (this.#signal?.aborted === true) return this.#signal.reason;
    return new TimeoutError(`The statement was cancelled after its timeout of ${this.#timeout} ms`, { sql });
  }

  check(sql?: string): void {
    if (this.#signal?.aborted === true || performance.now() > this.#deadline) throw this.reason(sql);
  }

  /** Calls `onCancel` at most once, until the returned function is called. */
  watch(onCancel: () => void): () => void {
    const cancel = (): void => {
      stop();
      onCancel();
    };
    const delay = this.#deadline - performance.now();
    const timer = delay > MAX_DELAY ? undefined : setTimeout(cancel, delay);
    this.#signal?.addEventListener("abort", cancel);
    const stop = (): void => {
      clearTimeout(timer);
      this.#signal?.removeEventListener("abort", cancel);
    };
    return stop;
  }
}
