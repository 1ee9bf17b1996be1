import { rmSync } from "node:fs";
import { join } from "node:path";
import { createEngine, sql } from "aludel";
import { MigrationError, migrations } from "aludel/migrate";
import { sqlite } from "aludel/sqlite";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { namesOf, project } from "./project.ts";

const LOG = "CREATE TABLE log (n INTEGER);\n-- aludel:down\nDROP TABLE log;";
const logs = (n) => `INSERT INTO log VALUES (${n});\n-- aludel:down\nDELETE FROM log WHERE n = ${n};`;
const READ_LOG = "SELECT n FROM log ORDER BY n";

const dataMigration = (body = "") => `
  import { deleteFrom, insert, integer, table, type Transactional } from "aludel";
  const log = table("log", { n: integer() });
  export async function up(db: Transactional) {
    await db.execute(insert(log).values({ n: 7 }));
    ${body}
  }
  export const down = (db: Transactional) => db.execute(deleteFrom(log).where(log.c.n.eq(7)));`;

eachDatabase(
  (t) => {
    it("applies SQL and TypeScript in the order of their numbers, once, and reverts them", async () => {
      const p = await project(t.driver, {
        "1_log.sql": LOG,
        "9_data.ts": dataMigration(),
        "10_double.sql": "UPDATE log SET n = n * 2\n-- aludel:down\nUPDATE log SET n = n / 2",
        "README.md": "Not a migration",
        "shared.ts": "export const x = 1;",
      });
      expect(await p.states()).toEqual(["1_log pending", "9_data pending", "10_double pending"]);
      expect(namesOf(await p.m.up({ to: "9" }))).toEqual(["1_log", "9_data"]);
      expect(namesOf(await p.m.up())).toEqual(["10_double"]);
      expect(await p.m.up()).toEqual([]);
      expect(await p.values(READ_LOG)).toEqual([14]);
      expect(Math.abs((await p.m.status())[0].appliedAt - Date.now())).toBeLessThan(600_000);

      expect(namesOf(await p.m.down({ to: "1_log.sql" }))).toEqual(["10_double", "9_data"]);
      expect(await p.values(READ_LOG)).toEqual([]);
      expect(namesOf(await p.m.down())).toEqual(["1_log"]);
      expect(await p.m.down({ all: true })).toEqual([]);
    });

    it("writes nothing in a dry run or for a status, not even the history table", async () => {
      const p = await project(t.driver, { "1_log.sql": LOG, "2_data.ts": dataMigration() });
      const runs = await p.m.up({ dryRun: true });
      expect(runs[0]).toEqual({ name: "1_log", sql: "CREATE TABLE log (n INTEGER);" });
      expect(runs[1].sql).toMatch(/^-- up\(\) in .*2_data\.ts/);
      await p.m.status();
      await expect(p.values("SELECT * FROM aludel_migrations")).rejects.toThrow(/aludel_migrations/);
      await expect(p.values(READ_LOG)).rejects.toThrow(/log/);
    });

    it("notices an edit, but not one of comments or of the reverse", async () => {
      const p = await project(t.driver, { "1_log.sql": LOG, "2_a.sql": logs(1), "3_data.ts": dataMigration() });
      await p.m.up();
      p.write({ "2_a.sql": "-- Why\nINSERT INTO log\n  VALUES ( 1 )", "3_data.ts": dataMigration("// Why") });
      expect(await p.states()).toEqual(["1_log applied", "2_a applied", "3_data applied"]);

      p.write({ "2_a.sql": logs(2), "3_data.ts": dataMigration("return 1"), "4_b.sql": logs(4) });
      expect(await p.states()).toEqual(["1_log applied", "2_a edited", "3_data edited", "4_b pending"]);
      await expect(p.m.up()).rejects.toThrow(/2_a was edited after it was applied.*3_data was edited/s);
      await p.m.repair("2_a", "applied");
      await p.m.repair("3", "applied");
      await p.m.up();
      expect(await p.values(READ_LOG)).toEqual([1, 4, 7]);
    });

    it("notices a migration that was merged late, and reverts in the order of application", async () => {
      const p = await project(t.driver, { "1_log.sql": LOG, "3_c.sql": logs(3) });
      await p.m.up();
      p.write({ "2_b.sql": logs(2) });
      expect(await p.states()).toEqual(["1_log applied", "2_b late", "3_c applied"]);
      await expect(p.m.up()).rejects.toThrow(/2_b was merged late: 3_c.*up\(\{ allowLate: true \}\)/);
      expect(namesOf(await p.m.up({ allowLate: true }))).toEqual(["2_b"]);
      expect(namesOf(await p.m.down())).toEqual(["2_b"]);
    });

    it("does not apply a renamed file again, and lets an older release start", async () => {
      const p = await project(t.driver, { "1_log.sql": LOG, "2_a.sql": logs(1) });
      await p.m.up();
      rmSync(join(p.folder, "2_a.sql"));
      expect(await p.m.up()).toEqual([]);
      p.write({ "3_renamed.sql": logs(1) });
      await expect(p.m.up()).rejects.toThrow("2_a is in the history, but its file is missing");
      await p.m.repair("2_a", "pending");
      await p.m.repair("3_renamed", "applied");
      expect(await p.states()).toEqual(["1_log applied", "3_renamed applied"]);
      expect(await p.values(READ_LOG)).toEqual([1]);
    });

    it("reverts nothing if one of the migrations has no reverse, or may lose data", async () => {
      const lossy = "CREATE TABLE log (n INTEGER);\n-- aludel:down\n-- aludel:loses-data drops log\nDROP TABLE log;";
      const p = await project(t.driver, { "1_log.sql": lossy, "2_a.sql": "SELECT 1", "3_b.sql": logs(3) });
      await p.m.up();
      await expect(p.m.down({ all: true })).rejects.toThrow(/1_log: drops log.*\{ allowDataLoss: true \}/s);
      await expect(p.m.down({ all: true, allowDataLoss: true })).rejects.toThrow("2_a cannot be reverted");
      expect(await p.values(READ_LOG)).toEqual([3]);
    });

    it("undoes the row changes of a migration that fails, in SQL or TypeScript", async () => {
      const p = await project(t.driver, {
        "1_log.sql": LOG,
        "2_a.sql": "INSERT INTO log VALUES (1);\nUPDATE nope SET n = 1",
      });
      await expect(p.m.up()).rejects.toThrow(/2_a failed at statement 2 of 2 \(.*2_a.sql, line 2\).*Nothing of it/s);
      rmSync(join(p.folder, "2_a.sql"));
      p.write({ "2_a.ts": dataMigration('throw new Error("Oops")') });
      const error = await p.m.up().catch((thrown) => thrown);
      expect(error).toBeInstanceOf(MigrationError);
      expect(error.cause.message).toBe("Oops");
      expect(await p.values(READ_LOG)).toEqual([]);
      expect(await p.states()).toEqual(["1_log applied", "2_a pending"]);
    });

    const THREE = "CREATE TABLE log (n INTEGER);\nINSERT INTO log VALUES (1);\n\nALTER TABLE nope ADD m INTEGER;\n";

    t.needs("transactionalDdl")("undoes the DDL of a migration that fails", async () => {
      const p = await project(t.driver, { "1_a.sql": THREE });
      await expect(p.m.up()).rejects.toThrow(/statement 3 of 3.*Nothing of it has taken effect/s);
      await expect(p.values(READ_LOG)).rejects.toThrow(/log/);
    });

    it("without a transaction, says which statement stopped, and goes on from there", async () => {
      const head = t.has("transactionalDdl") ? "-- aludel:no-transaction\n" : "\n";
      const p = await project(t.driver, { "1_a.sql": head + THREE });
      await expect(p.m.up()).rejects.toThrow(
        /failed at statement 3 of 3 \(.*line 5\).*ALTER TABLE nope.*first 2 statement\(s\) have taken effect.*Run up\(\)/s,
      );
      expect(await p.states()).toEqual(["1_a partial"]);
      await expect(p.m.down()).rejects.toThrow("partly applied");

      p.write({ "1_a.sql": head + THREE.replace("(1)", "(2)").replace("nope", "log") });
      await expect(p.m.up()).rejects.toThrow("have since been edited");
      p.write({ "1_a.sql": head + THREE.replace("nope", "log") });
      expect(await p.m.up()).toEqual([{ name: "1_a", sql: "ALTER TABLE log ADD m INTEGER;" }]);
      expect(await p.values(READ_LOG)).toEqual([1]);
      expect(await p.states()).toEqual(["1_a applied"]);
    });

    it("goes on with a reverse that stopped after a commit", async () => {
      const file = (table) => `${LOG}\n-- aludel:commit\nCREATE TABLE ${table} (n INTEGER)`;
      const p = await project(t.driver, { "1_a.sql": file("aludel_migrations") });
      await p.m.up();
      await expect(p.m.down()).rejects.toThrow(/Reverting 1_a failed at statement 2 of 2.*partly reverted/s);
      await expect(p.m.up()).rejects.toThrow("partly reverted");
      p.write({ "1_a.sql": file("other") });
      await p.m.down();
      expect(await p.states()).toEqual(["1_a pending"]);
    });

    it("applies each migration once when runners on one engine and on several start together", async () => {
      const files = Object.fromEntries([2, 3, 4, 5].map((n) => [`${n}_a.sql`, logs(n)]));
      const p = await project(t.driver, { "1_log.sql": LOG, ...files });
      const engines = [p.db, p.db, p.engine(), p.engine(t.has("server") ? { pool: 1 } : {})];
      const runs = await Promise.all(engines.map((db) => migrations(db, p.folder).up()));
      expect(namesOf(runs.flat()).sort()).toEqual(["1_log", "2_a", "3_a", "4_a", "5_a"]);
      expect(await p.values(READ_LOG)).toEqual([2, 3, 4, 5]);
    });

    it("stops if the history changes in spite of the lock", async () => {
      const intruder =
        "INSERT INTO aludel_migrations SELECT '3_b', 1, 9, 'applied', 0, FALSE, '', applied_at FROM aludel_migrations WHERE position = 1";
      const p = await project(t.driver, { "1_log.sql": LOG, "2_a.sql": intruder, "3_b.sql": logs(3) });
      await expect(p.m.up()).rejects.toThrow("Something else changed the history of 3_b");
      expect(await p.values(READ_LOG)).toEqual([]);
    });

    t.needs("server")("says so when the connection is lost, and can be run again", async () => {
      const fatal = t.name === "postgres" ? "SELECT pg_terminate_backend(pg_backend_pid())" : "KILL CONNECTION_ID()";
      const p = await project(t.driver, { "1_log.sql": LOG, "2_a.sql": `INSERT INTO log VALUES (1); ${fatal}` });
      await expect(p.m.up()).rejects.toThrow(/2_a failed at statement 2 of 2.*status\(\)/s);
      p.write({ "2_a.sql": "INSERT INTO log VALUES (1); SELECT 1" });
      await p.m.up({ interrupted: "retry" });
      expect(await p.values(READ_LOG)).toEqual([1]);
    });

    it.runIf(t.name === "postgres")("keeps its history when a migration creates the user's own schema", async () => {
      const p = await project(t.driver, { "1_schema.sql": "CREATE SCHEMA AUTHORIZATION CURRENT_USER" });
      await p.m.up();
      expect(await p.states()).toEqual(["1_schema applied"]);
    });

    // A second engine on one PGlite waits for the first's transaction before it can ask for the lock.
    it.skipIf(t.driver === "pglite")("gives up on a lock that another runner keeps", async () => {
      const p = await project(t.driver, { "1_wait.ts": "export const up = () => globalThis.whileMigrating()" });
      const messages = [];
      let outcome;
      globalThis.whileMigrating = async () => {
        const other = migrations(p.engine(), p.folder);
        outcome = await other
          .up({ lockTimeout: 300, onProgress: (line) => messages.push(line) })
          .catch((error) => error);
      };
      await p.m.up();
      expect(outcome.message).toMatch("Another runner still holds the migration lock after 300 ms");
      expect(messages).toEqual(["Waiting for another runner to finish"]);
    });

    t.needs("server")("keeps a migration's settings from the history, the next migration and the pool", async () => {
      const [change, read] =
        t.name === "postgres"
          ? ["SELECT pg_catalog.set_config('search_path', '', false); SET lock_timeout = 77", "SHOW lock_timeout"]
          : ["USE information_schema; SET foreign_key_checks = 0", "SELECT @@foreign_key_checks"];
      const p = await project(t.driver, { "1_set.sql": change, "2_log.sql": LOG });
      const db = p.engine({ pool: 1 });
      const before = await db.all(sql.unsafe(read));
      await migrations(db, p.folder).up();
      expect(await db.all(sql.unsafe(read))).toEqual(before);
      expect(await p.values(READ_LOG)).toEqual([]);
    });

    it.runIf(t.name === "postgres")("builds an index concurrently while another runner waits", async () => {
      const index = "-- aludel:no-transaction\nSELECT pg_sleep(0.2); CREATE INDEX CONCURRENTLY by_n ON log (n)";
      const p = await project(t.driver, { "1_log.sql": LOG, "2_index.sql": index });
      await Promise.all([p.m.up(), migrations(p.engine(), p.folder).up()]);
      expect(await p.values("SELECT indisvalid FROM pg_index WHERE indexrelid = 'by_n'::regclass")).toEqual([true]);
    });
  },
  ["sqlite", "postgres", "mariadb"],
);

it("turns SQLite's foreign keys on again after a migration that left them off", async () => {
  const p = await project("sqlite", { "1_off.sql": "-- aludel:no-transaction\nPRAGMA foreign_keys = OFF" });
  await p.m.up();
  expect(await p.values("PRAGMA foreign_keys")).toEqual([1]);
});

it("migrates a database in memory", async () => {
  const { folder } = await project("sqlite", { "1_log.sql": LOG, "2_a.sql": logs(2) });
  const db = createEngine(sqlite(":memory:"));
  await Promise.all([migrations(db, folder).up(), migrations(db, folder).up()]);
  expect(await db.all(sql.unsafe(READ_LOG))).toEqual([{ n: 2 }]);
});

it("refuses a folder that is not there, a name that is not, and a transaction for an engine", async () => {
  const p = await project("sqlite", { "1_a.sql": LOG, "1_b.sql": "" });
  await expect(migrations(p.db, join(p.root, "typo")).up()).rejects.toThrow(/There is no folder .*typo/);
  await expect(p.m.up({ to: "7" })).rejects.toThrow("There is no migration named '7'");
  await expect(p.m.up({ to: "1" })).rejects.toThrow("'1' could be 1_a or 1_b");
  await expect(p.m.down({ to: "1_a" })).rejects.toThrow("1_a is not applied");
  await expect(p.db.transaction((tx) => migrations(tx))).rejects.toThrow("takes an engine");
});

it.each([
  [{ dryRun: "true" }, "dryRun must be a boolean"],
  [{ dryrun: true }, "has no option 'dryrun'"],
  ["1_a", "takes options"],
])("runs nothing when it is given %j for options", async (options, message) => {
  const p = await project("sqlite", { "1_a.sql": "CREATE TABLE a (x);\n-- aludel:down\nDROP TABLE a" });
  await expect(p.m.up(options)).rejects.toThrow(message);
  expect(await p.states()).toEqual(["1_a pending"]);
  await p.m.up();
  await expect(p.m.down(options)).rejects.toThrow(message);
  expect(await p.states()).toEqual(["1_a applied"]);
});
