// Plays random histories on random mappings. Each is played twice, with everything loaded and with little or nothing.
import { createTables, dropTables, sql } from "aludel";
import { CALLS } from "./calls.ts";
import { EDITS } from "./edits.ts";
import { EVERYDAY } from "./everyday.ts";
import { defineClasses, defineTables, mappings } from "./mappings.ts";
import { Run } from "./run.ts";
import { Tables } from "./tables.ts";
import fc from "fast-check";
import assert from "node:assert/strict";

const STEPS = { ...EDITS, ...CALLS, ...EVERYDAY };
const FREQUENT = ["add", "add", "increment", "move", "move", "pair", "delete", "load", "load", "secondWriter"];

const choice = fc.nat(11);
const NAMES = [...Object.keys({ ...EDITS, ...CALLS }), ...Object.keys(EDITS), ...FREQUENT];

function historiesFor({ isEveryday }) {
  const name = fc.constantFrom(...NAMES, ...(isEveryday ? [EVERYDAY, EVERYDAY].flatMap(Object.keys) : []));
  return fc.record({
    rows: fc.array(choice, { minLength: 11, maxLength: 11 }),
    steps: fc.array(fc.tuple(name, choice, choice, choice), { maxLength: 36, size: "max" }),
    loads: fc.constantFrom("nothing", "some"),
    isInTransaction: fc.constantFrom(false, false, false, true),
  });
}

async function play(setting, bind, { rows, steps }, loads: string) {
  const run = new Run(setting, bind, loads);
  await run.seed(rows);
  await run.open();
  try {
    for (const [name, ...choices] of steps) {
      if (setting.db.dialect.isBatchOnly && /savepoint|bulk/i.test(name)) continue;
      await STEPS[name](run, ...choices);
      if (run.mustFlush) await run.flush();
      run.mustFlush = false;
      run.checkValues();
    }
    if (!(await run.commit())) await run.rollback();
  } catch (error) {
    error.message = `With ${loads} loaded: ${error.message}`;
    throw error;
  } finally {
    await run.session.close();
  }
  const found = await run.checkDatabase(bind);
  for (const row of found.rows.values()) if (setting.mapping[row.kind].key === "generated") delete row.key;
  return run.mayDiffer ? undefined : found;
}

export async function playTwice(setting, history) {
  const { db } = setting;
  const once = (loads) =>
    history.isInTransaction && !db.dialect.isBatchOnly
      ? db.transaction((tx) => play(setting, tx, history, loads))
      : play(setting, db, history, loads);
  const [first, second] = [await once("everything"), await once(history.loads)];
  if (first && second) assert.deepEqual(first, second, "what was loaded changed what was written");
}

/** Gives `work` the mapping of this seed, with its tables made in an empty database. */
export async function withMapping(db, database: string, seed: number, tally, work) {
  const [mapping] = fc.sample(mappings, { seed, numRuns: 1, unbiased: true });
  mapping.isEveryday = seed % 4 === 3;
  const schema = defineTables(mapping, database, db.dialect.features.has("partialIndex"));
  if (database === "postgres") await db.execute(sql`CREATE EXTENSION IF NOT EXISTS citext`);
  await createTables(db, schema.all);
  const tables = new Tables(mapping, schema);
  try {
    await work({ db, mapping, tally, tables, classes: defineClasses(mapping, schema) });
  } catch (error) {
    error.message = `On ${database}, seed ${seed}: ${JSON.stringify(mapping)}\n${error.message}`;
    throw error;
  } finally {
    await tables.empty(db);
    await dropTables(db, schema.all);
  }
}

/**
 * Plays `count` histories on the mapping of this seed. A failure is shrunk, and its message has the seed, the mapping
 * and the steps. `tally` counts the flushes, and the errors that the model foresaw.
 */
export function playHistories(db, database: string, seed: number, count: number, tally) {
  return withMapping(db, database, seed, tally, (setting) => {
    const property = fc.asyncProperty(historiesFor(setting.mapping), (history) => playTwice(setting, history));
    return fc.assert(property, { seed, numRuns: count, unbiased: true, includeErrorInReport: true });
  });
}
