import { readFileSync, writeFileSync } from "node:fs";

import { compareSchema, sql } from "aludel";
import { migrations } from "aludel/migrate";
import { expect, it } from "vitest";
import { project as workspace } from "../cli/project.ts";
import { eachDatabase } from "../support/databases.ts";
import { eachSample } from "../support/samples.ts";
import { project } from "./project.ts";

const FILES = {
  "1_a.sql": "CREATE TABLE a (n INTEGER)",
  "2_b.sql": "CREATE TABLE b (n INTEGER)",
  "3_c.sql": "CREATE TABLE c (n INTEGER)",
};

eachDatabase(
  (t) => {
    it("records the first migration, or those up to a name, without running them", async () => {
      const p = await project(t.driver, FILES);
      await expect(p.m.baseline()).rejects.toThrow("The database has no tables");
      await p.run(FILES["1_a.sql"], FILES["2_b.sql"]);
      expect(await p.m.baseline()).toEqual(["1_a"]);
      await expect(p.m.baseline()).rejects.toThrow("already has a history");
      await p.m.repair("1", "pending");
      expect(await p.m.baseline({ to: "2" })).toEqual(["1_a", "2_b"]);
      expect(await p.m.up()).toMatchObject([{ name: "3_c" }]);
    });
  },
  ["sqlite", "postgres", "mariadb"],
);

const TRIGGERS = {
  sqlite: "SELECT name FROM sqlite_schema WHERE type = 'trigger' ORDER BY 1",
  postgres: "SELECT tgname FROM pg_trigger WHERE NOT tgisinternal ORDER BY 1",
  mariadb: "SELECT trigger_name FROM information_schema.triggers WHERE trigger_schema = DATABASE() ORDER BY 1",
};

for (const [sample, names] of Object.entries({
  chinook: ["sqlite", "postgres", "mariadb"],
  sakila: ["sqlite", "mariadb"],
  pagila: ["postgres"],
})) {
  const define = (t) =>
    it("generates an empty migration once pulled, as does a copy built from its baseline, which can then change", async () => {
      const copy = await project(t.driver);
      const app = workspace();
      expect(await app.aludel(["pull", t.url, "--out", "schema.ts"])).toMatchObject({ status: 0 });
      const path = app.path("schema.ts");
      const load = async (file) => Object.values(await import(file)).filter((exported) => exported.c);
      const objects = await load(path);
      expect(objects.length).toBeGreaterThan(10);
      const original = migrations(t.db, copy.folder);
      const generated = async (m) => {
        const file = await m.generate(objects, { allowDataLoss: true });
        return file && readFileSync(file.path, "utf8");
      };
      expect(await generated(original)).toBeUndefined();

      await original.baseline();
      expect(await generated(original)).toBeUndefined();
      await copy.m.up();
      expect(await generated(copy.m)).toBeUndefined();
      const triggers = sql.unsafe(TRIGGERS[t.name]);
      expect(await copy.db.all(triggers)).toEqual(await t.db.all(triggers));

      // Wider columns under a real schema's views, keys and triggers, and back.
      const widerPath = app.path("wider.ts");
      writeFileSync(
        widerPath,
        readFileSync(path, "utf8").replace(/(varchar|decimal)\((\d+)/gi, (_, type, size) => `${type}(${+size + 1}`),
      );
      const wider = await load(widerPath);
      expect(await copy.m.generate(wider)).toMatchObject({ warnings: [] });
      await copy.m.up();
      expect(await compareSchema(copy.db, wider)).toEqual([]);
      await copy.m.down({ allowDataLoss: true });
      expect(await compareSchema(copy.db, objects)).toEqual([]);
      expect(await copy.db.all(triggers)).toEqual(await t.db.all(triggers));
    });
  eachSample(sample, define, { names, rows: false });
}
