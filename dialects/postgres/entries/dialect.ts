import type { Dialect } from "../../../lib/engine/dialect.ts";
import type { ConnectionSource, Driver } from "../../../lib/engine/driver.ts";
import { standardTransactionSql, type TransactionSql } from "../../../lib/engine/transaction-sql.ts";
import { sql } from "../../../lib/sql/raw.ts";
import { endsTransaction } from "../../../lib/sql/script-syntax.ts";
import type { WholeDialect } from "../../shared/whole-dialect.ts";
import { postgresCodec } from "../codecs.ts";
import { PostgresCompiler } from "../compiler.ts";
import { PostgresDdl } from "../ddl.ts";
import { classifyPostgresError } from "../errors.ts";
import { postgresSyntax } from "../syntax.ts";

const FEATURES = [
  "insertReturning",
  "updateReturning",
  "deleteReturning",
  "fullJoin",
  "lateral",
  "correlatedDerivedTable",
  "distinctOn",
  "intersectAll",
  "rowLocks",
  "lockOf",
  "shareLockWaiting",
  "upsertWhere",
  "writableCte",
  "fullTextSearch",
  "partialIndex",
  "expressionIndex",
  "materializedView",
  "deferrableForeignKey",
  "recursiveLimits",
  "recursiveGroups",
  "recursiveDistinct",
  "merge",
  "explain",
  "explainAnalyze",
  "timeZones",
  "regularExpressions",
  "listAggregates",
  "tableFunctions",
  "arrays",
  "intervals",
  "ranges",
  "notifications",
] as const;

export interface Postgres extends Dialect<"PostgreSQL", (typeof FEATURES)[number]> {}

const transactionSql: TransactionSql = {
  ...standardTransactionSql,
  isEndedBy: (text) => endsTransaction(text, postgresSyntax),
  begin: ({ isolation, readOnly }) => [
    `BEGIN${isolation === undefined ? "" : ` ISOLATION LEVEL ${isolation.toUpperCase()}`}${readOnly === true ? " READ ONLY" : ""}`,
  ],
  settings: {
    assign(settings) {
      const calls = settings.map(([name, value]) => sql`pg_catalog.set_config(${name}, ${value}, true)`);
      return [sql`SELECT ${sql.join(calls)}`];
    },
    areLocal: true,
  },
};

/** PostgreSQL through a driver of your own. */
export function postgresDialect(driver: Driver): Postgres {
  let source: ConnectionSource | undefined;
  const dialect: WholeDialect<Postgres> = {
    name: "PostgreSQL",
    systemName: "postgresql",
    features: new Set(FEATURES),
    limits: {
      parameters: driver.maxParameters ?? 65_535,
      insertRows: 1000,
      insertBytes: 256 * 2 ** 20,
      defaultInValues: true,
    },
    reordersKeys: ({ sqlName = "jsonb" }) => sqlName.toLowerCase() === "jsonb",
    transactionSql,
    errorSpoils: "savepoint",
    codec: postgresCodec,
    createCompiler(inline) {
      return new PostgresCompiler(this, inline);
    },
    createDdl() {
      return new PostgresDdl(this);
    },
    openDriver: async () => (source = await driver.open()),
    loadCatalog: async () => (await import("../reflect/index.ts")).createCatalog(),
    loadMigrator: async () => (await import("../migrate/index.ts")).createMigrator(dialect, () => source!),
    classify: (error) => classifyPostgresError(driver.describeError?.(error) ?? error),
  };
  return dialect;
}
