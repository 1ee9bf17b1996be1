// One contender on one database. Its module exports `open(database, data)`, which gives `raw(sql)` for the untimed
// statements and, for each workload that it can do, a function or an object of alternative ways to do it.
import { deepStrictEqual } from "node:assert";
import { spawnSync } from "node:child_process";
import { Session } from "node:inspector/promises";
import { dataset, setUpStatements } from "./dataset.ts";
import { WORKLOADS } from "./workloads.ts";

let contender, kind, data;

function waysOf(workload: string) {
  const ways = contender.workloads[workload] ?? {};
  return typeof ways === "function" ? { only: ways } : ways;
}

/** The cores of a virtual machine differ in speed from moment to moment, so every main thread uses the same one. */
function pinMainThread() {
  const cores = /: (\d+)/.exec(spawnSync("taskset", ["-cp", `${process.pid}`], { encoding: "utf8" }).stdout ?? "");
  if (cores) spawnSync("taskset", ["-cp", cores[1], `${process.pid}`]);
}

export async function open(name: string, database, scale: number) {
  pinMainThread();
  kind = database.kind;
  data = dataset(kind, scale);
  contender = await (await import(`../contenders/${name}.ts`)).open(database, data);
  for (const sql of setUpStatements(kind, data)) await contender.raw(sql);
}

export const ways = (workload: string) => Object.keys(waysOf(workload));

/** Milliseconds for one run, on the clock and of this process's CPU time. */
export async function sample(workload: string, way: string, isChecked: boolean) {
  const { reset, repeat = 1, observe, expected } = WORKLOADS[workload];
  const run = waysOf(workload)[way];
  for (const sql of reset?.(kind) ?? []) await contender.raw(sql);

  let result;
  const [cpuStart, start] = [process.cpuUsage(), performance.now()];
  for (let i = 0; i < repeat; i++) result = await run();
  const [ms, { user, system }] = [performance.now() - start, process.cpuUsage(cpuStart)];

  if (isChecked) {
    const [found, wanted] = [await observe(result, contender.raw), expected(data)];
    deepStrictEqual(found.length, wanted.length);
    wanted.forEach((row, i) =>
      deepStrictEqual(Object.getPrototypeOf(found[i]) === null ? { ...found[i] } : found[i], row),
    );
  }
  return { ms: ms / repeat, cpuMs: (user + system) / 1000 / repeat };
}

/** A CPU profile of two seconds of runs, with their resets. */
export async function profile(workload: string, way: string) {
  const inspector = new Session();
  inspector.connect();
  await inspector.post("Profiler.enable");
  await inspector.post("Profiler.setSamplingInterval", { interval: 250 });
  await inspector.post("Profiler.start");
  for (const end = performance.now() + 2000; performance.now() < end;) await sample(workload, way, false);
  const { profile } = await inspector.post("Profiler.stop");
  inspector.disconnect();
  return profile;
}
