// Runs the built package and its command on each supported runtime: the Node that runs the tests, and those that
// `npm ci --prefix runtime-tests/runtimes` installs.
import {
  copyFileSync,
  cpSync,
  existsSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { lend, root, run } from "../package/consumer.ts";
import { targets } from "../support/targets.ts";

const here = import.meta.dirname;
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

const EVERY = ["sqlite", "postgres", "mariadb"];
const runtimes = [
  // Every other test runs on this one too, though from the source.
  { name: `Node ${parseInt(process.versions.node)}`, binary: process.execPath, databases: ["postgres"] },
  { name: "Node 24", binary: join(here, "node_modules/.bin/node"), databases: EVERY },
  { name: "Bun", binary: join(here, "node_modules/.bin/bun"), databases: EVERY },
];

const missing = runtimes.filter(({ binary }) => !existsSync(binary));
if (missing.length > 0) {
  const reason = `${missing.map(({ name }) => name).join(" and ")} not installed; run npm ci --prefix runtime-tests/runtimes`;
  if (process.env.ALUDEL_REQUIRE_DATABASES) throw new Error(reason);
  process.stderr.write(`Skipped tests: ${reason}.\n`);
}

const DATA_MIGRATION = `
  import { deleteFrom, insert, table, text, type Transactional } from "aludel";
  const users = table("users", { name: text() });
  export const up = (db: Transactional) => db.execute(insert(users).values({ name: "first" }));
  export const down = (db: Transactional) => db.execute(deleteFrom(users).allRows());`;

function createProject() {
  const project = realpathSync(mkdtempSync(join(tmpdir(), "aludel-runtime-")));
  for (const path of ["dist/es", "dist/cjs", "package.json"]) {
    cpSync(join(root, path), join(project, "node_modules/aludel", path), { recursive: true });
  }
  for (const name of [...Object.keys(manifest.dependencies), "pg", "mysql2"]) lend(project, name);
  // The checkout's better-sqlite3 is compiled for one Node. This later version has a binary that suits the others.
  lend(project, "better-sqlite3", here);
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  copyFileSync(join(here, "schema.ts"), join(project, "schema.ts"));
  buildSync({
    entryPoints: [join(here, "scenario.ts")],
    outfile: join(project, "scenario.js"),
    bundle: true,
    external: ["aludel", "aludel/*"],
    platform: "node",
    format: "esm",
    target: "node20",
  });
  return project;
}

describe.each(runtimes)("on $name", (runtime) => {
  for (const target of targets.filter(({ name }) => runtime.databases.includes(name))) {
    const isChosen = process.env.ALUDEL_TARGETS?.split(",").includes(target.name) ?? true;
    describe.skipIf(missing.includes(runtime) || !target.isAvailable || !isChosen)(target.name, () => {
      let project, database, seen;
      const start = (...args: string[]) =>
        run(project, runtime.binary, args, { DATABASE_URL: database.url, TZ: "Pacific/Chatham" });
      const aludel = (...args: string[]) => start(join("node_modules/aludel", manifest.bin.aludel), ...args);

      beforeAll(async () => {
        project = createProject();
        database = await target.createDatabase();
        await aludel("migrate", "generate");
        writeFileSync(join(project, "migrations/99990101000000_first_user.ts"), DATA_MIGRATION);
        await aludel("migrate", "up");
        seen = JSON.parse(await start("scenario.js"));
      });

      afterAll(async () => {
        await database?.drop();
        rmSync(project, { recursive: true });
      });

      it("is the runtime that it is named for", () => {
        expect(seen.runtime).toBe(runtime.name);
      });

      it("reverts and applies what the command migrated", () => {
        expect(seen.migrations).toEqual({ reverted: 0, applied: 1, differences: [] });
      });

      it("reads values as they were written", () => {
        const row = {
          big: "bigint 4611686018427387905",
          price: "12.50",
          at: Date.parse("2024-02-29T23:59:59.123Z"),
          day: "2024-02-29",
          data: [0, 255],
          doc: { words: ["é", "😀"] },
          flag: true,
        };
        expect(seen.values).toEqual([row, row]);
      });

      it("commits and rolls back", () => {
        expect(seen.transactions).toEqual({
          duplicate: "UniqueViolationError",
          thrown: "RangeError",
          names: ["tx kept"],
        });
      });

      it("streams, and closes a stream that is left", () => {
        expect(seen.streams).toEqual({ sizes: [1000, 1000, 500], firsts: ["row 0"] });
      });

      it("cancels", () => {
        const onServer = { timeout: "TimeoutError", signal: "AbortError", after: ["tx kept"] };
        expect(seen.cancellation).toEqual({ before: "AbortError", ...(target.traits.includes("server") && onServer) });
      });

      it("keeps a session for each async context", () => {
        expect(seen.sessions).toEqual({ keys: ["id", "name"], notes: { "orm a": ["one", "two"], "orm b": ["one"] } });
      });

      it("pulls the schema", async () => {
        expect(await aludel("pull", "--orm", "--out", "-")).toContain("export class Note extends mapped(notes, {");
      });
    });
  }
});
