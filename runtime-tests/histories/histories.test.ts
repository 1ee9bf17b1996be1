import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { playHistories } from "./histories.ts";

const FIRST_SEEDS = { sqlite: 1, postgres: 1001, mariadb: 2001 };

eachDatabase((t) => {
  const [mappings, each] = t.has("server") ? [24, 6] : [80, 12];
  it("keeps the laws in any history, on any mapping", async () => {
    const first = Number(process.env.ALUDEL_SEED ?? FIRST_SEEDS[t.name]);
    const tally = {};
    for (let seed = first; seed < first + mappings; seed++)
      await playHistories(t.db, t.name, seed, Number(process.env.ALUDEL_RUNS ?? each), tally);
    // Histories in which little is written, or nothing goes wrong, would prove little.
    expect(tally.flushes).toBeGreaterThan(5 * mappings * each);
    for (const name of ["StaleObjectError", "UniqueViolationError", "ForeignKeyViolationError"])
      expect(tally[name], name).toBeGreaterThan(0);
  }, 600_000);
}, Object.keys(FIRST_SEEDS));
