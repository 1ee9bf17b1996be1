import type { Connection, FieldPacket, QueryOptions, ResultSetHeader } from "mysql2";
import { BoundedCache } from "../../../../lib/bounded-cache.ts";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";
import type { DriverCursor, DriverConnection, DriverRequest, ServerAddress } from "../../../../lib/engine/driver.ts";
import { canGenerateCode } from "../../../../lib/generate-code.ts";
import { openRowStream } from "./row-stream.ts";
import { typesOf } from "../../../shared/statement-types.ts";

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

/** The statements that are sure not to end or begin a transaction, after any comments that the server does not run. */
const ORDINARY =
  /^(\s|(--|#).*\n|\/\*(?!M?!)([^*]|\*(?!\/))*\*\/)*(\(|(select|insert|update|delete|replace|with|show|explain|savepoint|release)\b|set\s+@(?!@))/i;

function toRaw(result: unknown, fields: unknown, request: DriverRequest): DriverResult {
  if (!Array.isArray(result)) {
    const { affectedRows, insertId } = result as ResultSetHeader;
    return { rows: [], rowCount: affectedRows, insertId };
  }
  // A procedure or a script gives a list of results, with the fields of each that has rows.
  const sets = fields as (FieldPacket[] | undefined)[];
  if (sets[0] === undefined || Array.isArray(sets[0])) {
    const last = sets.findLastIndex((set) => set !== undefined);
    return toRaw(result.at(last), sets[last], request);
  }
  const names = request.kind === "text" ? (fields as FieldPacket[]).map(({ name }) => name) : undefined;
  return { rows: result as unknown[][], rowCount: result.length, names };
}

export class MysqlConnection implements DriverConnection {
  inTransaction = false;
  isLost = false;
  readonly #connection: Connection;
  readonly #openTwin: () => Connection;
  readonly #lossless: Omit<QueryOptions, "sql">;
  readonly release: DriverConnection["release"];
  readonly #prepared: BoundedCache<string, { readonly options: QueryOptions; request: DriverRequest }>;

  constructor(connection: Connection, openTwin: () => Connection, release: DriverConnection["release"]) {
    this.#connection = connection;
    this.#openTwin = openTwin;
    this.#lossless = typeof connection.config.typeCast === "function" ? LOSSLESS_OVER_TYPE_CAST : LOSSLESS;
    // mysql2 generates its row parsers, and does not notice by itself that it may not.
    if (!canGenerateCode()) connection.config.disableEval = true;
    this.release = release;
    this.#prepared = new BoundedCache(PREPARED_STATEMENTS, ({ options }) => connection.unprepare(options as never));
    // An unheard error would crash the process.
    connection.on("error", this.#noteLoss);
  }

  readonly #noteLoss = (): void => void (this.isLost = true);

  stopListening(): void {
    this.#connection.off("error", this.#noteLoss);
  }

  get server(): ServerAddress {
    const { host, port, socketPath, database } = this.#connection.config;
    return socketPath ? { address: socketPath, database } : { address: host, port, database };
  }

  #options(request: DriverRequest): QueryOptions {
    const { sql } = request;
    const known = this.#prepared.get(sql);
    if (known !== undefined && (known.request === request || typesOf(known.request) === typesOf(request))) {
      known.request = request;
      return known.options;
    }
    if (known !== undefined) this.#prepared.evict(sql);
    const options = { ...this.#lossless, sql };
    this.#prepared.set(sql, { options, request });
    return options;
  }

  async run(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverResult> {
    const mayCommit = this.mayCommit(request);
    try {
      const [result, fields] = await this.#send(request, params);
      if (mayCommit) await this.#noteStatus(result);
      const raw = toRaw(result, fields, request);
      return mayCommit && inTransaction && !this.inTransaction ? { ...raw, committed: true } : raw;
    } catch (error) {
      // Which errors end a transaction depends on the server's settings.
      if (inTransaction || mayCommit) await this.#noteStatus(undefined).catch(() => (this.isLost = true));
      throw error;
    }
  }

  #send(request: DriverRequest, params: unknown[]): Promise<[result: unknown, fields: unknown]> {
    const { kind, sql } = request;
    return new Promise((resolve, reject) => {
      const done = (error: Error | null, result: unknown, fields: unknown): void =>
        error ? reject(error) : resolve([result, fields]);
      // Values are always bound on the server. Text without any is sent as it is, since not all of it can be prepared.
      if (kind === "text" && params.length === 0) this.#connection.query({ ...this.#lossless, sql }, done);
      else this.#connection.execute(this.#options(request), params as never, done);
    });
  }

  /** Rows and errors come without the server's status, which a statement that does nothing then fetches. */
  async #noteStatus(result: unknown): Promise<void> {
    const header =
      result === undefined || Array.isArray(result)
        ? await called((done) => this.#connection.query("DO 0", done))
        : result;
    this.inTransaction = ((header as ResultSetHeader).serverStatus & IN_TRANSACTION) !== 0;
  }

  mayCommit({ kind, sql }: DriverRequest): boolean {
    return kind === "text" && !ORDINARY.test(sql);
  }

  openCursor(request: DriverRequest, params: unknown[]): DriverCursor {
    const command = this.#connection.execute(this.#options(request), params as never);
    return openRowStream(this.#connection, command, () => this.cancel());
  }

  runsBesideCursor(): boolean {
    return false;
  }

  async cancel(): Promise<void> {
    const twin = this.#openTwin();
    twin.on("error", () => undefined);
    try {
      await called((done) => twin.query({ sql: `KILL QUERY ${this.#connection.threadId}`, timeout: 5000 }, done));
      twin.end(() => undefined);
    } catch (error) {
      twin.destroy();
      throw error;
    }
  }

  undoneBy(error: unknown): "statement" | "transaction" {
    const { errno = 0 } = (error ?? {}) as { errno?: number };
    return this.isLost || !this.inTransaction || ENDS_TRANSACTION.has(errno) ? "transaction" : "statement";
  }
}
