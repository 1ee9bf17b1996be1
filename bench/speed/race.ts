// Times contenders side by side. They take turns, so whatever slows the machine slows them all.
import { inProcess } from "../child.ts";
import { median, rotated } from "../statistics.ts";
import { saveProfile } from "./profile.ts";

export const CONTENDERS = {
  driver: "Driver",
  aludel: "Aludel",
  kysely: "Kysely",
  drizzle: "Drizzle",
  "mikro-orm": "MikroORM",
  typeorm: "TypeORM",
};

const WARM_UP = { runs: 10, ms: 500 };
const FEWEST_SAMPLES = 5;

async function sample({ entrant, workload, way }, isChecked: boolean) {
  return entrant.child.call("sample", workload, way, isChecked).catch((cause) => {
    throw new Error(`${entrant.label} failed the workload "${workload}"`, { cause });
  });
}

/** A machine's speed drifts, so only samples of the same round are compared. */
function multiple(lane, baseline, clock: "ms" | "cpuMs") {
  const paired = lane.samples.slice(0, baseline.samples.length);
  return median(paired.map((sample, round) => sample[clock] / baseline.samples[round][clock]));
}

/** Each entrant's fastest way through a workload, as a multiple of the first entrant's. A way drops out once it has used its seconds. */
async function race(entrants, workload: string, { rounds, seconds }) {
  const lanes = [];
  for (const entrant of entrants) {
    for (const way of await entrant.child.call("ways", workload)) lanes.push({ entrant, workload, way, samples: [] });
  }
  for (const lane of lanes) {
    for (let run = 0, ms = 0; run < WARM_UP.runs && ms < WARM_UP.ms; run++) ms += (await sample(lane, run === 0)).ms;
  }
  for (let round = 0; round < rounds; round++) {
    for (const lane of rotated(lanes, round)) {
      const spent = lane.samples.reduce((sum, { ms }) => sum + ms, 0);
      if (round >= FEWEST_SAMPLES && spent > seconds * 1000) continue;
      // Later runs go through caches that the first did not.
      lane.samples.push(await sample(lane, round === FEWEST_SAMPLES - 1));
    }
  }

  const results = {};
  const byEntrant = Map.groupBy(lanes, ({ entrant }) => entrant);
  const [baseline] = byEntrant.get(entrants[0]).sort((a, b) => multiple(a, b, "ms") - 1);
  for (const [{ label }, own] of byEntrant) {
    const ways = own.map((lane) => ({
      way: lane.way,
      ms: median(lane.samples.map(({ ms }) => ms)),
      multiple: multiple(lane, baseline, "ms"),
      cpuMultiple: multiple(lane, baseline, "cpuMs"),
      samples: lane.samples.length,
    }));
    const [best, ...slower] = ways.sort((a, b) => a.multiple - b.multiple);
    results[label] = { ...best, slower };
  }
  return results;
}

/**
 * Gives each workload's results by label. Every entrant, `{ label, contender, scale, driver? }`, has a process and a database
 * of its own. Aludel is profiled afterwards wherever `wantsProfile(workload, results)`.
 */
export async function raceAll(server, entrants, { workloads, wantsProfile, ...limits }) {
  await using children = new AsyncDisposableStack();
  const started = entrants.map((entrant) => ({
    ...entrant,
    child: children.use(inProcess(new URL("worker.ts", import.meta.url))),
  }));
  for (const { child, contender, scale, driver } of started) {
    await child.call("open", contender, { ...(await server.createDatabase()), driver }, scale);
  }

  const all = {};
  for (const workload of workloads) {
    console.error(`${server.kind}: ${workload}`);
    const results = (all[workload] = await race(started, workload, limits));
    if (results.aludel && wantsProfile?.(workload, results)) {
      const { child } = started.find(({ label }) => label === "aludel");
      const profile = await child.call("profile", workload, results.aludel.way);
      results.aludel.profile = saveProfile(`${server.kind}-${workload}`, profile);
    }
  }
  return all;
}
