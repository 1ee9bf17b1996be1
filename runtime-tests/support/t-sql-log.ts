// Gathers the T-SQL of t-sql-shadow.ts from all test files, so that the grammar, which is slow to start, runs once.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { shapeOf, syntaxErrors } from "./t-sql-grammar.ts";

/** What is wrong in a log, and how many shapes of statement it has. */
export function checkLog(log: string) {
  const entries = log
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  const shapes = new Map(entries.filter(({ sql }) => sql).map((entry) => [shapeOf(entry.sql), entry]));
  const problems = [
    ...entries.filter(({ failure }) => failure).map(({ test, failure }) => `${test}: ${failure}`),
    ...[...shapes.values()].flatMap(({ test, sql }) =>
      syntaxErrors(sql)
        .slice(0, 1)
        .map((error) => `${test}: ${error}\n  in: ${sql.slice(0, 2000)}`),
    ),
  ];
  const refusals = new Set(entries.map(({ refusal }) => refusal).filter(Boolean));
  return { problems, parsed: shapes.size, refusals: [...refusals] };
}

/** Returns what to call after the tests: it fails the run over any problem. Set ALUDEL_T_SQL_LOG to keep the log. */
export function startTsqlLog() {
  const folder = mkdtempSync(join(tmpdir(), "aludel-t-sql-"));
  const file = (process.env.ALUDEL_T_SQL_LOG ||= join(folder, "statements.jsonl"));
  writeFileSync(file, "");
  return () => {
    const log = readFileSync(file, "utf8");
    rmSync(folder, { recursive: true });
    // An error in a teardown does not fail the run by itself.
    const { exitCode } = process;
    process.exitCode = 1;
    const { problems, parsed, refusals } = checkLog(log);
    if (problems.length > 0) return console.error(`FAILED on SQL Server's behalf:\n${problems.join("\n")}`);
    // Bun ignores an assignment of undefined.
    process.exitCode = exitCode ?? 0;
    if (parsed > 0)
      console.log(`Parsed ${parsed} shapes of T-SQL; SQL Server refuses ${refusals.length} things by name.`);
  };
}
