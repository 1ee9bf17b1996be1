// ALUDEL_SEED and ALUDEL_RUNS explore further than the fixed seed does.
import { readFileSync } from "node:fs";
import { compareSchema, insert, select, sql } from "aludel";
import fc from "fast-check";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { project } from "./project.ts";
import { build, models, renamesOf } from "./random-schema.ts";

const seed = Number(process.env.ALUDEL_SEED ?? 6);
const RUNS = { sqlite: 40, postgres: 14, mariadb: 10, mysql: 3 };

/** The rows go in with the keys that may close a cycle unchecked. */
async function fill(db, target, tables) {
  await db.transaction(async (tx) => {
    const [off, on] = {
      sqlite: [sql`PRAGMA defer_foreign_keys = ON`, sql`SELECT 1`],
      postgres: [sql`SET LOCAL session_replication_role = replica`, sql`SELECT 1`],
    }[target] ?? [sql`SET foreign_key_checks = 0`, sql`SET foreign_key_checks = 1`];
    await tx.execute(off);
    for (const { table, written } of tables) await tx.execute(insert(table).values(written));
    await tx.execute(on);
  });
}

async function expectSchema(db, { objects, tables }) {
  const differences = await compareSchema(db, objects);
  expect(differences.map(({ table: _, ...difference }) => JSON.stringify(difference))).toEqual([]);
  for (const { table, expected } of tables) expect(await db.all(select(table).orderBy(table.c.id))).toEqual(expected);
}

eachDatabase((t) => {
  const cases = fc.sample(models, { seed, numRuns: Number(process.env.ALUDEL_RUNS ?? RUNS[t.name]) });
  it.each([...cases.entries()])("migrates random schemas with their rows, there and back: %i", async (_, model) => {
    const { db, m } = await project(t.driver);
    const [a, b] = [0, 1].map((side) => build(model, side, t));
    const first = await m.generate(a.objects);
    await m.up();
    await fill(db, t.name, a.tables);

    const second = await m.generate(b.objects, { renames: renamesOf(model), allowDataLoss: true });
    try {
      await m.up();
      await expectSchema(db, b);
      if (second) await m.down({ allowDataLoss: true });
      await expectSchema(db, second ? a : b);
    } catch (error) {
      for (const file of [first, second]) error.message += file ? `\n${readFileSync(file.path, "utf8")}` : "";
      throw error;
    }
    await m.down({ all: true, allowDataLoss: true });
    expect(await compareSchema(db, [])).toEqual([]);
  });
});
