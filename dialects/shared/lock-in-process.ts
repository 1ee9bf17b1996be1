import { shared } from "../../lib/copies.ts";
import type { Undo } from "../../lib/migrate/migrator.ts";

/** The lock for migrations, where the database has none to give. It is `undefined` while another holds it. */
export function lockInProcess(key: string | object): Undo | undefined {
  const locked = shared("migrationLocks", () => new Set<unknown>());
  if (locked.has(key)) return undefined;
  locked.add(key);
  return async () => void locked.delete(key);
}
