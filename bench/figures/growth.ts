import { DATABASES, openServer } from "../databases.ts";
import { ratio, table, verdict } from "../markdown.ts";
import { raceAll } from "../speed/race.ts";
import { WORKLOADS } from "../speed/workloads.ts";

const LIMIT = 12;

export async function measure({ databases, workloads, rounds }) {
  const entrants = [
    { label: "once", contender: "aludel", scale: 1 },
    { label: "tenfold", contender: "aludel", scale: 10 },
  ];
  const all = {};
  for (const kind of databases.filter((kind) => kind !== "mariadb")) {
    await using server = await openServer(kind);
    all[kind] = await raceAll(server, entrants, { workloads, rounds, seconds: 4 });
  }
  return all;
}

export function render(all, { workloads }) {
  const cell = ({ tenfold }) => `${ratio(tenfold.multiple)} ${verdict(tenfold.multiple, LIMIT)}`;
  return table(
    [`Time at ten times the rows (target: ${LIMIT})`, ...Object.keys(all).map((kind) => DATABASES[kind].title)],
    workloads.map((name) => [WORKLOADS[name].title, ...Object.values(all).map((results) => cell(results[name]))]),
  );
}
