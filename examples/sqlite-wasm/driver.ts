// A driver for SQLite in WebAssembly, written as one outside the package would be: on "aludel/driver" alone.
import type { Database, SqlValue } from "@sqlite.org/sqlite-wasm";
import { splitSqlite, sqliteDialect, type DriverConnection, type DriverResult } from "aludel/driver";
import type { Sqlite } from "aludel/sqlite";

/** The part of the module that says whether a transaction is open. */
interface Sqlite3 {
  readonly capi: { sqlite3_get_autocommit(database: Database): number };
}

function runOne(database: Database, sql: string, params: unknown[]): DriverResult {
  const statement = database.prepare(sql);
  try {
    if (params.length > 0) statement.bind(params as SqlValue[]);
    const before = database.changes(true);
    const rows: unknown[][] = [];
    while (statement.step()) rows.push(statement.get([]));
    if (statement.columnCount > 0) return { rows, rowCount: rows.length, names: statement.getColumnNames() };
    // After a statement that writes no rows, changes() is still that of an earlier one.
    return { rows, rowCount: database.changes(true) === before ? 0 : database.changes() };
  } finally {
    statement.finalize();
  }
}

/** SQLite through a database of `@sqlite.org/sqlite-wasm`, which stays yours to close. */
export function sqliteWasm({ capi }: Sqlite3, database: Database): Sqlite {
  const connection: DriverConnection = {
    get inTransaction() {
      return capi.sqlite3_get_autocommit(database) === 0;
    },
    run({ kind, sql }, params) {
      let result: DriverResult = { rows: [], rowCount: 0 };
      for (const each of kind === "text" ? splitSqlite(sql) : [sql]) result = runOne(database, each, params);
      return result;
    },
  };
  return sqliteDialect({
    open() {
      database.exec("PRAGMA foreign_keys = ON");
      return { isSingleConnection: true, acquire: () => connection };
    },
    describeError(error) {
      const { message, resultCode } = error as Error & { resultCode?: number };
      return { message: message.replace(/^SQLITE_\w+: sqlite3 result code \d+: /, ""), code: resultCode };
    },
  });
}
