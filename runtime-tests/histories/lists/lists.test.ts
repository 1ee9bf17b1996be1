import { it } from "vitest";
import { eachDatabase } from "../../support/databases.ts";
import { playLists } from "./play.ts";

const FIRST_SEEDS = { sqlite: 1, postgres: 1001, mariadb: 2001 };

eachDatabase((t) => {
  const [mappings, each] = t.has("server") ? [8, 4] : [24, 8];

  it("keeps positions, soft deletes, counted versions and keys of several classes right in any history", async () => {
    const first = Number(process.env.ALUDEL_SEED ?? FIRST_SEEDS[t.name]);
    for (let seed = first; seed < first + mappings; seed++)
      await playLists(t.db, seed, Number(process.env.ALUDEL_RUNS ?? each));
  }, 600_000);
}, Object.keys(FIRST_SEEDS));
