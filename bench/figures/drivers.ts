// Aludel on node:sqlite and on postgres.js, each beside its own bare driver.
import { openServer } from "../databases.ts";
import { ratio, table } from "../markdown.ts";
import { raceAll } from "../speed/race.ts";
import { WORKLOADS } from "../speed/workloads.ts";

const DRIVERS = [
  { title: "node:sqlite", kind: "sqlite", driver: "nodeSqlite" },
  { title: "postgres.js", kind: "postgres", driver: "postgresJs" },
];

export async function measure({ databases, workloads, rounds }) {
  const all = {};
  for (const { title, kind, driver } of DRIVERS.filter(({ kind }) => databases.includes(kind))) {
    await using server = await openServer(kind);
    const entrants = ["driver", "aludel"].map((name) => ({ label: name, contender: name, scale: 1, driver }));
    all[title] = await raceAll(server, entrants, { workloads, rounds, seconds: 3 });
  }
  return all;
}

export function render(all, { workloads }) {
  return table(
    ["Workload", ...Object.keys(all).flatMap((title) => [`${title}, ms`, "Aludel"])],
    workloads.map((name) => [
      WORKLOADS[name].title,
      ...Object.values(all).flatMap(({ [name]: { driver, aludel } }) => [ratio(driver.ms), ratio(aludel.multiple)]),
    ]),
  );
}
