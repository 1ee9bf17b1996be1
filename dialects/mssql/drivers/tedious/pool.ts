import type Tedious from "tedious";
import { MAX_DELAY } from "../../../../lib/engine/cancellation.ts";
import type { ConnectionSource } from "../../../../lib/engine/driver.ts";
import { exportsOf, loadFailure } from "../../../shared/load-package.ts";
import { poolSize, type PoolOptions } from "../../../shared/pool-options.ts";
import { checkBorrowed, configFor, type MssqlSource } from "./config.ts";
import { followDatabase, MssqlConnection } from "./connection.ts";
import { principalError } from "../../errors.ts";

type Connection = Tedious.Connection;

/** A pool of tedious connections: tarn's, or that of the package `mssql`. */
interface Pool {
  acquire(): Promise<Connection> | { readonly promise: Promise<Connection> };
  release(connection: Connection): unknown;
}

const IDLE_MILLISECONDS = 10_000;

function isPool(source: MssqlSource): source is Pool {
  return typeof source === "object" && "acquire" in source && "release" in source;
}

function connect(tedious: typeof Tedious, config: Tedious.ConnectionConfiguration): Promise<Connection> {
  const connection = new tedious.Connection(config);
  // An unheard error would crash the process. The connection's next statement fails with the news.
  connection.on("error", () => undefined);
  followDatabase(connection);
  return new Promise((resolve, reject) =>
    connection.connect((error) => (error ? reject(principalError(error)) : resolve(connection))),
  );
}

function driverOn(tedious: typeof Tedious, pool: Pool, close: ConnectionSource["close"]): ConnectionSource {
  const known = new WeakMap<Connection, MssqlConnection>();
  return {
    isSingleConnection: false,
    cursorsNeedTransaction: false,
    async acquire() {
      const pending = pool.acquire();
      const pooled = await ("promise" in pending ? pending.promise : pending);
      if (known.has(pooled)) return known.get(pooled)!;
      const connection = new MssqlConnection(tedious, pooled, () => void pool.release(pooled));
      try {
        checkBorrowed(pooled);
      } catch (error) {
        pool.release(pooled);
        throw error;
      }
      known.set(pooled, connection);
      return connection;
    },
    close,
  };
}

async function load(): Promise<typeof Tedious> {
  try {
    return exportsOf(await import("tedious"));
  } catch (error) {
    throw loadFailure("tedious", error);
  }
}

export async function openMssql(source: MssqlSource, options: PoolOptions): Promise<ConnectionSource> {
  const tedious = await load();
  if (isPool(source)) return driverOn(tedious, source, () => undefined);
  const config = configFor(source);
  const create = (): Promise<Connection> => connect(tedious, config);
  const destroy = (connection: Connection): void => connection.close();
  if (options.pool === false) return driverOn(tedious, { acquire: create, release: destroy }, () => undefined);

  const tarn = exportsOf(await import("tarn"));
  const pool = new tarn.Pool({
    create,
    destroy,
    validate: (connection) => !connection.closed,
    min: 0,
    max: poolSize(options) ?? 10,
    idleTimeoutMillis: IDLE_MILLISECONDS,
    propagateCreateError: true,
    // The engine limits the wait for a connection, and tedious the time to make one.
    acquireTimeoutMillis: MAX_DELAY,
    createTimeoutMillis: MAX_DELAY,
  });
  return driverOn(tedious, pool, async () => void (await pool.destroy()));
}
