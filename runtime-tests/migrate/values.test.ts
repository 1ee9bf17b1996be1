import { bigint, enumeration, integer, nativeType, table, varchar } from "aludel";
import { array } from "aludel/postgres";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { project } from "./project.ts";

/** A table `t` of one column `v` with these values, and a pending migration to the new column. */
async function changing(target, type, values, v) {
  const p = await project(target);
  await p.run(
    `CREATE TABLE t (id INTEGER, v ${type})`,
    ...values.map((value, id) => `INSERT INTO t (id, v) VALUES (${id}, ${value})`),
  );
  await p.m.generate([table("t", { id: integer().nullable(), v })], { allowDataLoss: true });
  return { ...p, held: () => p.values("SELECT v FROM t ORDER BY id") };
}

eachDatabase(
  (t) => {
    it.each([
      ["key", integer().primaryKey()],
      ["generated key", integer().primaryKey().generated()],
    ])("gives a NULL no number when its column becomes a %s", async (_, column) => {
      const p = await changing(t.name, "INTEGER", ["NULL", "5"], column);
      await expect(p.m.up()).rejects.toThrow("failed at statement");
      expect(await p.held()).toEqual([null, 5]);
      await p.run("UPDATE t SET v = 9 WHERE v IS NULL");
      await p.m.up();
      expect(await p.held()).toEqual([9, 5]);
    });

    it("converts between numbers and an enum by value", async () => {
      const p = await changing(t.name, "INTEGER", ["1"], enumeration(["2", "1"]).nullable());
      await p.m.up();
      expect(await p.held()).toEqual(["1"]);
      await p.m.down({ allowDataLoss: true });
      expect(await p.held()).toEqual([1]);
    });

    it("warns that it drops a view that the code lacks", async () => {
      const p = await project(t.driver);
      await p.run("CREATE TABLE t (v INTEGER)", "CREATE VIEW report AS SELECT v FROM t");
      const { warnings } = await p.m.generate([table("t", { v: integer().nullable() })]);
      expect(warnings).toEqual(["It drops the view report, which the code does not have."]);
    });
  },
  ["sqlite", "postgres", "mariadb"],
);

eachDatabase(() => {
  it.each([
    ["text", array(varchar(2))],
    ["text[]", varchar(2)],
  ])("does not cut %s short on its way into or out of an array", async (type, column) => {
    const p = await changing("postgres", type, ["'{long}'"], column.nullable());
    await expect(p.m.up()).rejects.toThrow("too long");
  });
}, ["postgres"]);

eachDatabase(() => {
  it("does not put the present time in place of a NULL", async () => {
    const p = await changing("mariadb", "TIMESTAMP NULL", ["NULL"], nativeType("timestamp"));
    await expect(p.m.up()).rejects.toThrow("fails if there is a NULL");
    expect(await p.held()).toEqual([null]);
  });

  it("keeps a column invisible when its type changes", async () => {
    const p = await changing("mariadb", "INT INVISIBLE", [], bigint().nullable());
    await p.m.up();
    const query = "SELECT concat(data_type, ' ', extra) FROM information_schema.columns";
    expect(await p.values(`${query} WHERE table_schema = database() AND column_name = 'v'`)).toEqual([
      "bigint INVISIBLE",
    ]);
  });
}, ["mariadb"]);
