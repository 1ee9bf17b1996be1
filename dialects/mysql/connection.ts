import type { Connection, FieldPacket, QueryOptions, ResultSetHeader } from "mysql2";
import { BoundedCache } from "../../lib/bounded-cache.ts";
import type { RawResult } from "../../lib/compiler/plan.ts";
import type { Cursor, DriverConnection, Request, Server } from "../../lib/engine/driver.ts";
import { canGenerateCode } from "../../lib/generate-code.ts";
import { openRowStream } from "./row-stream.ts";

/** The promise of a call that takes a callback. */
export function called<T>(call: (done: (error: Error | null, result: T) => void) => unknown): Promise<T> {
  return new Promise((resolve, reject) => call((error, result) => (error ? reject(error) : resolve(result))));
}

/** Given with each statement, so that nothing is rounded or shifted whatever the pool's own settings are. */
const LOSSLESS = {
  rowsAsArray: true,
  supportBigNumbers: true,
  bigNumberStrings: true,
  dateStrings: true,
  jsonStrings: true,
  decimalNumbers: false,
  typeCast: true,
  nestTables: false,
  namedPlaceholders: false,
};

/** A pool's `typeCast` function gives way only to another function. */
const LOSSLESS_OVER_TYPE_CAST = { ...LOSSLESS, typeCast: (_: unknown, next: () => unknown): unknown => next() };

/** The server allows 16,382 for all of its connections together. */
const PREPARED_STATEMENTS = 100;

const IN_TRANSACTION = 1;

/** A deadlock, and a conflict under snapshot isolation, roll back the whole transaction. */
const ENDS_TRANSACTION = new Set([1213, 1020]);

function toRaw(result: unknown, fields: unknown, { kind }: Request, inTransaction: boolean): RawResult {
  if (Array.isArray(result)) {
    // A procedure or a script gives a list of results, with the fields of each that has rows.
    const sets = fields as (FieldPacket[] | undefined)[];
    if (sets[0] === undefined || Array.isArray(sets[0])) {
      const last = sets.findLastIndex((set) => set !== undefined);
      return toRaw(result.at(last), sets[last], { kind } as Request, inTransaction);
    }
    const names = kind === "text" ? (fields as FieldPacket[]).map(({ name }) => name) : undefined;
    return { rows: result as unknown[][], rowCount: result.length, names };
  }
  const { affectedRows, insertId, serverStatus } = result as ResultSetHeader;
  return {
    rows: [],
    rowCount: affectedRows,
    insertId,
    committed: inTransaction && (serverStatus & IN_TRANSACTION) === 0,
  };
}

export class MysqlConnection implements DriverConnection {
  readonly #connection: Connection;
  readonly #openTwin: () => Connection;
  readonly #lossless: Omit<QueryOptions, "sql">;
  readonly release: DriverConnection["release"];
  readonly #prepared: BoundedCache<string, QueryOptions>;

  constructor(connection: Connection, openTwin: () => Connection, release: DriverConnection["release"]) {
    this.#connection = connection;
    this.#openTwin = openTwin;
    this.#lossless = typeof connection.config.typeCast === "function" ? LOSSLESS_OVER_TYPE_CAST : LOSSLESS;
    // mysql2 generates its row parsers, and does not notice by itself that it may not.
    if (!canGenerateCode()) connection.config.disableEval = true;
    this.release = release;
    this.#prepared = new BoundedCache(PREPARED_STATEMENTS, (options) => connection.unprepare(options as never));
    // An unheard error would crash the process. The connection's next statement fails with the news.
    connection.on("error", () => undefined);
  }

  get server(): Server {
    const { host, port, socketPath, database } = this.#connection.config;
    return socketPath ? { address: socketPath, database } : { address: host, port, database };
  }

  #options(sql: string): QueryOptions {
    let options = this.#prepared.get(sql);
    if (options === undefined) this.#prepared.set(sql, (options = { ...this.#lossless, sql }));
    return options;
  }

  run(request: Request, params: unknown[], inTransaction: boolean): Promise<RawResult> {
    const { kind, sql } = request;
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, result: unknown, fields: unknown): void =>
        error ? reject(error) : resolve(toRaw(result, fields, request, inTransaction));
      // Values are always bound on the server. Text without any is sent as it is, since not all of it can be prepared.
      if (kind === "text" && params.length === 0) this.#connection.query({ ...this.#lossless, sql }, done);
      else this.#connection.execute(this.#options(sql), params as never, done);
    });
  }

  openCursor({ sql }: Request, params: unknown[]): Cursor {
    const command = this.#connection.execute(this.#options(sql), params as never);
    return openRowStream(this.#connection, command, () => this.cancel());
  }

  runsBesideCursor(): boolean {
    return false;
  }

  async cancel(): Promise<void> {
    const twin = this.#openTwin();
    twin.on("error", () => undefined);
    try {
      await called((done) => twin.query(`KILL QUERY ${this.#connection.threadId}`, done));
    } finally {
      twin.end(() => undefined);
    }
  }

  undoneBy(error: unknown): "statement" | "transaction" {
    return ENDS_TRANSACTION.has((error as { errno?: number } | undefined)?.errno ?? 0) ? "transaction" : "statement";
  }
}
