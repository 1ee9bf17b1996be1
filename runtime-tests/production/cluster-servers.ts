// A streaming replica, a pooler and a Galera cluster, all on loopback.
import { execFile } from "node:child_process";
import { existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import pg from "pg";
import { findBinary, freePort, serverHome, startMariadb, startPostgres, supervise } from "../support/servers.ts";

const run = promisify(execFile);

export function startReplica(primary) {
  return startPostgres([], (data, { spawnOptions }) => {
    const args = ["-d", primary.url, "-D", data, "--write-recovery-conf", "--checkpoint=fast", "--no-sync"];
    return run(findBinary("pg_basebackup")!, args, spawnOptions);
  });
}

export const hasPgBouncer = () => findBinary("pgbouncer") !== undefined;

/** PgBouncer in transaction mode, which hands out its connections to the server in turn. */
export async function startPgBouncer(server, poolSize: number) {
  const home = serverHome("pgbouncer");
  const port = await freePort();
  const [config, users] = [join(home.folder, "pgbouncer.ini"), join(home.folder, "users.txt")];
  writeFileSync(users, '"postgres" ""\n');
  writeFileSync(
    config,
    `[databases]
* = host=127.0.0.1 port=${server.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = trust
auth_file = ${users}
pool_mode = transaction
default_pool_size = ${poolSize}
server_round_robin = 1
`,
  );
  const url = `postgres://postgres@127.0.0.1:${port}/postgres`;
  async function probe() {
    const client = new pg.Client(url);
    await client.connect();
    await client.end();
  }
  const command = findBinary("pgbouncer");
  return { url, port, ...(await supervise({ home, command, args: [config], stopSignal: "SIGQUIT", probe })) };
}

const GALERA = ["/usr/lib/galera/libgalera_smm.so", "/usr/lib64/galera-4/libgalera_smm.so"].find(existsSync);
export const hasGalera = () => GALERA !== undefined;

async function startNode(peers: string[], createData?) {
  const address = `127.0.0.1:${await freePort()}`;
  const options = [
    `gmcast.listen_addr=tcp://${address}`,
    `ist.recv_addr=127.0.0.1:${await freePort()}`,
    "gcache.size=8M",
  ];
  const settings = [
    "--wsrep-on=ON",
    `--wsrep-provider=${GALERA}`,
    `--wsrep-provider-options=${options.join(";")}`,
    `--wsrep-node-address=${address}`,
    `--wsrep-cluster-address=gcomm://${peers.join()}`,
    `--wsrep-sst-receive-address=127.0.0.1:${await freePort()}`,
    "--binlog-format=ROW",
    "--innodb-autoinc-lock-mode=2",
    "--wsrep-sync-wait=7",
  ];
  return { address, ...(await startMariadb(settings, createData)) };
}

/** Adds each node to `nodes` as it starts, so that the caller can stop them whatever happens. */
export async function startGalera(nodes, size: number) {
  nodes.push(await startNode([]));
  // The others get all their files from the first.
  const empty = (data: string, { spawnOptions }) => run("mkdir", [data], spawnOptions);
  while (nodes.length < size) nodes.push(await startNode([nodes[0].address], empty));
}
