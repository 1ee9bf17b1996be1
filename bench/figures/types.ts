import { check, open } from "../../type-tests/support/project.ts";
import { application, manyJoins, mappedApplication, wideTable } from "../../type-tests/support/workloads.ts";
import { callOnce } from "../child.ts";
import { number, table, verdict } from "../markdown.ts";
import { median, times } from "../statistics.ts";
import { drizzle, kysely, mikroOrm } from "./peer-programs.ts";

const PROGRAMS = {
  "Aludel Core": { source: () => application(200, 200), limit: 300_000 },
  Drizzle: { source: () => drizzle(200), folder: import.meta.dirname },
  Kysely: { source: () => kysely(200), folder: import.meta.dirname },
  "Aludel's mapped classes": { source: () => mappedApplication(200, 200), limit: 600_000 },
  MikroORM: { source: () => mikroOrm(200), folder: import.meta.dirname },
  "Aludel, one query of 20 joins": { source: () => manyJoins(20) },
  "Aludel, one table of 100 columns": { source: () => wideTable(100) },
};

/** Where completions are asked for, and one that must be offered. */
const CARETS = {
  "t100.c.‸": "c100_0",
  "select(t100).join(t101).where(t101.c.c101_0.‸)": "like",
  "select(C100.with({ ‸ }))": "children",
  "(await session.one(select(C100.with({ parent: true })))).parent.‸": "c99_0",
};

export function checkProgram(name: string) {
  const { source, folder } = PROGRAMS[name];
  const start = performance.now();
  const { errors, instantiations } = check(source(), folder);
  if (errors.length > 0) throw new Error(`The program for ${name} does not compile: ${errors[0]}`);
  return { instantiations, seconds: (performance.now() - start) / 1000 };
}

export function completionMs() {
  const schema = mappedApplication(200, 0);
  const { path, service, edit } = open(schema);
  function complete(snippet: string) {
    const start = performance.now();
    edit(`${schema}\n${snippet.replace("‸", "")}`);
    const { entries } = service.getCompletionsAtPosition(path, schema.length + 1 + snippet.indexOf("‸"), {});
    if (!entries.some(({ name }) => name === CARETS[snippet])) throw new Error(`Wrong completions at ${snippet}`);
    return performance.now() - start;
  }
  return Object.fromEntries(Object.keys(CARETS).map((snippet) => [snippet, median(times(7, () => complete(snippet)))]));
}

export async function measure() {
  const call = (...args) => callOnce(new URL(import.meta.url), ...args);
  const checks = {};
  for (const name of Object.keys(PROGRAMS)) checks[name] = await call("checkProgram", name);
  return { checks, completionMs: await call("completionMs") };
}

export function render({ checks, completionMs }) {
  const costs = Object.entries(checks).map(([name, { instantiations, seconds }]) => {
    const { limit } = PROGRAMS[name];
    return [
      name,
      number(instantiations),
      limit ? `${number(limit)} ${verdict(instantiations, limit)}` : "–",
      number(seconds, 1),
    ];
  });
  const waits = Object.entries(completionMs).map(([snippet, ms]) => [`\`${snippet}\``, number(ms)]);
  return `${table(["Program", "Instantiations", "Target", "Seconds"], costs)}\n\n${table(["Completions at ‸", "ms"], waits)}`;
}
