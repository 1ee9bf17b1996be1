import { randomBytes } from "node:crypto";
import { hasMariadb, hasPostgres, startMariadb, startPostgres } from "../runtime-tests/support/servers.ts";
import { connect } from "./contenders/drivers.ts";

export const DATABASES = {
  sqlite: { title: "SQLite" },
  postgres: { title: "PostgreSQL", variable: "ALUDEL_POSTGRES_URL", isInstalled: hasPostgres, start: startPostgres },
  mariadb: { title: "MariaDB", variable: "ALUDEL_MARIADB_URL", isInstalled: hasMariadb, start: startMariadb },
};

export function isAvailable(kind: string) {
  const { variable, isInstalled } = DATABASES[kind];
  return !variable || Boolean(process.env[variable]) || isInstalled();
}

/** The server that the environment names, or a throwaway one. The databases that it creates go when it does. */
export async function openServer(kind: string) {
  const { variable, start } = DATABASES[kind];
  await using cleanUp = new AsyncDisposableStack();
  const url = variable ? process.env[variable] || cleanUp.adopt(await start(), (own) => own.stop()).url : ":memory:";
  const admin = cleanUp.adopt(await connect({ kind, url }), (driver) => driver.close());
  const [{ version }] = await admin.raw(`SELECT ${variable ? "version" : "sqlite_version"}() AS version`);
  const owned = cleanUp.move();
  return {
    kind,
    version: /[\d.]+/.exec(version)[0],
    async createDatabase() {
      if (!variable) return { kind, url };
      const name = `aludel_bench_${randomBytes(6).toString("hex")}`;
      await admin.raw(`CREATE DATABASE ${name}`);
      owned.defer(() => admin.raw(`DROP DATABASE ${name}${kind === "postgres" ? " WITH (FORCE)" : ""}`));
      return { kind, url: Object.assign(new URL(url), { pathname: name }).href };
    },
    [Symbol.asyncDispose]: () => owned.disposeAsync(),
  };
}
