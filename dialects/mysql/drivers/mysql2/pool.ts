import type Mysql2 from "mysql2";
import type { Connection, ConnectionOptions, Pool, PoolConnection, PoolOptions as MysqlPoolOptions } from "mysql2";
import type { ConnectionSource } from "../../../../lib/engine/driver.ts";
import { UsageError } from "../../../../lib/errors.ts";
import { exportsOf, loadFailure } from "../../../shared/load-package.ts";
import { canKeepConnections, poolSize, type PoolOptions } from "../../../shared/pool-options.ts";
import { called, MysqlConnection } from "./connection.ts";
import { secured } from "./security.ts";
import { asAtLogin, RESTORE, SAVE, SET_UP } from "./session.ts";

/** A URL, the settings of a mysql2 pool, or a pool. Described loosely so that using Aludel does not need its types. */
export type MysqlSource = string | object;

/** What mysql2 has but does not declare. */
type Package = typeof Mysql2 & {
  readonly CharsetToEncoding: string[];
  readonly Connection: new (options: { config: ConnectionOptions }) => Connection;
};

async function load(): Promise<Package> {
  try {
    return exportsOf(await import("mysql2"));
  } catch (error) {
    throw loadFailure("mysql2", error);
  }
}

/** Before 3.25, mysql2 misreads fractions of a second, or parses JSON whatever a statement asks. */
function isTooOld({ connectAttributes }: ConnectionOptions): boolean {
  const [major = 0, minor = 0] = String(connectAttributes?._client_version ?? "0")
    .split(".")
    .map(Number);
  return major < 3 || (major === 3 && minor < 25);
}

function checkSettings(mysql: Package, config: ConnectionOptions): void {
  if (isTooOld(config)) {
    throw new UsageError("mysql() and mariadb() need mysql2 3.25 or later. Update it with: npm install mysql2@latest");
  }
  // mysql2 encodes text in the connection's character set, and writes "?" for what that lacks.
  if (mysql.CharsetToEncoding[config.charsetNumber!] !== "utf8") {
    throw new UsageError('The connection\'s charset cannot carry all text. Leave that option out, or use "utf8mb4".');
  }
}

/** `login` comes first: mysql2 follows the server's character set, which a reset may have changed. */
async function setUp(mysql: Package, connection: Connection, assignments: string, login?: string): Promise<void> {
  try {
    if (login !== undefined) await called((done) => connection.query(`SET ${login}`, done));
    checkSettings(mysql, connection.config);
    await called((done) => connection.query(`SET ${assignments}`, done));
  } catch (error) {
    connection.destroy();
    throw error;
  }
}

function loginOf({ Charsets }: Package, { config }: Pool): string {
  const { charsetNumber, clientFlags } = (config as { connectionConfig: Record<string, number> }).connectionConfig;
  const [collation] = Object.entries(Charsets).find(([, number]) => number === charsetNumber)!;
  return asAtLogin(collation.toLowerCase(), clientFlags!);
}

/** Another connection like this one, from which to cancel its statement. */
function twinOf(mysql: Package, { config }: Connection): Connection {
  const copy = Object.create(Object.getPrototypeOf(config) as object) as object;
  return new mysql.Connection({ config: Object.assign(copy, config, { pool: undefined }) });
}

function end(connection: Connection | Pool): Promise<void> {
  // A connection that cannot say goodbye is closed all the same.
  return new Promise((resolve) => connection.end(() => resolve()));
}

function unpooled(mysql: Package, settings: MysqlPoolOptions): ConnectionSource {
  return {
    isSingleConnection: false,
    async acquire() {
      const plain = mysql.createConnection(settings);
      const release = (isBroken: boolean): Promise<void> | void => (isBroken ? plain.destroy() : end(plain));
      const connection = new MysqlConnection(plain, () => twinOf(mysql, plain), release);
      await setUp(mysql, plain, SET_UP);
      return connection;
    },
  };
}

function pooled(mysql: Package, pool: Pool, isOwn: boolean): ConnectionSource {
  // The server then forgets all of a session, so each use is that of a new connection.
  const resets = (pool.config as { resetOnRelease?: boolean }).resetOnRelease === true;
  const login = resets ? loginOf(mysql, pool) : undefined;
  const connections = new WeakMap<PoolConnection, MysqlConnection>();

  // Other code uses a borrowed pool too, and must find each connection as it left it.
  function release(lent: PoolConnection, isBroken: boolean): Promise<void> | void {
    if (isBroken || !canKeepConnections()) return lent.destroy();
    if (isOwn || resets) return lent.release();
    return called((done) => lent.query(`SET ${RESTORE}`, done)).then(
      () => lent.release(),
      () => lent.destroy(),
    );
  }

  return {
    isSingleConnection: false,
    mayLinger: isOwn && !resets,
    async acquire() {
      const lent = await called<PoolConnection>((done) => pool.getConnection(done));
      let connection = connections.get(lent);
      if (connection !== undefined && isOwn && !resets) return connection;
      if (connection === undefined || resets) {
        connection?.stopListening();
        connection = new MysqlConnection(
          lent,
          () => twinOf(mysql, lent),
          (isBroken) => release(lent, isBroken),
        );
      }
      await setUp(mysql, lent, isOwn ? SET_UP : `${SAVE}, ${SET_UP}`, login);
      connections.set(lent, connection);
      return connection;
    },
    close: () => (isOwn ? end(pool) : undefined),
  };
}

async function serverHasTls(mysql: Package, settings: MysqlPoolOptions): Promise<boolean> {
  const probe = mysql.createConnection(settings).on("error", () => undefined);
  try {
    await called((done) => probe.connect((error) => done(error, undefined)));
    await end(probe);
    return true;
  } catch (error) {
    probe.destroy();
    if ((error as { code?: string }).code === "HANDSHAKE_NO_SSL_SUPPORT") return false;
    throw error;
  }
}

export async function openMysql(source: MysqlSource, options: PoolOptions): Promise<ConnectionSource> {
  const mysql = await load();
  const given: MysqlPoolOptions = typeof source === "string" ? { uri: source } : source;
  // A pool of promises has one of callbacks inside.
  if ("getConnection" in given) return pooled(mysql, ("pool" in given ? given.pool : given) as Pool, false);
  if ("query" in given) throw new UsageError("mysql() and mariadb() take a pool, not a single connection");
  const settings = await secured(given, (tried) => serverHasTls(mysql, tried));
  const connectionLimit = poolSize(options) ?? given.connectionLimit ?? 10;
  if (options.pool === false || !canKeepConnections()) return unpooled(mysql, settings);
  return pooled(mysql, mysql.createPool({ ...settings, connectionLimit }), true);
}
