import type { Client, Pool, PoolClient, PoolConfig } from "pg";
import type { ConnectionSource, DriverRequest } from "../../../../lib/engine/driver.ts";
import { UsageError } from "../../../../lib/errors.ts";
import { checkUrl } from "../../../shared/database-url.ts";
import { exportsOf, loadFailure } from "../../../shared/load-package.ts";
import { canKeepConnections, poolSize, type PoolOptions } from "../../../shared/pool-options.ts";
import { typesOf } from "../../../shared/statement-types.ts";
import { PostgresConnection, type ConnectionSettings } from "./connection.ts";
import { listenOn } from "./listen.ts";
import { secured } from "./security.ts";
import type Pg from "pg";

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
      name = `aludel_${createHash("sha256")
        .update(`${request.sql}\0${typesOf(request)}`)
        .digest("hex")
        .slice(0, 32)}`;
      names.set(request, name);
    }
    return name;
  };
}

async function load(): Promise<typeof Pg> {
  try {
    const pg = exportsOf(await import("pg"));
    if ("escapeIdentifier" in pg) return pg;
  } catch (error) {
    throw loadFailure("pg", error);
  }
  throw new UsageError("postgres() needs pg 8.11 or later. Update it with: npm install pg@latest");
}

/** `Class` is the class of the clients, and `config` their settings. */
function checkClients(Class: { readonly prototype: object }, config: PoolConfig): void {
  if ((config as { binary?: boolean }).binary === true) {
    throw new UsageError("postgres() reads values as text; leave out pg's option binary");
  }
  if (!("_handleRowDescription" in Class.prototype)) {
    throw new UsageError("postgres() needs the JavaScript client of pg 8.11 or later, not pg-native");
  }
}

async function setUp(connection: PostgresConnection): Promise<PostgresConnection> {
  try {
    await connection.setUp();
    return connection;
  } catch (error) {
    await connection.release(true);
    throw error;
  }
}

type Naming = Pick<ConnectionSettings, "nameFor">;

const TRAITS = { isSingleConnection: false, cursorsNeedTransaction: true };

function unpooled(config: ReturnType<typeof secured>, naming: Naming): ConnectionSource {
  return {
    ...TRAITS,
    listen: (...args) => listenOn(new config.Client(config), ...args),
    async acquire() {
      const client = new config.Client(config);
      const connection = new PostgresConnection(client, {
        ...naming,
        stream: config.stream,
        release: () => client.end(),
      });
      await client.connect();
      return await setUp(connection);
    },
  };
}

function pooled(pool: Pool, isOwn: boolean, naming: Naming): ConnectionSource {
  // Without a listener, a server that closes an idle connection would crash the process. The pool drops it by itself.
  pool.on("error", ignore);
  const connections = new WeakMap<PoolClient, PostgresConnection>();
  const keeps = canKeepConnections();
  return {
    ...TRAITS,
    mayLinger: isOwn,
    listen: (...args) => listenOn(new (pool as unknown as { Client: typeof Client }).Client(pool.options), ...args),
    isPoolOfOne: !isOwn && pool.options.max === 1,
    async acquire() {
      const client = await pool.connect();
      const known = connections.get(client);
      if (known !== undefined) return known;
      const release = (isBroken: boolean): void => client.release(isBroken || !keeps);
      const connection = new PostgresConnection(client, { ...naming, stream: pool.options.stream, release });
      connections.set(client, connection);
      return await setUp(connection);
    },
    async close() {
      if (isOwn) await pool.end();
      else pool.off("error", ignore);
    },
  };
}

export async function openPostgres(source: PostgresSource, options: PostgresOptions): Promise<ConnectionSource> {
  const naming = { nameFor: options.prepare === false ? undefined : await statementNamer() };
  const given: PoolConfig | Pool = typeof source === "string" ? { connectionString: checkUrl(source) } : source;
  if (isPool(given)) {
    checkClients((given as unknown as { Client: typeof Client }).Client, given.options);
    return pooled(given, false, naming);
  }
  if ("query" in given) throw new UsageError("postgres() takes a Pool, not a single client or a function for HTTP");
  const pg = await load();
  const config = secured(given, pg.Client);
  checkClients(config.Client, config);
  const max = poolSize(options) ?? given.max;
  if (options.pool === false || !canKeepConnections()) return unpooled(config, naming);
  return pooled(new pg.Pool({ allowExitOnIdle: true, ...config, max }), true, naming);
}
