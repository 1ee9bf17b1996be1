// Each function refuses the clients of the others, and says which would take them.
import { setTimeout as sleep } from "node:timers/promises";
import { createEngine, sql } from "aludel";
import { bunSqlite } from "aludel/bun-sqlite";
import { d1 } from "aludel/d1";
import { libsql } from "aludel/libsql";
import { mssql } from "aludel/mssql";
import { mariadb, mysql } from "aludel/mysql";
import { nodeSqlite } from "aludel/node-sqlite";
import { pglite } from "aludel/pglite";
import { postgres } from "aludel/postgres";
import { postgresJs } from "aludel/postgres-js";
import { sqlite } from "aludel/sqlite";
import { expect, it } from "vitest";
import { openClient } from "../runtimes/drivers.ts";
import { targets } from "../support/targets.ts";

const TAKERS = {
  sqlite,
  "node-sqlite": nodeSqlite,
  "bun-sqlite": bunSqlite,
  libsql,
  d1,
  pglite,
  "postgres-js": postgresJs,
  postgres,
  mysql,
};
const openers = {
  ...openClient,
  sqlite: async () => new (await import("better-sqlite3")).default(":memory:"),
};
const chosen = targets.filter(({ driver, isChosen }) => isChosen && driver in TAKERS).map(({ driver }) => driver);

it.each(chosen)("a client for aludel/%s is taken there alone", async (entry) => {
  const client = await openers[entry]();
  const advice = `import { ${TAKERS[entry].name} } from "aludel/${entry}"`;
  for (const [other, take] of Object.entries(TAKERS)) {
    if (other === entry) expect(take(client).name).toBeTypeOf("string");
    else expect(() => take(client)).toThrow(advice);
  }
  expect(() => mssql(client)).toThrow(advice);
  if (entry !== "mysql") expect(() => mariadb(client)).toThrow(advice);
  await (client.end ?? client.close)?.call(client);
});

it.each(chosen.filter((entry) => /sqlite|libsql|pglite/.test(entry)))(
  "two engines on one client of aludel/%s take turns",
  async (entry) => {
    const client = await openers[entry]();
    const [first, second] = [1, 2].map(() => createEngine(TAKERS[entry](client)));
    await first.execute(sql`CREATE TABLE notes (id integer)`);
    let write;
    const undone = first.transaction(async (tx) => {
      await tx.execute(sql`INSERT INTO notes VALUES (1)`);
      write = second.execute(sql`INSERT INTO notes VALUES (2)`);
      await sleep(20);
      throw new RangeError();
    });
    await expect(undone).rejects.toThrow(RangeError);
    await write;
    expect(await first.all(sql`SELECT id FROM notes`)).toEqual([{ id: 2 }]);
    await client.close();
  },
);

it.each([libsql, d1, pglite, postgresJs, nodeSqlite, bunSqlite])("%o says what it takes", (take) => {
  expect(() => take(null)).toThrow(new RegExp(`^${take.name}\\(\\) takes .*, got null`));
  expect(() => take(Promise.resolve())).toThrow("got a promise; await it first");
});
