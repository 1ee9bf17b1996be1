import type { Dialect } from "../../../lib/engine/dialect.ts";
import { checkOptions } from "../../../lib/engine/options.ts";
import { standardTransactionSql, type TransactionSql } from "../../../lib/engine/transaction-sql.ts";
import { sqliteCodec } from "../codecs.ts";
import { SqliteCompiler } from "../compiler.ts";
import { SqliteDdl } from "../ddl.ts";
import { openSqlite, type SqliteDatabase, type SqliteOptions } from "../drivers/better-sqlite3.ts";
import { classifySqliteError } from "../errors.ts";
import type { WholeDialect } from "../../shared/whole-dialect.ts";

export { dynamic } from "../types/dynamic.ts";
export type { SqliteOptions };

const FEATURES = [
  "insertReturning",
  "updateReturning",
  "deleteReturning",
  "fullJoin",
  "correlatedDerivedTable",
  "upsertWhere",
  "partialIndex",
  "expressionIndex",
  "deferrableForeignKey",
] as const;

export interface Sqlite extends Dialect<"SQLite", (typeof FEATURES)[number]> {}

// Every SQLite transaction is serializable, which meets any isolation level. IMMEDIATE takes the write lock at once:
// a transaction that asks for it later fails without waiting if another process has written in between.
const transactionSql: TransactionSql = {
  ...standardTransactionSql,
  begin: ({ readOnly }) => (readOnly === true ? ["BEGIN", "PRAGMA query_only = ON"] : ["BEGIN IMMEDIATE"]),
  beginReading: "BEGIN",
  afterEnd: ({ readOnly }) => (readOnly === true ? ["PRAGMA query_only = OFF"] : []),
};

/** SQLite through better-sqlite3: a file's path, `":memory:"`, or a database that you opened. */
export function sqlite(database: string | SqliteDatabase = ":memory:", options: SqliteOptions = {}): Sqlite {
  checkOptions(options, ["readOnly", "fileMustExist", "lockTimeout"], "sqlite()");
  const dialect: WholeDialect<Sqlite> = {
    name: "SQLite",
    systemName: "sqlite",
    features: new Set(FEATURES),
    limits: { parameters: 32_766, insertRows: 200, insertBytes: Infinity, defaultInValues: false },
    transactionSql,
    errorSpoils: "statement",
    codec: sqliteCodec,
    createCompiler(inline) {
      return new SqliteCompiler(this, inline);
    },
    createDdl() {
      return new SqliteDdl(this);
    },
    openDriver: () => openSqlite(database, options),
    loadCatalog: async () => (await import("../reflect/index.ts")).createCatalog(),
    loadMigrator: async () => (await import("../migrate/index.ts")).createMigrator(dialect),
    classify: classifySqliteError,
  };
  return dialect;
}
