// Every release must open what format 1 stored. Never change the files in format-1/, nor the SQL below.
import { fileURLToPath } from "node:url";
import { migrations } from "aludel/migrate";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { namesOf, project } from "./project.ts";

const FOLDER = new URL("format-1", import.meta.url);

const TIMESTAMP = { sqlite: "TIMESTAMP", postgres: "timestamptz(3)", mariadb: "DATETIME(3)" };

const stored = (target) => [
  `CREATE TABLE aludel_migrations (name VARCHAR(255) NOT NULL PRIMARY KEY, format INTEGER NOT NULL,
    position INTEGER NOT NULL, state VARCHAR(16) NOT NULL, done INTEGER NOT NULL, in_doubt BOOLEAN NOT NULL,
    checksum VARCHAR(64) NOT NULL, applied_at ${TIMESTAMP[target]} NOT NULL)`,
  `INSERT INTO aludel_migrations VALUES
    ('20260101000000_notes', 1, 1, 'applied', 0, FALSE,
      'c1be3e15df40386606b34355bf22e9198928094af621be8c9ce3a1a1dcdf99b4', '2026-01-01 12:00:00.000'),
    ('20260102000000_data', 1, 2, 'applied', 0, FALSE,
      'f79056ace88aeb49f759d675f720bc75b7b5f2148a5fc8ddc304e97a57d303b1', '2026-01-02 12:00:00.000'),
    ('20260103000000_halfway', 1, 3, 'applying', 1, TRUE,
      '27ce0138d2d646c0062084505d681a672cb402c0dfbbea90390aa0d88002e7ee', '2026-01-03 12:00:00.000')`,
  "CREATE TABLE notes (id INTEGER PRIMARY KEY, body VARCHAR(40))",
  "INSERT INTO notes VALUES (1, 'a'), (2, 'b'), (3, 'c')",
];

eachDatabase((t) => {
  it("opens a history and a folder in format 1, and goes on from them", async () => {
    const p = await project(t.driver);
    await p.run(...stored(t.name));
    const m = migrations(p.db, FOLDER);
    expect((await m.status()).map(({ state }) => state)).toEqual(["applied", "applied", "interrupted"]);
    expect(namesOf(await m.up({ interrupted: "retry" }))).toEqual(["20260103000000_halfway"]);
    expect(await p.values("SELECT id FROM notes ORDER BY id")).toEqual([1, 2, 3, 4]);
    expect(await m.down({ all: true, allowDataLoss: true })).toHaveLength(3);
  });

  it("refuses a history in a later format, whatever its other columns are", async () => {
    const p = await project(t.driver);
    await p.run("CREATE TABLE aludel_migrations (format INTEGER)", "INSERT INTO aludel_migrations VALUES (1), (2)");
    const m = migrations(p.db, fileURLToPath(FOLDER));
    for (const call of [m.status, m.up, m.down, m.baseline]) {
      await expect(call()).rejects.toThrow(/aludel_migrations is in format 2.*Upgrade Aludel/);
    }
  });
}, Object.keys(TIMESTAMP));

it.each([
  ["1_a.sql", "-- aludel:format 2\n-- aludel:novelty\nSELECT 'open"],
  ["1_a.ts", "// aludel:format 2\nexport default {}"],
])("refuses %s in a later format", async (name, text) => {
  const { m } = await project("sqlite", { [name]: text });
  await expect(m.up()).rejects.toThrow(/1_a.\w+ is in format 2.*Upgrade Aludel/);
});
