import type { Client, Pool, PoolClient, PoolConfig } from "pg";
import type { ConnectionSource, DriverConnection, DriverRequest } from "../../../../lib/engine/driver.ts";
import { loadPackage } from "../../../shared/load-package.ts";
import { checkUrl, poolSize, type PoolOptions } from "../../../shared/pool-options.ts";
import { UsageError } from "../../../../lib/errors.ts";
import { PostgresConnection } from "./connection.ts";

/** A URL, the settings of a `pg.Pool`, or a pool. Described loosely so that using Aludel does not need pg's types. */
export type PostgresSource = string | object;

export interface PostgresOptions extends PoolOptions {
  /** With `false`, statements are not kept on the server under a name, as a pooler in transaction mode requires. */
  readonly prepare?: boolean | undefined;
}

function isPool(source: object): source is Pool {
  return "connect" in source && "totalCount" in source;
}

function ignore(): void {}

/** A pooler may hand a name to another client's session, so the same name must always mean the same statement. */
async function statementNamer(): Promise<(request: DriverRequest) => string> {
  const { createHash } = await import("node:crypto");
  const names = new WeakMap<DriverRequest, string>();
  return (request) => {
    let name = names.get(request);
    if (name === undefined) {
      const types = [...request.binders.map(({ type }) => type), ...(request.resultTypes ?? [])].map(({ id }) => id);
      name = `aludel_${createHash("sha256").update(`${request.sql}\0${types.join()}`).digest("hex").slice(0, 32)}`;
      names.set(request, name);
    }
    return name;
  };
}

export async function openPostgres(source: PostgresSource, options: PostgresOptions): Promise<ConnectionSource> {
  const pg = await loadPackage("pg", () => import("pg"));
  const nameFor = options.prepare === false ? undefined : await statementNamer();
  const given: PoolConfig | Pool = typeof source === "string" ? { connectionString: checkUrl(source) } : source;
  if (!isPool(given) && "query" in given) throw new UsageError("postgres() takes a pg.Pool, not a single client");

  if ((isPool(given) ? (given.options as { binary?: boolean }) : (given as { binary?: boolean })).binary === true) {
    throw new UsageError("postgres() reads values as text; leave out pg's option binary");
  }

  const open = (
    client: Client | PoolClient,
    release: (isBroken: boolean) => Promise<void> | void,
  ): PostgresConnection =>
    new PostgresConnection(client, {
      nameFor,
      newClient: () => new pg.Client({ ssl: false }),
      release,
    });
  const { Client: ClientClass = pg.Client } = given as { Client?: typeof Client };
  if (!("_handleRowDescription" in ClientClass.prototype && "getTransactionStatus" in ClientClass.prototype)) {
    throw new UsageError("postgres() needs the JavaScript client of pg 8.23 or later, not pg-native");
  }
  const traits = { isSingleConnection: false, cursorsNeedTransaction: true };

  if (options.pool === false && !isPool(given)) {
    const acquire = async (): Promise<DriverConnection> => {
      const client = new pg.Client(given);
      const connection = open(client, () => client.end());
      await client.connect();
      return connection;
    };
    return { ...traits, acquire, close: ignore };
  }

  const pool = isPool(given)
    ? given
    : new pg.Pool({ allowExitOnIdle: true, ...given, max: poolSize(options) ?? given.max });
  // Without a listener, a server that closes an idle connection would crash the process. The pool drops it by itself.
  pool.on("error", ignore);
  const connections = new WeakMap<PoolClient, PostgresConnection>();
  return {
    ...traits,
    mayLinger: !isPool(given),
    async acquire() {
      const client = await pool.connect();
      let connection = connections.get(client);
      if (connection === undefined)
        connections.set(client, (connection = open(client, (isBroken) => client.release(isBroken))));
      return connection;
    },
    async close() {
      if (isPool(given)) pool.off("error", ignore);
      else await pool.end();
    },
  };
}
