import { parseArgs } from "node:util";
import { DATABASES, isAvailable } from "./databases.ts";
import { CONTENDERS } from "./speed/race.ts";
import { WORKLOADS } from "./speed/workloads.ts";

const CHOICES = {
  figures: ["speed", "drivers", "growth", "memory", "types", "start-up", "tracking"],
  databases: Object.keys(DATABASES),
  workloads: Object.keys(WORKLOADS),
  contenders: Object.keys(CONTENDERS),
};

export const USAGE = `Usage: npm run bench -- [options]

${Object.entries(CHOICES)
  .map(([name, choices]) => `  --${name.padEnd(11)} Some of ${choices.join(",")}`)
  .join("\n")}
  --rounds      The most samples to take of each (41)
  --profile     Also take a CPU profile of Aludel in each workload
  --json        Print the figures as JSON
  --write       Put the figures and the chart in docs/performance.md

Choosing databases, workloads or contenders measures only speed, unless --figures says otherwise.`;

function chosen(name: string, list?: string) {
  const words = list?.split(",") ?? CHOICES[name];
  const unknown = words.find((word) => !CHOICES[name].includes(word));
  if (unknown !== undefined) throw new Error(`"${unknown}" is not one of the ${name}`);
  return CHOICES[name].filter((choice) => words.includes(choice));
}

export function readOptions() {
  const { values: flags } = parseArgs({
    options: Object.fromEntries([
      ...[...Object.keys(CHOICES), "rounds"].map((name) => [name, { type: "string" }]),
      ...["profile", "json", "write", "help"].map((name) => [name, { type: "boolean" }]),
    ]),
  });
  const isNarrowed = Boolean(flags.databases ?? flags.workloads ?? flags.contenders);
  if (flags.write && isNarrowed) throw new Error("--write needs every database, workload and contender");
  if (isNarrowed) flags.figures ??= "speed";

  const rounds = Number(flags.rounds ?? 41);
  if (!Number.isInteger(rounds) || rounds < 5) throw new Error("--rounds takes a whole number, at least 5");

  const options = { ...flags, rounds };
  for (const name of Object.keys(CHOICES)) options[name] = chosen(name, flags[name]);
  for (const kind of options.databases.filter((kind) => !isAvailable(kind))) {
    const reason = `${DATABASES[kind].title} is not installed and ${DATABASES[kind].variable} is not set`;
    if (flags.databases || flags.write) throw new Error(reason);
    console.error(`Skipped: ${reason}.`);
  }
  return { ...options, databases: options.databases.filter(isAvailable) };
}
