import { DATABASES, openServer } from "../databases.ts";
import { meets, ratio, table, verdict } from "../markdown.ts";
import { raceAll } from "../speed/race.ts";
import { WORKLOADS } from "../speed/workloads.ts";
import { profilesOf } from "./speed.ts";

const LIMIT = 12;

/** A contender beside itself with ten times the rows. The larger has the contender's name. */
async function grow(server, contender: string, limits) {
  const entrants = [
    { label: "once", contender, scale: 1 },
    { label: contender, contender, scale: 10 },
  ];
  return await raceAll(server, entrants, { ...limits, seconds: 3 });
}

export async function measure({ databases, workloads, rounds, profile, write }) {
  const wantsProfile = (_, { aludel }) => profile || (write && !meets(aludel.multiple, LIMIT));
  const all = {};
  for (const kind of databases.filter((kind) => kind !== "mariadb")) {
    await using server = await openServer(kind);
    const own = await grow(server, "aludel", { workloads, rounds, wantsProfile });
    const bare = await grow(server, "driver", { workloads, rounds });
    all[kind] = Object.fromEntries(
      workloads.map((name) => [name, { aludel: own[name].aludel, driver: bare[name].driver }]),
    );
  }
  return all;
}

export function render(all, { workloads }) {
  const cells = ({ aludel, driver }) => [
    `${ratio(aludel.multiple)} ${verdict(aludel.multiple, LIMIT)}`,
    ratio(driver.multiple),
  ];
  const titles = Object.keys(all).map((kind) => DATABASES[kind].title);
  return [
    table(
      [`Time at ten times the rows (target: ${LIMIT})`, ...titles.flatMap((title) => [title, "Its driver"])],
      workloads.map((name) => [
        WORKLOADS[name].title,
        ...Object.values(all).flatMap((results) => cells(results[name])),
      ]),
    ),
    ...Object.values(all).flatMap((results, i) => profilesOf(results, 3, `Aludel's profile on ${titles[i]}`)),
  ].join("\n\n");
}
