import type { Dialect } from "../../../lib/engine/dialect.ts";
import { checkOptions } from "../../../lib/engine/options.ts";
import type { TransactionSql } from "../../../lib/engine/transaction-sql.ts";
import { UsageError } from "../../../lib/errors.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { refuseOtherClients } from "../../shared/clients.ts";
import type { PoolOptions } from "../../shared/pool-options.ts";
import type { WholeDialect } from "../../shared/whole-dialect.ts";
import { mssqlCodec } from "../codecs.ts";
import { MssqlCompiler } from "../compiler.ts";
import { MssqlDdl } from "../ddl.ts";
import { usualIsolation, type MssqlSource } from "../drivers/tedious/config.ts";
import { openMssql } from "../drivers/tedious/pool.ts";
import { classifyMssqlError } from "../errors.ts";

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
  "lockOptional",
  "lockComputed",
  "merge",
  "tableFunctions",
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
    settings: {
      // The procedure takes a sql_variant, which cannot hold the nvarchar(max) that text may be sent as.
      assign: (settings) =>
        settings.map(([name, value]) => {
          if (value !== null && value.length > 4000)
            throw new UsageError(`The setting '${name}' is longer than 4,000 characters`);
          return sql`DECLARE @key sysname = ${name}, @value nvarchar(4000) = ${value}; EXEC sp_set_session_context @key, @value`;
        }),
      areLocal: false,
    },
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
  checkOptions(options, ["pool"], "mssql()");
  refuseOtherClients(source, "mssql()");
  const dialect: WholeDialect<Mssql> = {
    name: "SQL Server",
    systemName: "microsoft.sql_server",
    features: new Set(FEATURES),
    // Of the 2,100 parameters that a request may have, sp_executesql takes two.
    limits: { parameters: 2098, insertRows: 1000, insertBytes: 64 * 2 ** 20, defaultInValues: false },
    transactionSql: transactionSql(usualIsolation(source)),
    errorSpoils: "statement",
    codec: mssqlCodec,
    createCompiler(inline) {
      return new MssqlCompiler(this, inline);
    },
    createDdl() {
      return new MssqlDdl(this);
    },
    openDriver: () => openMssql(source, options),
    loadCatalog: async () => (await import("../reflect/index.ts")).mssqlCatalog,
    loadMigrator: async () => (await import("../migrate/index.ts")).createMigrator(dialect),
    classify: classifyMssqlError,
  };
  return dialect;
}
