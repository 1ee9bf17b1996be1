import type { Connection, ConnectionOptions, Pool, PoolConnection, PoolOptions as MysqlPoolOptions } from "mysql2";
import type { ConnectionSource, DriverConnection } from "../../../../lib/engine/driver.ts";
import { loadPackage } from "../../../shared/load-package.ts";
import { checkUrl, poolSize, type PoolOptions } from "../../../shared/pool-options.ts";
import { UsageError } from "../../../../lib/errors.ts";
import { called, MysqlConnection } from "./connection.ts";

/** A URL, the settings of a mysql2 pool, or a pool. Described loosely so that using Aludel does not need its types. */
export type MysqlSource = string | object;

/** What the compiled SQL and the codecs rely on, as the value of each session variable. */
const SESSION = {
  // Timestamps travel in UTC.
  time_zone: "'+00:00'",
  // A value that does not fit is an error, not cut short; a backslash in a string escapes; a key of 0 is stored.
  sql_mode: "CONCAT(REPLACE(@@sql_mode, 'NO_BACKSLASH_ESCAPES', ''), ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')",
  // nested() gathers rows with GROUP_CONCAT, which would cut them short.
  group_concat_max_len: "1073741824",
  // A statement outside a transaction commits by itself.
  autocommit: "1",
};

/** Each server's limit on the steps of a recursive CTE, at which MariaDB stops with a mere warning. */
const RECURSION_LIMITS = { "/*M!": "max_recursive_iterations", "/*!80003": "cte_max_recursion_depth" };

/** Assignments for every variable. Only the server that a comment is marked for reads what is in it. */
function forEachVariable(assign: (name: string, value: string) => string): string {
  const common = Object.entries(SESSION).map(([name, value]) => assign(name, value));
  const limits = Object.entries(RECURSION_LIMITS).map(([mark, name]) => `${mark} , ${assign(name, "4294967295")} */`);
  return `${common.join(", ")} ${limits.join(" ")}`;
}

const SET_UP = forEachVariable((name, value) => `SESSION ${name} = ${value}`);
const SAVE = forEachVariable((name) => `@aludel_${name} = @@${name}`);
const RESTORE = forEachVariable((name) => `SESSION ${name} = @aludel_${name}`);

/** The callback pool behind either of mysql2's two kinds. */
function poolIn(source: object): Pool | undefined {
  if (!("getConnection" in source)) return undefined;
  return ("pool" in source ? source.pool : source) as Pool;
}

export async function openMysql(source: MysqlSource, options: PoolOptions): Promise<ConnectionSource> {
  const mysql = await loadPackage("mysql2", () => import("mysql2"));
  const given: MysqlPoolOptions = typeof source === "string" ? { uri: checkUrl(source) } : source;
  const borrowed = poolIn(given);
  if (borrowed === undefined && "query" in given)
    throw new UsageError("mysql() and mariadb() take a pool, not a single connection");
  const traits = { isSingleConnection: false, cursorsNeedTransaction: false };

  /** mysql2 encodes text in the connection's character set, and writes "?" for what that lacks. */
  const setUp = async (connection: Connection, assignments: string): Promise<void> => {
    const encodings = (mysql as unknown as { CharsetToEncoding: string[] }).CharsetToEncoding;
    try {
      if (encodings[connection.config.charsetNumber!] !== "utf8") {
        throw new UsageError(
          'The connection\'s charset cannot carry all text. Leave that option out, or use "utf8mb4".',
        );
      }
      await called((done) => connection.query(`SET ${assignments}`, done));
    } catch (error) {
      connection.destroy();
      throw error;
    }
  };

  /** Another connection like this one, from which to cancel its statement. */
  const twinOf = ({ config }: Connection): Connection => {
    const { Connection: Plain } = mysql as unknown as {
      Connection: new (options: { config: ConnectionOptions }) => Connection;
    };
    return new Plain({
      config: Object.assign(Object.create(Object.getPrototypeOf(config) as object) as object, config, {
        pool: undefined,
      }),
    });
  };

  if (options.pool === false && borrowed === undefined) {
    const acquire = async (): Promise<DriverConnection> => {
      const plain = mysql.createConnection(given);
      const end = (): Promise<void> => new Promise((resolve) => plain.end(() => resolve()));
      const connection = new MysqlConnection(
        plain,
        () => twinOf(plain),
        (isBroken) => (isBroken ? plain.destroy() : end()),
      );
      await setUp(plain, SET_UP);
      return connection;
    };
    return { ...traits, acquire, close: () => undefined };
  }

  const pool =
    borrowed ?? mysql.createPool({ ...given, connectionLimit: poolSize(options) ?? given.connectionLimit ?? 10 });

  // Other code uses a borrowed pool too, and must find each connection as it left it.
  const release = (pooled: PoolConnection, isBroken: boolean): Promise<void> | void => {
    if (isBroken) return pooled.destroy();
    if (borrowed === undefined) return pooled.release();
    return called((done) => pooled.query(`SET ${RESTORE}`, done)).then(
      () => pooled.release(),
      () => pooled.destroy(),
    );
  };

  const connections = new WeakMap<PoolConnection, MysqlConnection>();
  return {
    ...traits,
    mayLinger: borrowed === undefined,
    async acquire() {
      const pooled = await called<PoolConnection>((done) => pool.getConnection(done));
      let connection = connections.get(pooled);
      if (connection !== undefined && borrowed === undefined) return connection;
      connection ??= new MysqlConnection(
        pooled,
        () => twinOf(pooled),
        (isBroken) => release(pooled, isBroken),
      );
      await setUp(pooled, borrowed === undefined ? SET_UP : `${SAVE}, ${SET_UP}`);
      connections.set(pooled, connection);
      return connection;
    },
    // A connection that cannot say goodbye is closed all the same.
    close: () => (borrowed === undefined ? new Promise((resolve) => pool.end(() => resolve())) : undefined),
  };
}
