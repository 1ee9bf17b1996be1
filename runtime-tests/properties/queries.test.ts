// Random queries have the same answer on every database, with the statement cache and without it.
// ALUDEL_SEED and ALUDEL_RUNS explore further than the fixed seed does.
import { inspect } from "node:util";
import { compile, createEngine, createTables, insert, sql } from "aludel";
import { afterAll, beforeAll, expect, it } from "vitest";
import { targets } from "../support/targets.ts";
import { Dice, Throws } from "./dice.ts";
import { TABLES } from "./query-tables.ts";
import { EXPRESSION_FORMS } from "./random-expressions.ts";
import { randomQuery } from "./random-queries.ts";
import fc from "fast-check";

const seed = Number(process.env.ALUDEL_SEED ?? 1);
const RUNS = 250;
const numRuns = Number(process.env.ALUDEL_RUNS ?? RUNS);
const CHOSEN = process.env.ALUDEL_TARGETS?.split(",");
const NAMES = ["sqlite", "postgres", "mariadb"].filter((name) => CHOSEN?.includes(name) ?? true);

/** With ONLY_FULL_GROUP_BY, MariaDB refuses a few valid queries with correlated subqueries. */
const MISJUDGED_GROUPING = /^DatabaseError: (Mixing of GROUP columns|Non-grouping field|.* isn't in GROUP BY)/;

const databases = [];
let misjudged = 0;

beforeAll(async () => {
  for (const target of targets.filter(({ name, isAvailable }) => isAvailable && NAMES.includes(name))) {
    const { url, drop } = await target.createDatabase();
    const dialect = target.dialect(url);
    const [cached, uncached] = [createEngine(dialect), createEngine(dialect, { cacheSize: 0 })];
    databases.push({ name: target.name, dialect, cached, uncached, drop });
    await createTables(
      cached,
      TABLES.map(({ table }) => table),
    );
    for (const { table, rows } of TABLES) await cached.execute(insert(table).values(rows(seed)));
    // Taking the tables for large ones, PostgreSQL would spend its time compiling the queries to machine code.
    if (target.name === "postgres") await cached.execute(sql`ANALYZE ${sql.join(TABLES.map(({ table }) => table))}`);
  }
});

afterAll(async () => {
  for (const { cached, uncached, drop } of databases) {
    await Promise.all([cached.close(), uncached.close()]);
    await drop();
  }
});

/** A row as text that tells types apart. Doubles are compared to twelve digits, and zero has no sign. */
function spell(row) {
  return JSON.stringify(row, function (key, value) {
    const original = this[key];
    if (typeof original === "number")
      return Number.isFinite(original) ? Number(original.toPrecision(12)) : `${original}!`;
    const isSpecial = typeof original === "bigint" || original instanceof Date || original instanceof Uint8Array;
    return isSpecial ? `<${inspect(original)}>` : value;
  });
}

async function answer(engine, { query, params, isOrdered }) {
  try {
    const rows = (await engine.all(query, { params })).map(spell);
    return { text: (isOrdered ? rows : rows.sort()).join("\n") };
  } catch (error) {
    return { text: String(error), failed: true };
  }
}

/** MariaDB miscomputes some windows that are inside an expression or `in()`, hold a subquery or run over groups. */
function has({ name, dialect }, need: string) {
  return need === "intricateWindows" ? name !== "mariadb" : dialect.features.has(need);
}

/** Asks every database that can run the query, and returns the answer that they agree on. */
async function agreedAnswer(settings, { among = databases, alsoFenced = false } = {}) {
  const made = randomQuery(new Dice(settings));
  const able = among.filter((database) => made.needs.every((need) => has(database, need)));
  const asked = able.flatMap((database) => ["cached", "uncached"].map((engine) => ({ database, engine, made })));
  // A mistake in precedence would be the same on every database.
  if (alsoFenced && able.length > 0) {
    asked.push({ database: able[0], engine: "uncached", made: randomQuery(new Dice(settings), true), note: " fenced" });
  }
  const answers = await Promise.all(asked.map((one) => answer(one.database[one.engine], one.made)));
  const given = answers.filter(({ text }) => !MISJUDGED_GROUPING.test(text));
  if (given.length < answers.length) misjudged++;
  if (given.every(({ text, failed }) => !failed && text === given[0].text)) return given[0]?.text;

  const report = asked.map(({ database, engine, made: { query, params }, note = "" }, i) => {
    const heading = `--- ${database.name} ${engine}${note}`;
    const twin = answers.findIndex(({ text }) => text === answers[i].text);
    const rows = twin < i ? `(as ${asked[twin].database.name} ${asked[twin].engine})` : answers[i].text;
    if (asked[i - 1]?.database === database && !note) return `${heading}\n${rows}`;
    return `${heading}\n${sqlOf(query, database.dialect, params)}\n${rows}`;
  });
  throw new Error(report.join("\n"));
}

function sqlOf(query, dialect, params) {
  try {
    const compiled = compile(query, dialect, { params });
    return `${compiled.sql} ${inspect(compiled.params, { breakLength: Infinity, compact: true, maxStringLength: 60 })}`;
  } catch {
    return "(does not compile)";
  }
}

it.runIf(targets.some(({ name, isAvailable }) => isAvailable && NAMES.includes(name)))(
  "answers random queries alike on every database, cached or not",
  { timeout: numRuns * 1000 + 120_000 },
  async () => {
    const answers = [];
    const forms = new Set();
    let changedByValues = 0;

    const property = fc.asyncProperty(new Throws(randomQuery), async (settings) => {
      const first = await agreedAnswer(settings, { alsoFenced: true });
      // The same shape with other values must find the cached plan, and a slightly different shape must not.
      const second = await agreedAnswer({ ...settings, values: 1 });
      const dice = new Dice(settings);
      const { used } = randomQuery(dice);
      const choices = fc.sample(fc.constantFrom(...dice.made), { seed: settings.seed, numRuns: 8 });
      // The cache's keys are the same for every database.
      for (const { id } of choices) await agreedAnswer({ ...settings, changed: id }, { among: databases.slice(0, 1) });

      answers.push(first);
      if (first !== second) changedByValues++;
      if (first) for (const form of used) forms.add(form);
    });
    await fc.assert(property, { seed, numRuns, includeErrorInReport: true });

    if (numRuns < RUNS) return;
    expect(misjudged).toBeLessThan(numRuns * 0.03);
    expect(answers.filter(Boolean).length).toBeGreaterThan(numRuns * 0.6);
    expect(new Set(answers).size).toBeGreaterThan(numRuns * 0.5);
    expect(changedByValues).toBeGreaterThan(numRuns * 0.3);
    const clauses = [
      "leftJoin",
      "rightJoin",
      "groupBy",
      "having",
      "distinct",
      "correlation",
      "nested",
      "limit",
      "param",
    ];
    const others = [
      "subquery",
      "cte",
      "recursiveCte",
      "union",
      "except",
      "sum",
      "aggregateOver",
      "lagOrLead",
      "rollup",
      "values",
      "series",
      "stringAgg",
      "percentileDisc",
    ];
    expect([...EXPRESSION_FORMS, ...clauses, ...others].filter((form) => !forms.has(form))).toEqual([]);
  },
);
