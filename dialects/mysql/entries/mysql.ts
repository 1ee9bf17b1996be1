import type { Dialect } from "../../../lib/engine/dialect.ts";
import { checkOptions } from "../../../lib/engine/options.ts";
import { standardTransactionSql, type TransactionSql } from "../../../lib/engine/transaction-sql.ts";
import { sql } from "../../../lib/sql/raw.ts";
import type { Feature } from "../../../types/features.ts";
import { refuseOtherClients } from "../../shared/clients.ts";
import type { PoolOptions } from "../../shared/pool-options.ts";
import type { WholeDialect } from "../../shared/whole-dialect.ts";
import { mysqlCodec } from "../codecs.ts";
import { MysqlCompiler } from "../compiler.ts";
import { MysqlDdl } from "../ddl.ts";
import { openMysql, type MysqlSource } from "../drivers/mysql2/pool.ts";
import { classifyMysqlError } from "../errors.ts";
import { MariadbCompiler } from "../mariadb-compiler.ts";

export { matches, relevance, type FullTextOptions } from "../types/full-text.ts";
export { set, type SetOperators } from "../types/set.ts";

export type MysqlOptions = PoolOptions;

const SHARED_FEATURES = [
  "intersectAll",
  "rowLocks",
  "shareLockWaiting",
  "lockOptional",
  "lockComputed",
  "explain",
  "explainAnalyze",
  "timeZones",
  "regularExpressions",
  "listAggregates",
  "fullTextIndex",
] as const;

const MYSQL_FEATURES = [...SHARED_FEATURES, "lateral", "correlatedDerivedTable", "lockOf", "expressionIndex"] as const;

const MARIADB_FEATURES = [...SHARED_FEATURES, "insertReturning", "deleteReturning", "recursiveLimits"] as const;

export interface Mysql extends Dialect<"MySQL", (typeof MYSQL_FEATURES)[number]> {}
export interface Mariadb extends Dialect<"MariaDB", (typeof MARIADB_FEATURES)[number]> {}

/**
 * A variable's collation counts as much as a column's, and the two must not differ. But text of a smaller character
 * set gives way to that of a larger one, and a binary collation to none.
 */
function yielding(value: string | null): ReturnType<typeof sql> {
  if (value === null || /^\p{ASCII}*$/u.test(value)) return sql`CONVERT(${value} USING ascii)`;
  if (!/[\u{10000}-\u{10FFFF}]/u.test(value)) return sql`CONVERT(${value} USING utf8mb3)`;
  return sql`CONVERT(${value} USING utf8mb4) COLLATE utf8mb4_bin`;
}

const transactionSql: TransactionSql = {
  ...standardTransactionSql,
  begin: ({ isolation, readOnly }) => [
    ...(isolation === undefined ? [] : [`SET TRANSACTION ISOLATION LEVEL ${isolation.toUpperCase()}`]),
    readOnly === true ? "START TRANSACTION READ ONLY" : "START TRANSACTION",
  ],
  settings: {
    assign: (settings) => [
      sql`SET ${sql.join(settings.map(([name, value]) => sql`@${sql.identifier(name)} = ${yielding(value)}`))}`,
    ],
    areLocal: false,
  },
};

function family<Name extends string, Has extends Feature>(
  name: Name,
  features: readonly Has[],
  Compiler: typeof MysqlCompiler,
  source: MysqlSource,
  options: MysqlOptions,
): Dialect<Name, Has> {
  checkOptions(options, ["pool"], `${name.toLowerCase()}()`);
  refuseOtherClients(source, `${name.toLowerCase()}()`, "mysql2");
  const dialect: WholeDialect<Dialect<Name, Has>> = {
    name,
    systemName: name.toLowerCase(),
    features: new Set(features),
    // The default max_allowed_packet is 16 MiB on MariaDB and more on MySQL.
    limits: { parameters: 65_535, insertRows: 1000, insertBytes: 12 * 2 ** 20, defaultInValues: true },
    transactionSql,
    plainReadsLag: true,
    // MariaDB keeps JSON as the text that it was given.
    reordersKeys: () => Compiler !== MariadbCompiler,
    errorSpoils: "statement",
    codec: mysqlCodec,
    createCompiler(inline) {
      return new Compiler(this, inline);
    },
    createDdl() {
      return new MysqlDdl(this);
    },
    openDriver: () => openMysql(source, options),
    loadCatalog: async () => (await import("../reflect/index.ts")).createCatalog(),
    loadMigrator: async () => (await import("../migrate/index.ts")).createMigrator(dialect),
    classify: classifyMysqlError,
  };
  return dialect;
}

/** MySQL 8 through mysql2: a URL, the settings of a pool, or a pool of your own. */
export function mysql(source: MysqlSource = {}, options: MysqlOptions = {}): Mysql {
  return family("MySQL", MYSQL_FEATURES, MysqlCompiler, source, options);
}

/** MariaDB 10.6 or later through mysql2: a URL, the settings of a pool, or a pool of your own. */
export function mariadb(source: MysqlSource = {}, options: MysqlOptions = {}): Mariadb {
  return family("MariaDB", MARIADB_FEATURES, MariadbCompiler, source, options);
}
