import { createEngine, createTables, dropTables } from "aludel";
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { shadowed } from "./t-sql-shadow.ts";
import { targets } from "./targets.ts";

/**
 * Declares the tests of `define` once for each database, or for those named. Each gets an empty database of its own.
 * ALUDEL_TARGETS=sqlite,postgres narrows a run to some of them.
 */
export function eachDatabase(define, names = targets.map(({ name }) => name)) {
  for (const target of targets.filter(({ name }) => names.includes(name))) {
    const isWanted = target.isChosen && (target.suites?.test(expect.getState().testPath) ?? true);
    describe.skipIf(!target.isAvailable || !isWanted)(target.driver, () =>
      define(contextFor(target, names.includes("mssql"))),
    );
  }
}

/** D1 refuses what needs a transaction, so a test that came to such a refusal does not apply to it. */
function skipIfRefused({ task: { result } }) {
  const isRefusal = (error) => /has no interactive transactions/.test(`${error.message} ${error.actual}`);
  if (result.errors?.some(isRefusal)) Object.assign(result, { state: "skip", errors: undefined });
}

function contextFor(target, isPortable: boolean) {
  const { features } = target;
  const has = (name: string) => target.traits.includes(name) || (features.has(name) && !target.lacks.includes(name));
  // PostgreSQL runs the most tests, and SQLite is always there.
  const isShadowed = isPortable && ["sqlite", "postgres"].includes(target.driver);
  const dialect = (options?) => (isShadowed ? shadowed : (own) => own)(target.dialect(t.url, options));
  let database;

  const t = {
    name: target.name,
    driver: target.driver,
    /** The engine and its URL, once the tests run. */
    db: undefined,
    url: "",
    /** Another dialect on the same database. */
    dialect,
    /** Whether the database has a feature or a trait (see targets.ts). */
    has,
    /** `it`, for a test that needs these features or traits. */
    needs: (...names: string[]) => it.runIf(names.every(has)),
    /** `it`, for a test of what happens where the dialect has no such feature. */
    lacks: (feature: string) => it.runIf(!features.has(feature)),

    /** Creates tables that last until the end of the test. */
    async create(...tables) {
      await createTables(t.db, tables);
      onTestFinished(() => dropTables(t.db, tables));
    },

    /** Another engine on the same database, until the end of the test. */
    engine(engineOptions?, dialectOptions?) {
      const engine = createEngine(dialect(dialectOptions), engineOptions);
      onTestFinished(() => engine.close());
      return engine;
    },

    /** The SQL of each statement that the engine sends while `work` runs. */
    async statements(work, engine = t.db) {
      const sent: string[] = [];
      const stop = engine.on("beforeExecute", ({ sql }) => sent.push(sql));
      try {
        await work();
      } finally {
        stop();
      }
      return sent;
    },
  };

  beforeAll(async () => {
    database = await target.createDatabase();
    t.url = database.url;
    t.db = createEngine(dialect());
  });
  if (target.driver === "d1") afterEach(skipIfRefused);
  afterAll(async () => {
    await t.db?.close();
    await database?.drop();
  });
  return t;
}
