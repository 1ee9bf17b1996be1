// There is no SQL Server to run the portable suites on, so each statement, table and view that they give another
// database is also compiled for SQL Server, and logged. t-sql-log.ts parses the log when the run ends.
import { appendFileSync } from "node:fs";
import { expect } from "vitest";
import { mssql } from "../../dialects/mssql/entries/mssql.ts";
import { sliceRows, splitInsert } from "../../lib/compiler/insert-batches.ts";
import { createStatements } from "../../lib/ddl/table-statements.ts";
import { nodeOf } from "../../lib/sql/brands.ts";
import { shapeOf } from "./t-sql-grammar.ts";

const sqlServer = mssql();

/** The folders whose tests are written for every database. */
const PORTABLE = /runtime-tests[\\/](compliance|dialects|orm)[\\/]/;

const { ALUDEL_T_SQL_LOG } = process.env;
const recorded = new Set<string>();

function record(compile: () => string[]) {
  const test = expect.getState().currentTestName;
  const log = (entry) => appendFileSync(ALUDEL_T_SQL_LOG!, `${JSON.stringify({ test, ...entry })}\n`);
  try {
    for (const sql of compile()) {
      if (!recorded.has(shapeOf(sql))) log({ sql });
      recorded.add(shapeOf(sql));
    }
  } catch (error) {
    // Saying what the database lacks is a right answer too.
    log(/SQL Server/.test(error.message) ? { refusal: error.message } : { failure: error.stack });
  }
}

/** Text with nothing to compile in it is the other database's own, such as its DDL. */
const isOnlyText = (node) => node?.kind === "raw" && node.parts.length === 0;

function definitionOf(table) {
  const isOwn = table.columns.some(({ settings }) => isOnlyText(nodeOf(settings.default)));
  return isOwn ? [] : createStatements(sqlServer.createDdl(), [table]);
}

function statementsFor(node) {
  if (node.kind === "text" && isOnlyText(node.text)) return [];
  const batches =
    node.rows?.kind === "rows"
      ? splitInsert(node, sqlServer.limits).map((batch) => sliceRows(batch, 0, Math.min(batch.rows.count, 3)))
      : [node];
  return batches.map((batch) => {
    const compiler = sqlServer.createCompiler(false);
    return compiler.finish(compiler.statement(batch)).sql;
  });
}

/** Calls `listener` with the argument of each call to the method that succeeds. */
function watch(object, method: string, listener) {
  const original = object[method];
  object[method] = (argument) => {
    const result = original.call(object, argument);
    record(() => listener(argument));
    return result;
  };
  return object;
}

/** The dialect, with SQL Server looking over its shoulder if the running tests are portable. */
export function shadowed(dialect) {
  if (!ALUDEL_T_SQL_LOG || !PORTABLE.test(expect.getState().testPath ?? "")) return dialect;
  const { createCompiler, createDdl } = dialect;
  return Object.assign(dialect, {
    createCompiler(inline) {
      return watch(watch(createCompiler.call(this, inline), "statement", statementsFor), "viewQuery", (query) => [
        `CREATE VIEW [v] AS ${sqlServer.createCompiler(true).viewQuery(query)}`,
      ]);
    },
    createDdl() {
      return watch(createDdl.call(this), "columnType", (column) =>
        column === column.table.columns[0] ? definitionOf(column.table) : [],
      );
    },
  });
}
