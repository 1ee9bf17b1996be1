import type { Dialect } from "../../../lib/engine/dialect.ts";
import { standardTransactionSql, type TransactionSql } from "../../../lib/engine/transaction-sql.ts";
import { endsTransaction } from "../../../lib/sql/script-syntax.ts";
import type { WholeDialect } from "../../shared/whole-dialect.ts";
import { sqliteCodec } from "../codecs.ts";
import type { SqliteCompiler } from "../compiler.ts";
import { SqliteDdl } from "../ddl.ts";
import type { SqliteDriver } from "../drivers/sqlite-driver.ts";
import { classifySqliteError } from "../errors.ts";
import { sqliteSyntax } from "../syntax.ts";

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
  "recursiveDistinct",
  "explain",
  "listAggregates",
  "tableFunctions",
  "fts5",
] as const;

export type SqliteFeature = (typeof FEATURES)[number];

export interface Sqlite extends Dialect<"SQLite", SqliteFeature> {}

// Every SQLite transaction is serializable, which meets any isolation level. IMMEDIATE takes the write lock at once:
// a transaction that asks for it later fails without waiting if another process has written in between.
const transactionSql: TransactionSql = {
  ...standardTransactionSql,
  isEndedBy: (text) => endsTransaction(text, sqliteSyntax),
  begin: ({ readOnly }) => (readOnly === true ? ["BEGIN", "PRAGMA query_only = ON"] : ["BEGIN IMMEDIATE"]),
  beginReading: "BEGIN",
  afterEnd: ({ readOnly }) => (readOnly === true ? ["PRAGMA query_only = OFF"] : []),
};

export function createSqlite(driver: SqliteDriver, Compiler: typeof SqliteCompiler): Sqlite {
  const dialect: WholeDialect<Sqlite> = {
    name: "SQLite",
    systemName: "sqlite",
    features: new Set(FEATURES),
    limits: {
      parameters: driver.maxParameters ?? 32_766,
      insertRows: 200,
      insertBytes: Infinity,
      defaultInValues: false,
    },
    transactionSql,
    errorSpoils: "statement",
    codec: sqliteCodec,
    createCompiler(inline) {
      return new Compiler(this, inline);
    },
    createDdl() {
      return new SqliteDdl(this);
    },
    openDriver: () => driver.open(),
    loadCatalog: async () => (await import("../reflect/index.ts")).createCatalog(),
    loadMigrator: async () => (await import("../migrate/index.ts")).createMigrator(dialect, driver),
    classify: (error) => classifySqliteError(driver.describeError?.(error) ?? error),
  };
  return dialect;
}
