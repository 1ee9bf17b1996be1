// The databases that the suites run on.
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createEngine, sql } from "aludel";
import { mariadb, mysql } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { sqlite } from "aludel/sqlite";

/** Makes an empty database on a server. */
function onServer(serverUrl: string, dialect, { scheme = "", dropOptions = "" }) {
  async function administer(statement) {
    const admin = createEngine(dialect(serverUrl));
    await admin.execute(statement).finally(() => admin.close());
  }
  return async () => {
    const name = `aludel_${randomBytes(6).toString("hex")}`;
    await administer(sql`CREATE DATABASE ${sql.identifier(name)}`);
    const url = new URL(scheme ? serverUrl.replace(/^\w+/, scheme) : serverUrl);
    url.pathname = name;
    return {
      url: url.href,
      drop: () => administer(sql`DROP DATABASE ${sql.identifier(name)} ${sql.unsafe(dropOptions)}`),
    };
  };
}

function sqliteFile() {
  const folder = mkdtempSync(join(tmpdir(), "aludel-sqlite-"));
  return { url: `sqlite:${join(folder, "test.db")}`, drop: () => rmSync(folder, { recursive: true }) };
}

const { ALUDEL_POSTGRES_URL, ALUDEL_MARIADB_URL, ALUDEL_MYSQL_URL } = process.env;

/**
 * `traits` are what tests can ask about besides a dialect's features:
 * - `server`: there are several connections, and statements can be cancelled.
 * - `snapshots`: a reader does not block a writer.
 * - `readOnlyTransactions`, `transactionalDdl`, `schemas`, `exactDecimals` (any number of digits), `foreignKeyNames` (in errors).
 *
 * `lacks` are features of the dialect that the server behind the test does not have.
 */
export const targets = [
  {
    name: "sqlite",
    isAvailable: true,
    dialect: (url: string, options?) => sqlite(url.slice("sqlite:".length), options),
    createDatabase: sqliteFile,
    traits: ["transactionalDdl", "readOnlyTransactions"],
    lacks: [],
  },
  {
    name: "postgres",
    isAvailable: Boolean(ALUDEL_POSTGRES_URL),
    dialect: postgres,
    createDatabase: onServer(ALUDEL_POSTGRES_URL!, postgres, { dropOptions: "WITH (FORCE)" }),
    traits: [
      "server",
      "transactionalDdl",
      "schemas",
      "exactDecimals",
      "foreignKeyNames",
      "readOnlyTransactions",
      "snapshots",
    ],
    lacks: [],
  },
  {
    name: "mariadb",
    isAvailable: Boolean(ALUDEL_MARIADB_URL),
    dialect: mariadb,
    createDatabase: onServer(ALUDEL_MARIADB_URL!, mariadb, { scheme: "mariadb" }),
    traits: ["server", "schemas", "exactDecimals", "foreignKeyNames", "readOnlyTransactions", "snapshots"],
    lacks: [],
  },
  {
    name: "mysql",
    isAvailable: Boolean(ALUDEL_MYSQL_URL || ALUDEL_MARIADB_URL),
    dialect: mysql,
    createDatabase: onServer((ALUDEL_MYSQL_URL || ALUDEL_MARIADB_URL)!, mysql, { scheme: "mysql" }),
    traits: ["server", "schemas", "exactDecimals", "foreignKeyNames", "readOnlyTransactions", "snapshots"],
    lacks: ALUDEL_MYSQL_URL
      ? []
      : ["lateral", "correlatedDerivedTable", "lockOf", "shareLockWaiting", "expressionIndex"],
  },
];
