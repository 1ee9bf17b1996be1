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

/** Refuses a URL that does not parse. The URL may hold a password, and so may the parser's error: neither is shown. */
export function checkUrl(url: string): string {
  // A URL with a socket in its query has credentials but no host, which only the drivers accept.
  if (URL.canParse(url) || URL.canParse(url.replace("@/", "@socket/"))) return url;
  throw new UsageError("The database URL is not valid. Special characters in its password must be percent-encoded.");
}
