import type { Dialect } from "../../lib/dialect.ts";
import type { TransactionSql } from "../../lib/engine/driver.ts";
import type { PoolOptions } from "../../lib/engine/pool-options.ts";
import { UsageError } from "../../lib/errors.ts";
import { mssqlCodec } from "./codecs.ts";
import { MssqlCompiler } from "./compiler.ts";
import { usualIsolation, type MssqlSource } from "./config.ts";
import { MssqlDdl } from "./ddl.ts";
import { openMssql } from "./driver.ts";
import { classifyMssqlError } from "./errors.ts";

export type MssqlOptions = PoolOptions;

const FEATURES = [
  "insertReturning",
  "updateReturning",
  "deleteReturning",
  "fullJoin",
  "lateral",
  "correlatedDerivedTable",
  "rowLocks",
  "lockOf",
  "shareLockWaiting",
  "upsertWhere",
  "partialIndex",
] as const;

export interface Mssql extends Dialect<"SQL Server", (typeof FEATURES)[number]> {}

function transactionSql(usual: string): TransactionSql {
  return {
    begin({ isolation, readOnly }) {
      if (readOnly === true) throw new UsageError("SQL Server has no read-only transactions");
      const setting = isolation === undefined ? "" : `SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}; `;
      return [`${setting}BEGIN TRANSACTION`];
    },
    // The level belongs to the session, not to the transaction.
    afterEnd: ({ isolation }) => (isolation === undefined ? [] : [`SET TRANSACTION ISOLATION LEVEL ${usual}`]),
    commit: "COMMIT TRANSACTION",
    // After some errors the server has rolled back already, and would refuse to again.
    rollback: "IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION",
    savepoint: (name) => [`SAVE TRANSACTION ${name}`],
    // A savepoint cannot be released. A later one of the same name takes its place.
    releaseSavepoint: () => [],
    rollbackToSavepoint: (name) => [`ROLLBACK TRANSACTION ${name}`],
  };
}

/** SQL Server 2017 or later through tedious: a URL, the settings of a connection, or a pool of your own. */
export function mssql(source: MssqlSource = {}, options: MssqlOptions = {}): Mssql {
  const dialect: Mssql = {
    name: "SQL Server",
    features: new Set(FEATURES),
    // Of the 2,100 parameters that a request may have, sp_executesql takes two.
    limits: { parameters: 2098, insertRows: 1000, insertBytes: 64 * 2 ** 20, defaultInValues: false },
    transactionSql: transactionSql(usualIsolation(source)),
    codec: mssqlCodec,
    createCompiler: (inline) => new MssqlCompiler(dialect, inline),
    createDdl: () => new MssqlDdl(dialect),
    openDriver: () => openMssql(source, options),
    loadCatalog: async () => (await import("./reflect/index.ts")).mssqlCatalog,
    loadMigrator: async () => (await import("./migrate/index.ts")).createMigrator(dialect),
    classify: classifyMssqlError,
  };
  return dialect;
}
