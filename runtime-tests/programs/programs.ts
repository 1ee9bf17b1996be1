// Generated programs must keep two promises: what compiles, the database accepts; and what comes back has its type.
import * as aludel from "aludel";
import { pick, Session } from "aludel/orm";
import { targets } from "../support/targets.ts";
import { loadBerlin } from "../support/time-zones.ts";
import { checkTypes } from "./check-types.ts";
import { misfit } from "./misfit.ts";
import { ROWS } from "./tables.ts";
import { writeProgram } from "./write-programs.ts";
import * as schema from "./schema.ts";

const { createEngine, createTables, DataError, insert, UsageError, ValueError } = aludel;
const NAMES = { ...aludel, ...schema, pick, always: true, never: false };

export async function openDatabases() {
  const wanted = targets.filter(
    ({ driver, isAvailable, isChosen }) =>
      isAvailable && isChosen && ["sqlite", "postgres", "mariadb"].includes(driver),
  );
  return await Promise.all(
    wanted.map(async ({ name, dialect, createDatabase }) => {
      const { url, drop } = await createDatabase();
      const engine = createEngine(dialect(url));
      await createTables(
        engine,
        Object.keys(ROWS).map((table) => schema[table]),
      );
      for (const [table, rows] of Object.entries(ROWS)) await engine.execute(insert(schema[table]).values(rows));
      if (name === "mariadb") await loadBerlin(dialect(url));
      // Taking the tables for large ones, PostgreSQL would spend its time compiling the queries to machine code.
      if (name === "postgres") await engine.execute(aludel.sql`ANALYZE`);
      return { name, engine, close: () => engine.close().then(drop) };
    }),
  );
}

/** What came of a program on one database: one of a few words, or else a `fault`. */
async function judge(program, { error, type }, checker, { engine }) {
  const isLacking = program.needs.some((need) => !engine.dialect.features.has(need));
  if (error !== undefined)
    return program.isRisky || isLacking
      ? { outcome: "compile error" }
      : { fault: `It is valid, but does not compile: ${error}` };
  const db = await engine.connect();
  const session = new Session(db);
  try {
    const run = new Function(...Object.keys(NAMES), "db", "session", `${program.setUp} return ${program.result};`);
    const fault = misfit(checker, await run(...Object.values(NAMES), db, session), type);
    return fault === undefined ? { outcome: "as typed" } : { fault };
  } catch (thrown) {
    if (thrown instanceof UsageError && program.isRisky) return { outcome: "refused before sending" };
    if ((thrown instanceof ValueError || thrown instanceof DataError) && program.isFallible)
      return { outcome: "value out of range" };
    return { fault: `${thrown}\n${thrown.sql ?? ""}` };
  } finally {
    await session.close();
    await db.release();
  }
}

/** Writes, compiles and runs the programs of `count` seeds. Each fault comes with its program. */
export async function tryPrograms(databases, firstSeed: number, count: number) {
  const programs = Array.from({ length: count }, (_, i) => writeProgram(firstSeed + i));
  const { verdicts, checker } = checkTypes(
    programs,
    databases.map(({ name }) => name),
  );
  const [faults, outcomes, forms] = [[], {}, new Set()];
  for (const [n, program] of programs.entries()) {
    const results = await Promise.all(
      databases.map((database, i) => judge(program, verdicts[n][i], checker, database)),
    );
    results.forEach(({ fault, outcome = "fault" }, i) => {
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      if (fault !== undefined)
        faults.push(`Seed ${program.seed} on ${databases[i].name}: ${fault}\n${program.setUp} ${program.result}`);
      if (outcome === "as typed") for (const form of program.used) forms.add(form);
    });
  }
  return { faults, outcomes, forms };
}
