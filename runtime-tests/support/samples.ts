// The public sample databases, loaded from ../shared/data. They are not part of the repository.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import Database from "better-sqlite3";
import { beforeAll, describe, it } from "vitest";
import { eachDatabase } from "./databases.ts";
import { findBinary } from "./servers.ts";

const FOLDER = fileURLToPath(new URL("../../../shared/data", import.meta.url));

const CHINOOK_MYSQL = ["chinook/Chinook_MySql.sql.gz"];
const SAKILA_MYSQL = ["sakila-mysql/sakila-schema.sql", "sakila-mysql/sakila-data.sql.gz"];

/** The scripts of each sample, for each target that has it. */
const SCRIPTS = {
  chinook: {
    sqlite: ["chinook/Chinook_Sqlite.sql.gz"],
    postgres: ["chinook/Chinook_PostgreSql.sql.gz"],
    mariadb: CHINOOK_MYSQL,
    mysql: CHINOOK_MYSQL,
  },
  sakila: {
    sqlite: ["sakila-sqlite/sqlite-sakila-schema.sql", "sakila-sqlite/sqlite-sakila-data.sql.gz"],
    mariadb: SAKILA_MYSQL,
    mysql: SAKILA_MYSQL,
  },
  pagila: { postgres: ["pagila/pagila-schema.sql", "pagila/pagila-data.sql.gz"] },
};

type Sample = keyof typeof SCRIPTS;

/** The scripts drop and create databases of fixed names, and name an owner. Without that they fill the current one. */
function readScript(file: string) {
  const bytes = readFileSync(join(FOLDER, file));
  return (file.endsWith(".gz") ? gunzipSync(bytes) : bytes)
    .toString()
    .replace(/^((DROP|CREATE) (DATABASE|SCHEMA)( IF EXISTS)?|USE|\\c) `?(chinook|sakila)`?;/gim, "")
    .replace(/^ALTER .* OWNER TO postgres;/gm, "")
    .replace(/\b(FROM|JOIN) sakila\./g, "$1 ");
}

async function pipeTo(client: string, args: string[], script: string, env = {}) {
  const command = findBinary(client);
  if (!command) throw new Error(`Loading a sample database needs the command-line client "${client}"`);
  const child = spawn(command, args, { stdio: ["pipe", "ignore", "pipe"], env: { ...process.env, ...env } });
  // A client that stops early closes the pipe; its own message says why.
  child.stdin.on("error", () => {}).end(script);
  const [errors, [status]] = await Promise.all([text(child.stderr), once(child, "close")]);
  if (status !== 0) throw new Error(`${client} could not load the sample database:\n${errors}`);
}

function loadMysql(url: string, script: string) {
  const { hostname, port, username, password, pathname } = new URL(url);
  const server = ["--protocol=tcp", `--host=${hostname}`, `--port=${port || 3306}`];
  const session = [`--user=${decodeURIComponent(username)}`, "--default-character-set=utf8mb4", pathname.slice(1)];
  return pipeTo("mariadb", ["--no-defaults", ...server, ...session], script, {
    MYSQL_PWD: decodeURIComponent(password),
  });
}

const LOADERS = {
  sqlite: (url: string, script: string) =>
    new Database(url.slice("sqlite:".length))
      .exec("PRAGMA foreign_keys = OFF; PRAGMA synchronous = OFF")
      .exec(script)
      .close(),
  postgres: (url: string, script: string) => pipeTo("psql", ["-X", "-q", "-v", "ON_ERROR_STOP=1", "-d", url], script),
  mariadb: loadMysql,
  mysql: loadMysql,
};

/**
 * Like `eachDatabase`, with the sample loaded into each database that has it, or into those named.
 * `{ rows: false }` leaves out the rows of Sakila and Pagila, which take seconds to load.
 */
export function eachSample(sample: Sample, define, { names = Object.keys(SCRIPTS[sample]), rows = true } = {}) {
  describe(sample, () => {
    if (!existsSync(FOLDER)) {
      console.warn(`Skipped the tests on ${sample}: the sample databases are not in ../shared/data.`);
      it.skip("needs ../shared/data");
      return;
    }
    eachDatabase((t) => {
      const files = SCRIPTS[sample][t.name].slice(0, rows ? undefined : 1);
      beforeAll(async () => {
        await LOADERS[t.name](t.url, files.map(readScript).join("\n"));
      });
      define(t);
    }, names);
  });
}
