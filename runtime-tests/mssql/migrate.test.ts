// Migrations, on a scripted catalogue and a scripted history.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  check,
  compareSchema,
  createEngine,
  decimal,
  index,
  integer,
  select,
  table,
  text,
  varchar,
  view,
} from "aludel";
import { migrations } from "aludel/migrate";
import { mssql } from "aludel/mssql";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { scratchFolder } from "../migrate/project.ts";
import { build, models } from "../migrate/random-schema.ts";
import { syntaxErrors } from "../support/t-sql-grammar.ts";
import { answering, column, customers, emails, indexPart, object, orders, rowsResult, SHOP } from "./catalogue.ts";
import { startPeer } from "./tds-peer.ts";
import { affected } from "./tds-tokens.ts";

/** A database with no history. Once it is sent a rename, its catalogue is `renamed`. */
function database(catalogue, { renamed = catalogue, locks = [0] } = {}) {
  let options = 0;
  return startPeer((request) => {
    const { sql } = request;
    if (sql.includes("sp_rename")) catalogue = renamed;
    if (sql.includes("SET NOCOUNT ON")) options = 512;
    if (sql === "SELECT schema_name() AS name") return rowsResult([{ name: "dbo" }]);
    if (sql.includes("sp_getapplock")) return rowsResult([{ outcome: locks.length > 1 ? locks.shift() : locks[0] }]);
    if (sql.includes("@@OPTIONS")) return rowsResult([{ name: "shop", options }]);
    return /(INTO|UPDATE) \[dbo\].\[aludel_migrations/.test(sql) ? [affected(1)] : answering(catalogue)(request);
  });
}

/** The batches of the folder's one migration, all parsed, with names out of their brackets and defaults dropped in short. */
function batchesIn(folder: string) {
  const [file] = readdirSync(folder);
  const [up, down = []] = readFileSync(join(folder, file), "utf8")
    .split("-- aludel:down\n")
    .map((section) =>
      section
        .split(/;\nGO\n/)
        .map((batch) => batch.replace(/^--.*/gm, "").trim())
        .filter(Boolean),
    );
  for (const batch of [...up, ...down]) expect(syntaxErrors(batch), batch).toEqual([]);
  const short = (batch: string) =>
    batch.replace(/^DECLARE @drop.* = N'(\w+)'.*/s, "drop the default of $1").replace(/\[(\w+)\]/g, "$1");
  return { up: up.map(short), down: down.map(short) };
}

async function generated(catalogue, objects, options = {}, renamed = catalogue) {
  const folder = scratchFolder();
  await migrations((await database(catalogue, { renamed })).engine(), folder).generate(objects, options);
  return batchesIn(folder);
}

const withColumns = (...columns) => ({ objects: [object(1, "t")], columns });

describe("generate", () => {
  it("writes nothing for a database that is as its definitions say", async () => {
    const db = (await database(SHOP)).engine();
    expect(await migrations(db, scratchFolder()).generate([customers, orders, emails])).toBeUndefined();
  });

  it("alters a column in place, around its default and the index that includes it, and keeps its collation", async () => {
    const catalogue = {
      ...withColumns(
        column(1, "n", "int"),
        column(1, "s", "varchar", { bytes: 5, fallback: "('x')", collation: "Greek_BIN" }),
      ),
      indexes: [indexPart(1, "i", "s", { position: 0, isIncluded: true }), indexPart(1, "i", "n")],
    };
    const t = table("t", { n: integer(), s: varchar(9).default("x") }, (c) => [index(c.n).named("i")]);
    const { up, down } = await generated(catalogue, [t]);
    expect(up).toEqual([
      "DROP INDEX i ON t",
      "drop the default of s",
      "ALTER TABLE t ALTER COLUMN s nvarchar(9) COLLATE Greek_BIN NOT NULL",
      expect.stringMatching(/^ALTER TABLE t ADD DEFAULT \(N?'x'\) FOR s$/),
      "CREATE INDEX i ON t (n) INCLUDE (s)",
    ]);
    expect(down[2]).toBe("ALTER TABLE t ALTER COLUMN s varchar(5) COLLATE Greek_BIN NOT NULL");
  });

  it("turns a unique constraint into an index when its column becomes nullable, around a check", async () => {
    const catalogue = {
      ...withColumns(column(1, "n", "int")),
      indexes: [indexPart(1, "k", "n", { isUnique: true, constraintType: "UQ" })],
      checks: [{ id: 1, name: "c", unnamed: false, expression: "([n]>(0))" }],
    };
    const t = table("t", { n: integer().nullable().unique("k") }, (c) => [check(c.n.gt(0)).named("c")]);
    const { up, down } = await generated(catalogue, [t]);
    expect(up).toEqual([
      "ALTER TABLE t DROP CONSTRAINT c",
      "ALTER TABLE t DROP CONSTRAINT k",
      "ALTER TABLE t ALTER COLUMN n int NULL",
      "ALTER TABLE t ADD CONSTRAINT c CHECK (n>(0))",
      "CREATE UNIQUE INDEX k ON t (n) WHERE n IS NOT NULL",
    ]);
    expect(down[0]).toBe("IF object_id(N'k', 'UQ') IS NULL DROP INDEX k ON t ELSE ALTER TABLE t DROP CONSTRAINT k");
  });

  it("fills a new nullable column with its default, and keeps the values of one that stops being computed", async () => {
    const catalogue = withColumns(column(1, "n", "int", { isComputed: true, expression: "((1))", nullable: true }));
    const t = table("t", { n: integer().nullable(), m: integer().nullable().default(3) });
    expect((await generated(catalogue, [t])).up).toEqual([
      "ALTER TABLE t ADD n_copy int NULL",
      "UPDATE t SET n_copy = n",
      "ALTER TABLE t DROP COLUMN n",
      "EXEC sp_rename N't.n_copy', N'n', 'COLUMN'",
      "ALTER TABLE t ADD m int NULL DEFAULT 3 WITH VALUES",
    ]);
  });

  it("renames a column around the check that uses it, and alters a view only while its names exist", async () => {
    const named = (name: string) => ({
      objects: [
        object(1, "t"),
        object(2, "v", { isView: true, definition: "CREATE VIEW v AS SELECT [t].[old] AS [n] FROM [t]" }),
      ],
      columns: [column(1, name, "int"), column(2, "n", "int")],
      checks: [{ id: 1, name: "c", unnamed: false, expression: `([${name}]>(0))` }],
    });
    const t = table("t", { fresh: integer() }, (c) => [check(c.fresh.gt(0)).named("c")]);
    const v = view("v", select({ n: t.c.fresh }).from(t));
    const steps = (from: string, to: string) => [
      "ALTER TABLE t DROP CONSTRAINT c",
      `EXEC sp_rename N't.${from}', N'${to}', 'COLUMN'`,
      `ALTER TABLE t ADD CONSTRAINT c CHECK (${to}>(0))`,
      `ALTER VIEW v AS SELECT t.${to} AS n FROM t`,
    ];
    expect(await generated(named("old"), [t, v], { renames: { "t.old": "fresh" } }, named("fresh"))).toEqual({
      up: steps("old", "fresh"),
      down: steps("fresh", "old"),
    });
  });

  it.each([
    [column(1, "n", "nvarchar", { bytes: 10 }), varchar(9).sqlType("varchar(9)"), /can lose data/],
    [column(1, "n", "money"), text(), /can lose data/],
    [column(1, "n", "money"), decimal(19, 2), /can lose data/],
    [column(1, "n", "int"), integer().generated(), /cannot add or remove IDENTITY on t\.n/],
  ])("refuses a change that loses values, or cannot be made: %#", (found, n, message) =>
    expect(generated(withColumns(found), [table("t", { n })])).rejects.toThrow(message),
  );

  it("writes T-SQL between random schemas, in both directions", async () => {
    const peer = await database({});
    const dialect = mssql(peer.url);
    const catalog = await dialect.loadCatalog();
    const traits = { name: "mssql", has: (feature) => dialect.features.has(feature) };
    let snapshot;
    await using db = createEngine({
      ...dialect,
      loadCatalog: async () => ({ ...catalog, read: async () => snapshot }),
    });
    const empty = await catalog.read(db, [undefined]);
    let batches = 0;
    for (const model of fc.sample(models, { seed: 7, numRuns: 30 })) {
      for (const own of model.tables) own.generated = [own.generated[0], own.generated[0]];
      const [before, after] = [0, 1].map((side) => build(model, side, traits).objects);
      snapshot = empty;
      const missing = await compareSchema(db, before);
      const [tables, views] = ["table", "view"].map((kind) =>
        missing.filter((one) => one.kind === kind).map(({ after }) => after),
      );
      snapshot = { ...empty, tables, views };
      const folder = scratchFolder();
      if (await migrations(db, folder).generate(after, { askRename: () => null, allowDataLoss: true })) {
        batches += Object.values(batchesIn(folder)).flat().length;
      }
    }
    expect(batches).toBeGreaterThan(300);
  });
});

it("writes a baseline with alias types, seeds and comments", async () => {
  const phone = { typeName: "nvarchar", typeSchema: null, bytes: 50, digits: 0, scale: 0, nullable: true };
  const columns = [...SHOP.columns, column(1, "phone", "Phone", { typeSchema: "dbo" })];
  const folder = scratchFolder();
  const db = (await database({ ...SHOP, columns, domains: [{ schema: "dbo", name: "Phone", ...phone }] })).engine();
  await migrations(db, folder).baseline();
  const { up } = batchesIn(folder);
  expect(up[0]).toBe("CREATE TYPE Phone FROM nvarchar(25)");
  expect(up.join("\n")).toMatch(/phone Phone NOT NULL.*N'Who buys'.*id int NOT NULL IDENTITY\(1000, 5\),/s);
});

describe("up", () => {
  const trigger = "CREATE TRIGGER r ON t AFTER INSERT AS BEGIN SELECT 1; PRINT N'\nGO\n'; END;";

  function project() {
    const folder = scratchFolder();
    writeFileSync(join(folder, "0001_a.sql"), `SET NOCOUNT ON; SELECT 1 AS [go]\r\n  go -- batch\r\n${trigger}\nGO`);
    return folder;
  }

  it("waits for the lock, sends a file batch by batch in a transaction, and puts settings back", async () => {
    const peer = await database({}, { locks: [-1, 0] });
    expect(await migrations(peer.engine(), project()).up()).toHaveLength(1);
    const sent = peer.sql().filter((sql) => !/aludel_migrations|schema_name|@@OPTIONS/.test(sql));
    expect(sent.map((sql) => /sp_\w+applock/.exec(sql)?.[0] ?? sql)).toEqual([
      ...["sp_getapplock", "sp_getapplock", "BEGIN TRANSACTION", "SET NOCOUNT ON; SELECT 1 AS [go]", trigger],
      ...["COMMIT TRANSACTION", "SET NOCOUNT OFF", "sp_releaseapplock"],
    ]);
  });

  it("does not take a failure of the lock for another runner", async () => {
    const db = (await database({}, { locks: [-999] })).engine();
    await expect(migrations(db, project()).up()).rejects.toThrow(/sp_getapplock returned -999/);
  });
});
