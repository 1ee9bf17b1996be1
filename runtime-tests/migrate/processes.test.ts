import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { build } from "esbuild";
import { afterAll, beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { project, ROOT } from "./project.ts";

let bundle;

// Bundled once, so that each process starts quickly.
beforeAll(async () => {
  mkdirSync(join(ROOT, ".scratch"), { recursive: true });
  bundle = mkdtempSync(join(ROOT, ".scratch", "runner-"));
  const entryPoints = [join(ROOT, "runtime-tests/migrate/runner-process.ts")];
  const external = ["better-sqlite3", "pg", "mysql2", "jiti", "tedious", "tarn"];
  const tsconfig = join(ROOT, "tsconfig.json");
  await build({ entryPoints, outdir: bundle, bundle: true, format: "esm", platform: "node", external, tsconfig });
});
afterAll(() => rmSync(bundle, { recursive: true }));

const start = ({ url, folder }, ...rest) =>
  promisify(execFile)(process.execPath, [join(bundle, "runner-process.js"), url, folder, ...rest]);
const killAfter = (p, statement) => expect(start(p, statement)).rejects.toMatchObject({ signal: "SIGKILL" });

const FILES = {
  "1_log.sql": "CREATE TABLE log (n INTEGER); INSERT INTO log (n) VALUES (1); ALTER TABLE log ADD m INTEGER",
  "2_rows.sql": "INSERT INTO log (n) VALUES (2); INSERT INTO log (n) VALUES (3)",
  "3_data.js": `import { sql } from "aludel"; export const up = (db) => db.execute(sql\`INSERT INTO log (n) VALUES (4)\`)`,
};

async function expectEachOnce(p) {
  expect(await p.values("SELECT n FROM log WHERE m IS NULL ORDER BY n")).toEqual([1, 2, 3, 4]);
  expect(await p.states()).toEqual(["1_log applied", "2_rows applied", "3_data applied"]);
}

eachDatabase(
  (t) => {
    it("applies each migration once when processes start together", async () => {
      // The first migration lasts long enough for the other processes to arrive.
      const p = await project(t.driver, {
        ...FILES,
        "0_slow.js": "export const up = () => new Promise((done) => setTimeout(done, 500))",
      });
      const outputs = await Promise.all([start(p), start(p), start(p)]);
      expect(outputs.flatMap(({ stdout }) => JSON.parse(stdout))).toEqual(["0_slow", "1_log", "2_rows", "3_data"]);
      expect(await p.values("SELECT n FROM log ORDER BY n")).toEqual([1, 2, 3, 4]);
    });

    it("goes on safely after being killed again and again, wherever the database can undo the work", async () => {
      const p = await project(t.driver, FILES);
      const inDdl = t.has("transactionalDdl") ? ["CREATE TABLE log", "ADD m"] : [];
      for (const statement of [
        "applied_at",
        ...inDdl,
        "COMMIT",
        "VALUES (1)",
        "VALUES (2)",
        "VALUES (3)",
        "VALUES (4)",
      ]) {
        if (statement !== "VALUES (1)" || !t.has("transactionalDdl")) await killAfter(p, statement);
      }
      await p.m.up();
      await expectEachOnce(p);
    });

    it("says which statement is in doubt where it cannot, and skips or retries it as told", async () => {
      const head = t.has("transactionalDdl") ? "-- aludel:no-transaction\n" : "";
      const p = await project(t.driver, { ...FILES, "1_log.sql": head + FILES["1_log.sql"] });
      await killAfter(p, "CREATE TABLE log");
      await expect(p.m.up()).rejects.toThrow(
        /1_log was interrupted in statement 1 of 3 .*\n {4}CREATE TABLE log.*up\(\{ interrupted: "retry" \}\).*interrupted: "skip"/s,
      );
      expect((await p.states())[0]).toBe("1_log interrupted");
      await p.run("DROP TABLE log");
      await p.m.up({ interrupted: "retry", to: "1" });
      expect(await p.values("SELECT n FROM log")).toEqual([1]);

      p.write({ "1_more.sql": `${head}CREATE TABLE more (n INTEGER); INSERT INTO more VALUES (5)` });
      await killAfter(p, "CREATE TABLE more");
      await p.m.up({ interrupted: "skip" });
      expect(await p.values("SELECT n FROM more UNION ALL SELECT n FROM log ORDER BY n")).toEqual([1, 2, 3, 4, 5]);
    });
  },
  ["sqlite", "postgres", "mariadb"],
);

it("loses no row when it is killed in the middle of an SQLite rebuild", async () => {
  const p = await project("sqlite", {
    "1_a.sql":
      "CREATE TABLE fresh (id INTEGER PRIMARY KEY); INSERT INTO fresh SELECT * FROM a; DROP TABLE a; ALTER TABLE fresh RENAME TO a",
  });
  await p.run("CREATE TABLE a (id INTEGER PRIMARY KEY); CREATE TABLE b (a REFERENCES a ON DELETE CASCADE)");
  await p.run("INSERT INTO a VALUES (1); INSERT INTO b VALUES (1)");
  await killAfter(p, "DROP TABLE a");
  await p.m.up();
  expect(await p.values("SELECT id FROM a JOIN b ON b.a = a.id")).toEqual([1]);
});
