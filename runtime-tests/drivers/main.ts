// Runs the suites on the other drivers, runtimes and servers, and then the builds: npm run test:drivers.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { delimiter, join } from "node:path";
import { root } from "../package/consumer.ts";
import { startMysql } from "../support/servers.ts";
import startServers from "../support/start-servers.ts";

const { ALUDEL_POSTGRES_BIN, ALUDEL_MYSQLD } = process.env;
const binary = (name: string) => join(root, "runtime-tests/runtimes/node_modules/.bin", name);

const failed: string[] = [];

async function vitest([command, ...flags]: string[], mode: string, targets: string) {
  const args = [
    ...flags,
    join(root, "node_modules/vitest/vitest.mjs"),
    "run",
    "--mode",
    mode,
    ...process.argv.slice(2),
  ];
  const child = spawn(binary(command), args, {
    cwd: root,
    stdio: "inherit",
    env: { ...process.env, ALUDEL_TARGETS: targets },
  });
  const [code, signal] = await once(child, "exit");
  if (code !== 0) failed.push(`${mode} on ${command} for ${targets} ended with ${signal ?? `status ${code}`}`);
}

if (ALUDEL_POSTGRES_BIN) process.env.PATH = ALUDEL_POSTGRES_BIN + delimiter + process.env.PATH;
else console.warn("ALUDEL_POSTGRES_BIN is not set, so PostgreSQL is the one that the other tests use.");
if (!ALUDEL_MYSQLD) console.warn("ALUDEL_MYSQLD is not set, so MariaDB stands in for MySQL.");

const mysql = ALUDEL_MYSQLD ? await startMysql(ALUDEL_MYSQLD) : undefined;
if (mysql) process.env.ALUDEL_MYSQL_URL = mysql.url;
try {
  const stopServers = await startServers();
  try {
    await vitest(["node"], "drivers", "node-sqlite,libsql,d1,pglite,postgres-js,neon,postgres,mysql");
    await vitest(["bun", "--bun"], "drivers", "bun-sqlite");
    await vitest(["node"], "builds", "postgres,mariadb");
  } finally {
    await stopServers();
  }
} finally {
  await mysql?.stop();
}
for (const failure of failed) console.error(`FAILED: ${failure}`);
process.exitCode = failed.length > 0 ? 1 : 0;
