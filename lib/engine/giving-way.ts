import type { MaybePromise } from "./driver.ts";
import type { Caller } from "./link.ts";
import type { Runtime } from "./runtime.ts";

/** Milliseconds: longer than opening a connection should take. */
const PATIENCE = 500;

/**
 * Waits for a connection. If none comes, the pool may be held by streams whose readers all wait like this, so the
 * caller's own streams read the rest of their rows into memory and give their connections back.
 */
export function makingRoom<T>(wait: MaybePromise<T>, caller: Caller | undefined, runtime: Runtime): MaybePromise<T> {
  if (caller === undefined || caller.streams.size === 0 || !(wait instanceof Promise)) return wait;
  let givingWay: Promise<unknown> | undefined;
  const timer = setTimeout(
    () => void (givingWay = Promise.allSettled([...caller.streams].map((giveWay) => giveWay()))),
    Math.min(PATIENCE, (runtime.acquireTimeout ?? Infinity) / 4),
  );
  return wait.finally(() => {
    clearTimeout(timer);
    return givingWay;
  });
}
