import type { Undo } from "../../lib/migrate/migrator.ts";

const locked = new WeakSet<object>();

/** The lock for migrations, where the database has none to give. It is `undefined` while another holds it. */
export function lockInProcess(owner: object): Undo | undefined {
  if (locked.has(owner)) return undefined;
  locked.add(owner);
  return async () => void locked.delete(owner);
}
