import { DATABASES, openServer } from "../databases.ts";
import { meets, number, ratio, table, verdict } from "../markdown.ts";
import { CONTENDERS, raceAll } from "../speed/race.ts";
import { WORKLOADS } from "../speed/workloads.ts";

const isPeer = (name: string) => name !== "driver" && name !== "aludel";

function isMissed(kind: string, workload: string, { aludel }) {
  return !meets(aludel.multiple, WORKLOADS[workload].target[kind] ?? Infinity);
}

export async function measure({ databases, workloads, contenders, rounds, profile, write }) {
  const all = {};
  for (const kind of databases) {
    await using server = await openServer(kind);
    const names = Object.keys(CONTENDERS).filter(
      (name) => name === "driver" || (contenders.includes(name) && !(kind === "mariadb" && isPeer(name))),
    );
    const entrants = names.map((name) => ({ label: name, contender: name, scale: 1 }));
    const wantsProfile = (workload, results) => profile || (write && isMissed(kind, workload, results));
    const results = await raceAll(server, entrants, { workloads, rounds, seconds: 3, wantsProfile });
    all[kind] = { version: server.version, workloads: results };
  }
  return all;
}

const isAhead = (aludel, peer) => peer === undefined || aludel.multiple < peer.multiple;

function peerCell(result, { showsEveryWay }) {
  if (result === undefined) return "–";
  if (!showsEveryWay || result.slower.length === 0) return ratio(result.multiple);
  return [result, ...result.slower].map(({ way, multiple }) => `${ratio(multiple)} ${way}`).join(", ");
}

function tableOf(kind: string, results) {
  const names = Object.keys(CONTENDERS).filter((name) => Object.values(results).some((own) => own[name]));
  const peers = names.filter(isPeer);
  const hasAludel = names.includes("aludel");
  const hasTargets = hasAludel && Object.keys(results).some((workload) => WORKLOADS[workload].target[kind]);
  const columns = [
    ["Workload", (_, { title }) => title],
    ["Driver, ms", ({ driver }) => ratio(driver.ms)],
    hasAludel && ["Aludel", ({ aludel }) => ratio(aludel.multiple)],
    hasTargets && ["Target", ({ aludel }, { target }) => `${target[kind]} ${verdict(aludel.multiple, target[kind])}`],
    ...peers.map((name) => [CONTENDERS[name], (own, workload) => peerCell(own[name], workload)]),
    hasAludel &&
      peers.length > 0 && [
        "Ahead of all",
        (own) => {
          if (peers.every((name) => own[name] === undefined)) return "–";
          return peers.every((name) => isAhead(own.aludel, own[name])) ? "yes" : "**no**";
        },
      ],
    hasAludel && ["Aludel, CPU", ({ aludel }) => ratio(aludel.cpuMultiple)],
  ].filter(Boolean);
  return table(
    columns.map(([title]) => title),
    Object.entries(results).map(([workload, own]) => columns.map(([, cell]) => cell(own, WORKLOADS[workload]))),
  );
}

export function profilesOf(results, length: number, what = "Aludel's profile") {
  const lines = Object.entries(results).flatMap(([workload, { aludel }]) => {
    const top = aludel?.profile?.slice(0, length).map(({ place, share }) => `${number(share * 100)}% \`${place}\``);
    return top ? [`- ${WORKLOADS[workload].title}: ${top.join(", ")}`] : [];
  });
  return lines.length > 0 ? [`The largest shares of ${what}:`, lines.join("\n")] : [];
}

export function render(all, { profile }) {
  return Object.entries(all)
    .flatMap(([kind, { version, workloads }]) => [
      `### ${DATABASES[kind].title} ${version}`,
      tableOf(kind, workloads),
      ...profilesOf(workloads, profile ? 15 : 4),
    ])
    .join("\n\n");
}
