import type { Driver } from "../../../lib/engine/driver.ts";

export interface SqliteDriver extends Driver {
  /** Takes the write lock of a database file, and gives what releases it, or `undefined` if another holds it. */
  lockFile?(path: string): Promise<(() => void) | undefined>;
}
