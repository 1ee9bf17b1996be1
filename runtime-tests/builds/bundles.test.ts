import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { describe, expect, it } from "vitest";
import { node, run, tool } from "../package/consumer.ts";
import { database, project, runtimes } from "./project.ts";

const SCRIPT = "runtime-tests/builds/apps/script";
const ROWS = '[{"id":7}]\n';

const esbuild = (entry: string) => async (folder: string) => {
  await build({
    absWorkingDir: folder,
    entryPoints: [entry],
    bundle: true,
    platform: "node",
    outfile: "out.cjs",
    logLevel: "silent",
  });
  return "out.cjs";
};

async function vite(folder: string) {
  writeFileSync(join(folder, "vite.config.mjs"), "export default { ssr: { noExternal: true } };");
  await tool(folder, "vite/bin/vite.js", "build", "--ssr", "main.js");
  return "dist/main.mjs";
}

describe.each([
  ["esbuild", esbuild("main.js")],
  ["esbuild, from CommonJS", esbuild("main.cjs")],
  ["Vite", vite],
])("a bundle of aludel/url by %s", (_, bundle) => {
  it.each([
    ["pg", "postgres", "mysql://127.0.0.1:1/absent", "mysql2"],
    ["mysql2", "mariadb", "postgres://127.0.0.1:1/absent", "pg"],
  ])("runs with %s alone, and names a driver that it lacks", async (driver, name, otherUrl, other) => {
    const folder = project(SCRIPT, [driver]);
    writeFileSync(join(folder, "package.json"), "{}");
    const file = await bundle(folder);
    rmSync(join(folder, "node_modules"), { recursive: true });
    expect(await node(folder, file, await database(name))).toBe(ROWS);
    expect(await node(folder, file, otherUrl)).toContain(`npm install ${other}`);
    expect(await node(folder, file, "sqlite::memory:")).toBe(ROWS);
  });
});

describe.each(["node", "bun"])("on %s with no driver installed", (runtime) => {
  it.each(["sqlite:app.db", "file:./app.db"])("%s opens the runtime's own SQLite, for the command too", async (url) => {
    const folder = project(SCRIPT, ["commander", "jiti"]);
    writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
    const start = (...args) => run(folder, join(runtimes, "node_modules/.bin", runtime), args, { DATABASE_URL: url });
    expect(await start("main.js", url)).toBe(ROWS);
    const aludel = (...args) => start("node_modules/aludel/dist/es/cli.js", ...args);
    await aludel("pull");
    await aludel("migrate", "baseline");
    await aludel("migrate", "up");
    expect(await aludel("migrate", "status")).toMatch(/applied/);
  });
});
