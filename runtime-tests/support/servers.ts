// Throwaway database servers on loopback, started from installed binaries.
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import mysql from "mysql2/promise";
import pg from "pg";

const run = promisify(execFile);

function versionedFolders(parent: string) {
  if (!existsSync(parent)) return [];
  const newestFirst = readdirSync(parent).sort((a, b) => Number(b) - Number(a));
  return newestFirst.map((version) => join(parent, version, "bin"));
}

export function findBinary(name: string) {
  const folders = [
    ...(process.env.PATH ?? "").split(delimiter),
    "/usr/sbin",
    ...versionedFolders("/usr/lib/postgresql"),
  ];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address() as { port: number };
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** A folder for a server, and whom to run it as: neither database runs as root. */
export function serverHome(name: string) {
  const folder = mkdtempSync(join(tmpdir(), `aludel-${name}-`));
  if (process.getuid?.() !== 0) return { folder, spawnOptions: { cwd: folder } };
  const [uid, gid] = ["-u", "-g"].map((flag) => Number(execFileSync("id", [flag, "nobody"])));
  chownSync(folder, uid, gid);
  return { folder, spawnOptions: { cwd: folder, uid, gid } };
}

/** Runs a server until `stop`, and resolves once `probe` does. `halt` and `start` take it down and up again. */
export async function supervise({ home, command, args, stopSignal, probe }) {
  const log = join(home.folder, "server.log");
  let child;
  const isRunning = () => child.exitCode === null && child.signalCode === null;

  async function start() {
    const output = openSync(log, "a");
    child = spawn(command, args, { ...home.spawnOptions, stdio: ["ignore", output, output] });
    for (const deadline = Date.now() + 90_000; ; await sleep(100)) {
      try {
        return await probe();
      } catch (cause) {
        if (isRunning() && Date.now() < deadline) continue;
        await halt();
        throw new Error(`${command} did not start:\n${readFileSync(log, "utf8")}`, { cause });
      }
    }
  }

  async function halt(signal = stopSignal) {
    if (!isRunning()) return;
    child.kill(signal);
    await once(child, "exit");
  }

  async function stop() {
    await halt();
    rmSync(home.folder, { recursive: true, force: true });
  }

  await start();
  return { start, halt, stop };
}

export const hasPostgres = () => findBinary("initdb") !== undefined;
export const hasMariadb = () => findBinary("mariadbd") !== undefined;

function initdb(data: string, { spawnOptions }) {
  const args = ["-D", data, "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C.UTF-8", "--no-sync"];
  return run(findBinary("initdb")!, args, spawnOptions);
}

export async function startPostgres(settings: string[] = [], createData = initdb) {
  const home = serverHome("postgres");
  const data = join(home.folder, "data");
  await createData(data, home);
  const port = await freePort();
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  // An odd time zone, so that a result which depends on the server's shows.
  const all = [
    "listen_addresses=127.0.0.1",
    `port=${port}`,
    "unix_socket_directories=",
    "fsync=off",
    "timezone=Asia/Kathmandu",
    "max_connections=300",
    ...settings,
  ];
  const server = await supervise({
    home,
    command: findBinary("postgres"),
    args: ["-D", data, ...all.flatMap((setting) => ["-c", setting])],
    stopSignal: "SIGINT",
    async probe() {
      const client = new pg.Client(url);
      await client.connect();
      await client.end();
    },
  });
  return { url, port, ...server };
}

// A server that starts deletes every temporary table in its `tmpdir`, another server's too, so each has its own.
const ownFolders = (data: string) => ["--no-defaults", `--datadir=${data}`, `--tmpdir=${dirname(data)}`];

const mariadbFiles = (data: string) => [...ownFolders(data), "--innodb-log-file-size=32M"];

function installDb(data: string, { spawnOptions }) {
  const args = [...mariadbFiles(data), "--auth-root-authentication-method=normal", "--skip-test-db"];
  return run(findBinary("mariadb-install-db")!, args, spawnOptions);
}

export async function startMariadb(settings: string[] = [], createData = installDb) {
  const home = serverHome("mariadb");
  const data = join(home.folder, "data");
  await createData(data, home);
  const port = await freePort();
  const url = `mariadb://root@127.0.0.1:${port}/mysql`;
  const server = await supervise({
    home,
    command: findBinary("mariadbd"),
    args: [
      ...mariadbFiles(data),
      "--bind-address=127.0.0.1",
      `--port=${port}`,
      `--socket=${join(home.folder, "socket")}`,
      "--character-set-server=utf8mb4",
      "--default-time-zone=+05:45",
      // MySQL 8's default, so that SQL which only a lax server takes fails here too.
      "--sql-mode=ONLY_FULL_GROUP_BY,STRICT_TRANS_TABLES,ERROR_FOR_DIVISION_BY_ZERO,NO_ENGINE_SUBSTITUTION",
      "--innodb-flush-log-at-trx-commit=0",
      "--max-connections=300",
      "--debug-no-sync",
      ...settings,
    ],
    stopSignal: "SIGTERM",
    probe: async () => (await mysql.createConnection(url)).end(),
  });
  return { url, port, ...server };
}

/** MySQL itself, from the path of its `mysqld`: on Debian, the one on the PATH is MariaDB's. */
export async function startMysql(command: string) {
  const home = serverHome("mysql");
  const files = [...ownFolders(join(home.folder, "data")), "--innodb-redo-log-capacity=32M"];
  await run(command, [...files, "--initialize-insecure"], home.spawnOptions);
  const port = await freePort();
  const url = `mysql://root@127.0.0.1:${port}/mysql`;
  const server = await supervise({
    home,
    command,
    args: [
      ...files,
      "--bind-address=127.0.0.1",
      `--port=${port}`,
      `--socket=${join(home.folder, "socket")}`,
      "--mysqlx=OFF",
      "--default-time-zone=+05:45",
      "--innodb-flush-log-at-trx-commit=0",
      "--innodb-doublewrite=OFF",
      "--innodb-flush-method=nosync",
      "--innodb-file-per-table=OFF",
      "--skip-log-bin",
      "--max-connections=300",
    ],
    stopSignal: "SIGTERM",
    probe: async () => (await mysql.createConnection(url)).end(),
  });
  return { url, port, ...server };
}
