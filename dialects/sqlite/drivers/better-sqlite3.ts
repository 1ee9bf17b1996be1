import type BetterSqlite3 from "better-sqlite3";
import { exportsOf, loadFailure } from "../../shared/load-package.ts";
import { needsBigints, type EmbeddedDatabase, type FileSettings } from "./embedded.ts";

/** A better-sqlite3 `Database`, described loosely so that using Aludel does not need the driver's types. */
export interface SqliteDatabase {
  readonly inTransaction: boolean;
  prepare(sql: string): unknown;
}

type Statement = BetterSqlite3.Statement<unknown[], unknown[]>;

const namesOf = (statement: Statement): string[] => statement.columns().map(({ name }) => name);

export function adaptBetterSqlite3(given: SqliteDatabase): EmbeddedDatabase {
  const database = given as BetterSqlite3.Database;
  return {
    client: database,
    path: database.name,
    inTransaction: () => database.inTransaction,
    prepare(sql) {
      const statement: Statement = database.prepare(sql);
      if (statement.reader) statement.raw();
      return {
        returnsRows: statement.reader,
        readBigints: (isOn) => void statement.safeIntegers(isOn),
        names: () => namesOf(statement),
        all: (params) => statement.all(...params),
        run: (params) => statement.run(...params).changes,
      };
    },
    iterate(request, params) {
      const statement: Statement = database.prepare(request.sql);
      if (!statement.reader) return undefined;
      const rows = statement
        .raw()
        .safeIntegers(needsBigints(request))
        .iterate(...params);
      return { rows, names: () => namesOf(statement) };
    },
    runScript: (sql) => void database.exec(sql),
    close: () => void database.close(),
  };
}

async function load(): Promise<typeof BetterSqlite3> {
  try {
    return exportsOf(await import("better-sqlite3"));
  } catch (error) {
    throw loadFailure("better-sqlite3", error);
  }
}

export async function openBetterSqlite3(path: string, settings: FileSettings): Promise<EmbeddedDatabase> {
  const { readOnly: readonly, fileMustExist, lockTimeout: timeout } = settings;
  return adaptBetterSqlite3(new (await load())(path, { readonly, fileMustExist, timeout }));
}
