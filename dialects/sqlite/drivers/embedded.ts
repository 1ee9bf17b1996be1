// What the drivers share that have SQLite in the process and answer at once.
import { BoundedCache } from "../../../lib/bounded-cache.ts";
import type { DriverResult } from "../../../lib/compiler/plan.ts";
import type {
  ConnectionSource,
  DriverConnection,
  DriverCursor,
  DriverRequest,
  MaybePromise,
  ServerAddress,
} from "../../../lib/engine/driver.ts";
import { cursorOver } from "../../../lib/engine/open-cursor.ts";
import { checkOptions } from "../../../lib/engine/options.ts";
import { narrowInteger } from "../codecs.ts";
import { classifySqliteError } from "../errors.ts";
import { mayPassSafeIntegers } from "../large-integers.ts";
import type { SqliteDriver } from "./sqlite-driver.ts";
import { changesRows, onlyStatement } from "./scripts.ts";

/** For a database that Aludel opens. */
export interface SqliteOptions {
  readonly readOnly?: boolean | undefined;
  readonly fileMustExist?: boolean | undefined;
  /** Milliseconds to wait for another process's lock: 5,000 by default. */
  readonly lockTimeout?: number | undefined;
}

export interface FileSettings {
  readonly readOnly: boolean;
  readonly fileMustExist: boolean;
  readonly lockTimeout: number;
}

export interface EmbeddedStatement {
  readonly returnsRows: boolean;
  readBigints(isOn: boolean): void;
  names(): string[];
  all(params: unknown[]): unknown[][];
  /** Gives the number of rows written. */
  run(params: unknown[]): number;
}

export interface EmbeddedDatabase {
  /** The driver's own object. */
  readonly client: object;
  readonly path: string;
  inTransaction(): boolean;
  prepare(sql: string): EmbeddedStatement;
  /** The rows one by one, or `undefined` if the driver cannot give this request's so. */
  iterate(request: DriverRequest, params: unknown[]): { rows: Iterator<unknown[]>; names(): string[] } | undefined;
  runScript(sql: string): void;
  close(): void;
}

export type OpenFile = (path: string, settings: FileSettings) => MaybePromise<EmbeddedDatabase>;

interface Prepared {
  readonly statement: EmbeddedStatement;
  /** The request that the statement is set up for; two may have the same SQL and different result types. */
  request?: DriverRequest;
  /** Its count of rows means something. */
  readonly counts: boolean;
}

const PREPARED_STATEMENTS = 500;

/** Making a BigInt of every integer is slow, and an `integer()` that is too large for a number is an error either way. */
export function needsBigints(request: DriverRequest): boolean {
  return request.resultTypes?.some(mayPassSafeIntegers) ?? true;
}

function narrowed(rows: unknown[][]): unknown[][] {
  return rows.map((row) => row.map(narrowInteger));
}

class EmbeddedConnection implements DriverConnection {
  readonly #database: EmbeddedDatabase;
  readonly #prepared = new BoundedCache<string, Prepared>(PREPARED_STATEMENTS);
  #last: Prepared | undefined;

  constructor(database: EmbeddedDatabase) {
    this.#database = database;
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction();
  }

  get server(): ServerAddress {
    return { database: this.#database.path };
  }

  run(request: DriverRequest, params: unknown[]): DriverResult {
    const prepared = this.#last?.request === request ? this.#last : this.#prepare(request, params);
    if (prepared === undefined) {
      this.#database.runScript(request.sql);
      return { rows: [], rowCount: 0 };
    }
    const { statement, counts } = prepared;
    if (!statement.returnsRows) {
      const rowCount = statement.run(params);
      return { rows: [], rowCount: counts ? rowCount : 0 };
    }
    const rows = statement.all(params);
    if (request.kind !== "text") return { rows, rowCount: rows.length };
    return { rows: narrowed(rows), rowCount: rows.length, names: statement.names() };
  }

  /** Gives nothing for a script. */
  #prepare(request: DriverRequest, params: unknown[]): Prepared | undefined {
    const { kind, sql } = request;
    // A PRAGMA takes effect when it is prepared, so text without values is prepared each time.
    const isKept = kind !== "text" || params.length > 0;
    let prepared = isKept ? this.#prepared.get(sql) : undefined;
    if (prepared === undefined) {
      const text = kind === "text" ? onlyStatement(sql, params) : undefined;
      if (kind === "text" && text === undefined) return undefined;
      prepared = {
        statement: this.#database.prepare(text?.sql ?? sql),
        counts: text === undefined || changesRows(text),
      };
      if (isKept) this.#prepared.set(sql, prepared);
    }
    if (prepared.request !== request && prepared.statement.returnsRows)
      prepared.statement.readBigints(needsBigints(request));
    prepared.request = request;
    if (isKept) this.#last = prepared;
    return prepared;
  }

  openCursor(request: DriverRequest, params: unknown[]): DriverCursor {
    const isText = request.kind === "text";
    const isScript = isText && onlyStatement(request.sql, params) === undefined;
    const running = isScript ? undefined : this.#database.iterate(request, params);
    if (running === undefined) return cursorOver(this.run(request, params));
    return {
      read(count) {
        const rows: unknown[][] = [];
        while (rows.length < count) {
          const next = running.rows.next();
          if (next.done === true) break;
          rows.push(next.value);
        }
        return isText ? { rows: narrowed(rows), names: running.names() } : { rows };
      },
      close: () => void running.rows.return?.(),
    };
  }

  runsBesideCursor({ kind }: DriverRequest): boolean {
    return kind === "select" || kind === "compound";
  }
}

export function fileSettings(options: SqliteOptions, subject: string): FileSettings {
  checkOptions(options, ["readOnly", "fileMustExist", "lockTimeout"], subject);
  const { readOnly = false, fileMustExist = false, lockTimeout = 5000 } = options;
  return { readOnly, fileMustExist, lockTimeout };
}

/** A driver on a path, which it opens and closes, or on a database of the user's, which stays open. */
export function embeddedDriver(
  source: string | (() => EmbeddedDatabase),
  settings: FileSettings,
  openFile: OpenFile,
): SqliteDriver {
  return {
    async open(): Promise<ConnectionSource> {
      const isOwn = typeof source === "string";
      const database = isOwn ? await openFile(source, settings) : source();
      const connection = new EmbeddedConnection(database);
      return {
        isSingleConnection: true,
        client: database.client,
        acquire: () => connection,
        close: () => void (isOwn && database.close()),
      };
    },
    async lockFile(path) {
      const lock = await openFile(path, { readOnly: false, fileMustExist: false, lockTimeout: 0 });
      try {
        lock.runScript("PRAGMA journal_mode = MEMORY; BEGIN IMMEDIATE");
        return () => lock.close();
      } catch (error) {
        lock.close();
        if (classifySqliteError(error).kind === "timeout") return undefined;
        throw error;
      }
    },
  };
}
