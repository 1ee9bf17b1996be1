import { UsageError } from "../../../lib/errors.ts";
import { builtIn } from "../../shared/load-package.ts";
import { needsBigints, type EmbeddedDatabase, type FileSettings } from "./embedded.ts";
import { splitSqlite } from "./scripts.ts";

/** A `Database` of bun:sqlite, described loosely so that using Aludel does not need Bun's types. */
export interface BunSqliteDatabase {
  readonly filename: string;
  readonly inTransaction: boolean;
  prepare(sql: string): unknown;
}

interface Statement {
  readonly columnNames: string[];
  safeIntegers(isOn: boolean): Statement;
  values(...params: unknown[]): unknown[][];
  iterate(...params: unknown[]): Iterator<Record<string, unknown>, undefined>;
  run(...params: unknown[]): { changes: number };
  finalize(): void;
}

interface Database extends BunSqliteDatabase {
  prepare(sql: string): Statement;
  run(sql: string): unknown;
  close(): void;
}

interface BunSqlite {
  readonly Database: new (path: string, options: object) => Database;
}

function* arraysOf(statement: Statement, params: unknown[]): Generator<unknown[]> {
  const names = statement.columnNames;
  try {
    const rows = statement.iterate(...params);
    for (let next = rows.next(); next.done !== true; next = rows.next()) yield names.map((name) => next.value[name]);
  } finally {
    statement.finalize();
  }
}

export function adaptBunSqlite(given: BunSqliteDatabase): EmbeddedDatabase {
  const database = given as Database;
  // Bun leaves them off, and a cascade that a table declares would then silently not happen.
  database.run("PRAGMA foreign_keys = ON");
  const changes = database.prepare("SELECT changes()");
  return {
    client: database,
    path: database.filename,
    inTransaction: () => database.inTransaction,
    prepare(sql) {
      const statement = database.prepare(sql);
      return {
        returnsRows: statement.columnNames.length > 0,
        readBigints: (isOn) => void statement.safeIntegers(isOn),
        names: () => statement.columnNames,
        all: (params) => statement.values(...params),
        // Bun's own count includes the rows of triggers and cascades.
        run: (params) => (statement.run(...params).changes === 0 ? 0 : Number(changes.values()[0]![0])),
      };
    },
    iterate(request, params) {
      // Bun gives the rows of a cursor only as objects, so each column gets a name of its own. In SQL text it must have one.
      const own = request.resultTypes?.map((_, i) => `c${i}`).join();
      const sql =
        own === undefined ? request.sql : `WITH aludel_rows(${own}) AS (${request.sql}) SELECT * FROM aludel_rows`;
      const statement = database.prepare(sql).safeIntegers(needsBigints(request));
      const names = statement.columnNames;
      return names.length === 0 ? undefined : { rows: arraysOf(statement, params), names: () => names };
    },
    runScript(script) {
      for (const sql of splitSqlite(script)) database.run(sql);
    },
    // The file stays open until its statements are collected as garbage, so it must hold no lock.
    close() {
      if (database.inTransaction) database.run("ROLLBACK");
      database.close();
    },
  };
}

export function findBunSqlite(): BunSqlite | undefined {
  return "Bun" in globalThis ? builtIn("bun:sqlite") : undefined;
}

export function openBunSqlite(path: string, { readOnly, fileMustExist, lockTimeout }: FileSettings): EmbeddedDatabase {
  const module = findBunSqlite();
  if (module === undefined)
    throw new UsageError('bun:sqlite needs Bun 1.2.6 or later. On Node, use "aludel/node-sqlite".');
  const database = new module.Database(
    path,
    readOnly ? { readonly: true } : { readwrite: true, create: !fileMustExist },
  );
  database.run(`PRAGMA busy_timeout = ${Math.ceil(lockTimeout)}`);
  return adaptBunSqlite(database);
}
