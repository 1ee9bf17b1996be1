import { UsageError } from "../../lib/errors.ts";

export interface PoolOptions {
  /** The most connections to keep open: 10 by default. With `false`, each use opens and closes a connection of its own. */
  readonly pool?: number | false | undefined;
}

export function poolSize({ pool }: PoolOptions): number | undefined {
  if (pool === undefined || pool === false) return undefined;
  if (Number.isInteger(pool) && pool > 0) return pool;
  throw new UsageError("The option pool is a whole number of 1 or more, or false");
}

/** In workerd a socket belongs to the request that opened it, and any other that uses it hangs. */
export function canKeepConnections(): boolean {
  return (globalThis as { navigator?: { userAgent?: string } }).navigator?.userAgent !== "Cloudflare-Workers";
}
