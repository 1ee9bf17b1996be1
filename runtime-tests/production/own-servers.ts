// These tests kill, restart and replicate servers, so they never use one that they did not start.
import { createEngine, sql } from "aludel";
import { mariadb } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { describe, onTestFinished } from "vitest";
import { hasMariadb, hasPostgres, startMariadb, startPostgres } from "../support/servers.ts";

/** `describe`, for tests that need something installed. With ALUDEL_REQUIRE_DATABASES set, its absence is a failure. */
export function describeWith(what: string, isInstalled: boolean, define) {
  if (!isInstalled && process.env.ALUDEL_REQUIRE_DATABASES) throw new Error(`${what} is not installed`);
  describe.runIf(isInstalled)(isInstalled ? what : `${what} (not installed)`, define);
}

/** An engine until the end of the test. Closing it fails if a connection was never given back. */
export function engineFor(dialect, options?) {
  const db = createEngine(dialect, options);
  onTestFinished(() => db.close());
  return db;
}

export const urlOn = (url: string, parts) => Object.assign(new URL(url), parts).href;

const pgBackends = (condition = sql`TRUE`) => sql`
  SELECT pid FROM pg_stat_activity
  WHERE datname = 'bank' AND backend_type = 'client backend' AND pid <> pg_backend_pid() AND ${condition}`;

/** Each kind of server, and how to see and end the connections to its database "bank". */
export const SERVERS = [
  {
    name: "PostgreSQL",
    isInstalled: hasPostgres(),
    start: () => startPostgres(["deadlock_timeout=50ms"]),
    dialect: postgres,
    backends: pgBackends(),
    waiting: pgBackends(sql`wait_event_type = 'Lock'`),
    inTransaction: pgBackends(sql`xact_start IS NOT NULL`),
    ownId: sql`SELECT pg_backend_pid() AS id`,
    kill: (id) => sql`SELECT pg_terminate_backend(${id}::integer)`,
    crashSignal: "SIGQUIT",
  },
  {
    name: "MariaDB",
    isInstalled: hasMariadb(),
    // The log is written at each commit, so that it outlives the process.
    start: () => startMariadb(["--innodb-flush-log-at-trx-commit=2", "--innodb-rollback-on-timeout=ON"]),
    dialect: mariadb,
    backends: sql`SELECT id FROM information_schema.processlist WHERE db = 'bank' AND id <> connection_id()`,
    waiting: sql`SELECT trx_mysql_thread_id FROM information_schema.innodb_trx WHERE trx_state = 'LOCK WAIT'`,
    inTransaction: sql`SELECT trx_mysql_thread_id FROM information_schema.innodb_trx`,
    ownId: sql`SELECT connection_id() AS id`,
    kill: (id) => sql`KILL CONNECTION ${sql.unsafe(String(Number(id)))}`,
    crashSignal: "SIGKILL",
  },
];

/** Makes the database "bank", and gives its URL. */
export async function createBankDatabase(dialect, serverUrl: string) {
  await using admin = createEngine(dialect(serverUrl));
  await admin.execute(sql`CREATE DATABASE bank`);
  return urlOn(serverUrl, { pathname: "bank" });
}

/** MariaDB renews its list of transactions only when it has not been read for 100 ms. */
export const PATIENTLY = { timeout: 30_000, interval: 150 };
