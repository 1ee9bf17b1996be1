// On D1 a flush has a way of its own to write, so it meets the generated mappings too.
import { expect, it } from "vitest";
import { playHistories } from "../histories/histories.ts";
import { eachDatabase } from "../support/databases.ts";

eachDatabase(
  (t) => {
    it.runIf(t.driver === "d1")(
      "keeps the laws in any history of commits, on any mapping",
      { timeout: 600_000 },
      async () => {
        const [first, mappings] = [Number(process.env.ALUDEL_SEED ?? 1), Number(process.env.ALUDEL_RUNS ?? 12)];
        const tally = {};
        for (let seed = first; seed < first + mappings; seed++) await playHistories(t.db, t.name, seed, 2, tally);
        expect(tally.flushes).toBeGreaterThan(5 * mappings);
      },
    );
  },
  ["sqlite"],
);
