// The databases that the suites run on.
import { randomBytes } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createEngine, sql } from "aludel";
import { mssql } from "aludel/mssql";
import { mariadb, mysql } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { sqlite } from "aludel/sqlite";
import { otherDrivers } from "../runtimes/drivers.ts";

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

const { ALUDEL_POSTGRES_URL, ALUDEL_MARIADB_URL, ALUDEL_MYSQL_URL, ALUDEL_MSSQL_URL } = process.env;

/** The traits of every database but SQL Server. */
const USUAL = [
  "transactions",
  "cursors",
  "readOnlyTransactions",
  "distinctRecursion",
  "lengthInCharacters",
  "updateLockBarsSharing",
];

/**
 * `traits` are what tests can ask about besides a dialect's features:
 * - `server`: there are several connections, and statements can be cancelled.
 * - `snapshots`: a reader does not block a writer.
 * - `readOnlyTransactions`, `transactionalDdl`, `schemas`, `exactDecimals` (any number of digits), `foreignKeyNames` (in errors).
 * - `distinctRecursion`: a recursive CTE can drop the rows that it has seen.
 * - `lengthInCharacters`: an emoji takes one place in a varchar, not two.
 * - `transactions`: one can stay open between calls.
 * - `cursors`: a stream does not first read all of its rows.
 * - `options`: Aludel makes the connections, as the dialect's options say.
 * - `attach`: SQLite can attach other databases. `nulInText`: SQLite's driver carries that character.
 * - `updateLockBarsSharing`: a row that is locked for update cannot also be locked for share.
 *
 * `lacks` are features of the dialect that the server behind the test does not have.
 */
const usual = [
  {
    name: "sqlite",
    isAvailable: true,
    dialect: (url: string, options?) => sqlite(url.slice("sqlite:".length), options),
    createDatabase: sqliteFile,
    traits: [...USUAL, "transactionalDdl", "attach", "nulInText"],
    lacks: [],
  },
  {
    name: "postgres",
    isAvailable: Boolean(ALUDEL_POSTGRES_URL),
    dialect: postgres,
    createDatabase: onServer(ALUDEL_POSTGRES_URL!, postgres, { dropOptions: "WITH (FORCE)" }),
    traits: [...USUAL, "server", "transactionalDdl", "schemas", "exactDecimals", "foreignKeyNames", "snapshots"],
    lacks: [],
  },
  {
    name: "mariadb",
    isAvailable: Boolean(ALUDEL_MARIADB_URL),
    dialect: mariadb,
    createDatabase: onServer(ALUDEL_MARIADB_URL!, mariadb, { scheme: "mariadb" }),
    traits: [...USUAL, "server", "schemas", "exactDecimals", "foreignKeyNames", "snapshots"],
    lacks: [],
  },
  {
    name: "mysql",
    isAvailable: Boolean(ALUDEL_MYSQL_URL || ALUDEL_MARIADB_URL),
    dialect: mysql,
    createDatabase: onServer((ALUDEL_MYSQL_URL || ALUDEL_MARIADB_URL)!, mysql, { scheme: "mysql" }),
    traits: [...USUAL, "server", "schemas", "exactDecimals", "foreignKeyNames", "snapshots"],
    lacks: ALUDEL_MYSQL_URL
      ? []
      : ["lateral", "correlatedDerivedTable", "lockOf", "shareLockWaiting", "expressionIndex", "regularExpressions"],
  },
  {
    name: "mssql",
    isAvailable: Boolean(ALUDEL_MSSQL_URL),
    dialect: mssql,
    createDatabase: onServer(ALUDEL_MSSQL_URL!, mssql, {}),
    traits: ["transactions", "cursors", "server", "transactionalDdl", "schemas", "exactDecimals", "foreignKeyNames"],
    lacks: [],
  },
];

const chosen = process.env.ALUDEL_TARGETS?.split(",");
const others = otherDrivers(Object.fromEntries(usual.map((target) => [target.name, target])));

/**
 * `name` is the database and `driver` the way to it, which ALUDEL_TARGETS can name. Those that need another runtime or
 * more packages take part only if it does.
 */
export const targets = [
  ...usual.map((target) => ({ ...target, driver: target.name })),
  ...others.filter(({ driver }) => chosen?.includes(driver)),
].map((target) => ({
  ...target,
  traits: target.takesClient ? target.traits : [...target.traits, "options"],
  isChosen: chosen?.includes(target.driver) ?? true,
  features: usual.find(({ name }) => name === target.name)!.dialect("sqlite::memory:").features,
}));
