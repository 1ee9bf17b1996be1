import type { Engine } from "../engine/api.ts";
import { createTables, dropTables } from "../engine/create-tables.ts";
import type { Dialect } from "../engine/dialect.ts";
import { createEngine } from "../engine/engine.ts";
import { CHECKS } from "./checks.ts";
import { notes, owners, samples } from "./tables.ts";

/** One thing that a driver must get right. */
export interface ConformanceCheck {
  readonly name: string;
  /** Rejects with what was wrong. */
  readonly run: () => Promise<void>;
}

/**
 * The checks of a driver, for any test runner. Run them one at a time: each makes an engine on a new dialect, and
 * creates and drops tables whose names start with `aludel_conformance_`.
 */
export function conformance(createDialect: () => Dialect | Promise<Dialect>): ConformanceCheck[] {
  const tables = [owners, notes, samples];
  return Object.entries(CHECKS).map(([name, check]) => ({
    name,
    async run() {
      const db: Engine = createEngine(await createDialect());
      try {
        await dropTables(db, tables);
        await createTables(db, tables);
        await check(db);
        await dropTables(db, tables);
      } finally {
        await db.close();
      }
    },
  }));
}
