import type BetterSqlite3 from "better-sqlite3";
import { BoundedCache } from "../../lib/bounded-cache.ts";
import type { RawResult } from "../../lib/compiler/plan.ts";
import type { Cursor, Driver, DriverConnection, Request, Server } from "../../lib/engine/driver.ts";
import { loadPackage } from "../../lib/engine/load-package.ts";
import { UsageError } from "../../lib/errors.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";

/** A better-sqlite3 `Database`, described loosely so that using Aludel does not need the driver's types. */
export interface SqliteDatabase {
  readonly inTransaction: boolean;
  prepare(sql: string): unknown;
}

/** For a database that Aludel opens. */
export interface SqliteOptions {
  readonly readOnly?: boolean | undefined;
  readonly fileMustExist?: boolean | undefined;
  /** Milliseconds to wait for another process's lock: 5,000 by default. */
  readonly lockTimeout?: number | undefined;
}

type Statement = BetterSqlite3.Statement<unknown[], unknown[]>;

interface Prepared {
  readonly statement: Statement;
  /** The request that the statement is set up for; two may have the same SQL and different result types. */
  request: Request;
  readonly returnsRows: boolean;
}

const PREPARED_STATEMENTS = 500;

/** Making a BigInt of every integer is slow, and an `integer()` that was rounded shows it by being unsafe. */
function needsExactIntegers({ name }: SqlType): boolean {
  return name === "bigint" || name === "decimal" || name === "unknown" || name === "native";
}

/** A column of no known type gives a number where one holds the value exactly. */
export function narrowInteger(value: unknown): unknown {
  return typeof value === "bigint" && Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function setUp(statement: Statement, { resultTypes }: Request): Statement {
  return statement.reader ? statement.raw().safeIntegers(resultTypes?.some(needsExactIntegers) ?? true) : statement;
}

function withNames(statement: Statement, rows: unknown[][]): Pick<RawResult, "rows" | "names"> {
  return { rows: rows.map((row) => row.map(narrowInteger)), names: statement.columns().map(({ name }) => name) };
}

class SqliteConnection implements DriverConnection {
  readonly #database: BetterSqlite3.Database;
  readonly #prepared = new BoundedCache<string, Prepared>(PREPARED_STATEMENTS);
  #last: Prepared | undefined;

  constructor(database: BetterSqlite3.Database) {
    this.#database = database;
  }

  get inTransaction(): boolean {
    return this.#database.inTransaction;
  }

  get server(): Server {
    return { database: this.#database.name };
  }

  run(request: Request, params: unknown[]): RawResult {
    if (request.kind === "text") return this.#runText(request, params);
    const { statement, returnsRows } = this.#prepare(request);
    if (!returnsRows) return { rows: [], rowCount: statement.run(...params).changes };
    const rows = statement.all(...params);
    return { rows, rowCount: rows.length };
  }

  #prepare(request: Request): Prepared {
    if (this.#last?.request === request) return this.#last;
    let prepared = this.#prepared.get(request.sql);
    if (prepared === undefined) {
      const statement = setUp(this.#database.prepare(request.sql), request);
      prepared = { statement, request, returnsRows: statement.reader };
      this.#prepared.set(request.sql, prepared);
    } else if (prepared.request !== request) {
      setUp(prepared.statement, (prepared.request = request));
    }
    return (this.#last = prepared);
  }

  #runText(request: Request, params: unknown[]): RawResult {
    let statement: Statement;
    try {
      // A PRAGMA takes effect when it is prepared, so text without values is prepared each time.
      statement =
        params.length > 0 ? this.#prepare(request).statement : setUp(this.#database.prepare(request.sql), request);
    } catch (error) {
      if (params.length > 0 || !(error instanceof RangeError)) throw error;
      // The text is a script of several statements, or of none.
      this.#database.exec(request.sql);
      return { rows: [], rowCount: 0 };
    }
    if (!statement.reader) return { rows: [], rowCount: statement.run(...params).changes };
    const rows = statement.all(...params);
    return { ...withNames(statement, rows), rowCount: rows.length };
  }

  openCursor(request: Request, params: unknown[]): Cursor {
    const statement = setUp(this.#database.prepare(request.sql), request);
    const iterator = statement.iterate(...params);
    return {
      read(count) {
        const rows: unknown[][] = [];
        while (rows.length < count) {
          const next = iterator.next();
          if (next.done === true) break;
          rows.push(next.value);
        }
        return request.kind === "text" ? withNames(statement, rows) : { rows };
      },
      close: () => void iterator.return?.(),
    };
  }

  runsBesideCursor({ kind }: Request): boolean {
    return kind === "select" || kind === "compound";
  }

  undoneBy(): "statement" | "transaction" {
    return this.#database.inTransaction ? "statement" : "transaction";
  }

  release(): void {}
}

export async function openSqlite(source: string | SqliteDatabase, options: SqliteOptions): Promise<Driver> {
  const isOwn = typeof source === "string";
  if (!isOwn && typeof (source as Partial<SqliteDatabase> | null)?.prepare !== "function") {
    throw new UsageError("sqlite() takes a path or a better-sqlite3 Database");
  }
  const { readOnly = false, fileMustExist = false, lockTimeout = 5000 } = options;
  const database = isOwn
    ? new (await loadPackage("better-sqlite3", () => import("better-sqlite3")))(source, {
        readonly: readOnly,
        fileMustExist,
        timeout: lockTimeout,
      })
    : (source as BetterSqlite3.Database);
  const connection = new SqliteConnection(database);
  return {
    isSingleConnection: true,
    cursorsNeedTransaction: false,
    acquire: () => connection,
    close: () => void (isOwn && database.close()),
  };
}
