import { TimeoutError } from "../errors.ts";
import { MAX_DELAY, type Cancellation } from "./cancellation.ts";

export interface Activity {
  /** When the connection last did something, or `undefined` if it is doing something now. */
  idleSince(): number | undefined;
}

interface Waiter {
  readonly resolve: () => void;
  readonly reject: (reason: unknown) => void;
}

/**
 * Lets callers use something one at a time, in order. A caller that waits for a holder which is itself waiting for
 * that caller would hang, so a wait fails once the holder has left the connection idle for too long.
 */
export class Turns {
  #isTaken = false;
  readonly #waiters = new Set<Waiter>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  readonly #activity: Activity;
  readonly #patience: number;
  readonly #advice: string;

  constructor(activity: Activity, patience: number | undefined, advice: string) {
    this.#activity = activity;
    this.#patience = Math.min(patience ?? 5000, MAX_DELAY);
    this.#advice = advice;
  }

  /** Returns nothing if the turn is the caller's at once. */
  take(cancellation?: Cancellation): Promise<void> | undefined {
    if (this.#isTaken) return this.#wait(cancellation);
    this.#isTaken = true;
    return undefined;
  }

  async #wait(cancellation: Cancellation | undefined): Promise<void> {
    cancellation?.check();
    let stopWatching: (() => void) | undefined;
    const outcome = await new Promise<unknown>((settle) => {
      const waiter: Waiter = { resolve: () => settle(undefined), reject: settle };
      this.#waiters.add(waiter);
      this.#timer ??= setTimeout(() => this.#checkHolder(), this.#patience);
      stopWatching = cancellation?.watch(() => this.#leave(waiter).reject(CANCELLED));
    });
    stopWatching?.();
    // Thrown here rather than in a timer, so that the error has the caller's stack.
    if (outcome === CANCELLED) throw cancellation!.reason();
    if (outcome === STALLED) {
      throw new TimeoutError(
        `Waited ${this.#patience} ms for a connection whose holder is not using it. ${this.#advice}`,
      );
    }
  }

  #leave(waiter: Waiter): Waiter {
    this.#waiters.delete(waiter);
    if (this.#waiters.size === 0) {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    }
    return waiter;
  }

  #checkHolder(): void {
    const idleFor = performance.now() - (this.#activity.idleSince() ?? Infinity);
    if (idleFor >= this.#patience) for (const waiter of this.#waiters) this.#leave(waiter).reject(STALLED);
    else this.#timer = setTimeout(() => this.#checkHolder(), this.#patience - Math.max(0, idleFor));
  }

  pass(): void {
    for (const waiter of this.#waiters) return this.#leave(waiter).resolve();
    this.#isTaken = false;
  }

  async run<T>(work: () => Promise<T> | T, cancellation?: Cancellation): Promise<T> {
    const wait = this.take(cancellation);
    if (wait !== undefined) await wait;
    try {
      return await work();
    } finally {
      this.pass();
    }
  }
}

const CANCELLED = Symbol("cancelled");
const STALLED = Symbol("stalled");
