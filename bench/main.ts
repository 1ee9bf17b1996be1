import { parseArgs } from "node:util";
import { DATABASES, isAvailable, openServer } from "./databases.ts";
import { CONTENDERS, raceAll } from "./speed/race.ts";
import { WORKLOADS } from "./speed/workloads.ts";

const list = { type: "string" };
const { values: flags } = parseArgs({
  options: {
    databases: list,
    workloads: list,
    contenders: list,
    profile: { type: "boolean" },
    json: { type: "boolean" },
  },
});
const speed = {};
for (const kind of flags.databases?.split(",") ?? Object.keys(DATABASES).filter(isAvailable)) {
  await using server = await openServer(kind);
  const names = new Set(["driver", ...(flags.contenders ?? "aludel").split(",")].filter((name) => name in CONTENDERS));
  const entrants = [...names].map((name) => ({ label: name, contender: name, scale: 1 }));
  const workloads = flags.workloads?.split(",") ?? Object.keys(WORKLOADS);
  speed[kind] = await raceAll(server, entrants, {
    workloads,
    rounds: 9,
    seconds: 1,
    wantsProfile: () => flags.profile,
  });
  if (flags.json) continue;
  for (const [workload, { driver, ...others }] of Object.entries(speed[kind])) {
    for (const [name, { ms, cpuMs, profile = [] }] of Object.entries(others)) {
      const ratios = `${(ms / driver.ms).toFixed(2)} (CPU ${(cpuMs / driver.cpuMs).toFixed(2)})`;
      const target = WORKLOADS[workload].target[kind] ?? "none";
      console.log(`${kind} ${workload} ${name}: ${ratios}, target ${target}, driver ${driver.ms.toFixed(1)} ms`);
      for (const { place, share } of profile) console.log(`    ${(share * 100).toFixed(1)}% ${place}`);
    }
  }
}
if (flags.json) console.log(JSON.stringify({ speed }, null, 2));
