// Tries generated programs: npm run test:programs -- --programs 20000 --seed 1000.
import { parseArgs } from "node:util";
import startServers from "../support/start-servers.ts";

const { values } = parseArgs({
  options: { programs: { type: "string", default: "2000" }, seed: { type: "string", default: "1" } },
});
const [first, wanted] = [Number(values.seed), Number(values.programs)];
const BATCH = 250;

const stopServers = await startServers();
// The targets read the servers' addresses when they are imported.
const { openDatabases, tryPrograms } = await import("./programs.ts");
const databases = await openDatabases();
const tally = {};
try {
  for (let done = 0; done < wanted; done += BATCH) {
    const { faults, outcomes } = await tryPrograms(databases, first + done, Math.min(BATCH, wanted - done));
    for (const fault of faults) console.log(`${fault}\n`);
    for (const [outcome, count] of Object.entries(outcomes)) tally[outcome] = (tally[outcome] ?? 0) + count;
  }
} finally {
  await Promise.all(databases.map(({ close }) => close()));
  await stopServers?.();
}
console.log(`${wanted} programs on ${databases.map(({ name }) => name).join(", ")}:`, tally);
process.exitCode = "fault" in tally ? 1 : 0;
