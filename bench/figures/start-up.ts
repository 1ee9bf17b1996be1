import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";
import { number, ratio, table, verdict } from "../markdown.ts";
import { median, rotated } from "../statistics.ts";

const CORE = "Aludel Core";
/** What a program imports to query PostgreSQL. */
const MODULES = {
  [CORE]: ["aludel", "aludel/postgres"],
  "Aludel with its ORM": ["aludel", "aludel/postgres", "aludel/orm"],
  Kysely: ["kysely"],
  Drizzle: ["drizzle-orm", "drizzle-orm/pg-core", "drizzle-orm/node-postgres"],
  MikroORM: ["@mikro-orm/postgresql"],
  TypeORM: ["typeorm"],
};
const SHARE_OF_BEST_PEER = 0.25;

const isOwn = (name: string) => name.startsWith("Aludel");

function importMs(modules: string[]) {
  const load = (name: string) => `await import(${JSON.stringify(import.meta.resolve(name))});`;
  const program = `${load("pg")} const start = performance.now(); ${modules.map(load).join("")}
    process.stdout.write(String(performance.now() - start));`;
  return Number(execFileSync(process.execPath, ["--input-type=module", "--eval", program]));
}

async function sizeOf(modules: string[]) {
  const { outputFiles } = await build({
    stdin: {
      contents: modules.map((name, i) => `export * as m${i} from "${name}";`).join(""),
      resolveDir: import.meta.dirname,
    },
    alias: Object.fromEntries(modules.map((name) => [name, fileURLToPath(import.meta.resolve(name))])),
    bundle: true,
    minify: true,
    packages: "external",
    platform: "node",
    format: "esm",
    write: false,
    logLevel: "error",
  });
  const [{ contents }] = outputFiles;
  return { minifiedBytes: contents.length, gzippedBytes: gzipSync(contents).length };
}

export async function measure({ rounds }) {
  const lanes = Object.entries(MODULES).map(([name, modules]) => ({ name, modules, samples: [] }));
  for (let round = 0; round < Math.min(rounds, 9); round++) {
    for (const { modules, samples } of rotated(lanes, round)) samples.push(importMs(modules));
  }
  const all = {};
  for (const { name, modules, samples } of lanes) {
    all[name] = { ms: median(samples), ...(isOwn(name) && (await sizeOf(modules))) };
  }
  return all;
}

export function render(all) {
  const bestPeer = Math.min(...Object.keys(all).flatMap((name) => (isOwn(name) ? [] : all[name].ms)));
  const kilobytes = (bytes?: number) => (bytes ? number(bytes / 1000) : "–");
  return table(
    ["Import", "ms", "Against the best peer", "Target", "Minified, kB", "And gzipped, kB"],
    Object.entries(all).map(([name, { ms, minifiedBytes, gzippedBytes }]) => [
      name,
      number(ms, 1),
      ratio(ms / bestPeer),
      name === CORE ? `${SHARE_OF_BEST_PEER} ${verdict(ms / bestPeer, SHARE_OF_BEST_PEER)}` : "–",
      kilobytes(minifiedBytes),
      kilobytes(gzippedBytes),
    ]),
  );
}
