import type BetterSqlite3 from "better-sqlite3";
import { BoundedCache } from "../../../lib/bounded-cache.ts";
import type { DriverResult } from "../../../lib/compiler/plan.ts";
import type {
  DriverCursor,
  ConnectionSource,
  DriverConnection,
  DriverRequest,
  ServerAddress,
} from "../../../lib/engine/driver.ts";
import { loadPackage } from "../../shared/load-package.ts";
import { UsageError } from "../../../lib/errors.ts";
import type { SqlType } from "../../../lib/schema/sql-type.ts";
import { narrowInteger } from "../codecs.ts";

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
  request: DriverRequest;
  readonly returnsRows: boolean;
}

const PREPARED_STATEMENTS = 500;

/** Making a BigInt of every integer is slow, and an `integer()` that was rounded shows it by being unsafe. */
function needsExactIntegers({ name }: SqlType): boolean {
  return name === "bigint" || name === "decimal" || name === "unknown" || name === "native";
}

function setUp(statement: Statement, { resultTypes }: DriverRequest): Statement {
  return statement.reader ? statement.raw().safeIntegers(resultTypes?.some(needsExactIntegers) ?? true) : statement;
}

function withNames(statement: Statement, rows: unknown[][]): Pick<DriverResult, "rows" | "names"> {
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

  get server(): ServerAddress {
    return { database: this.#database.name };
  }

  run(request: DriverRequest, params: unknown[]): DriverResult {
    if (request.kind === "text") return this.#runText(request, params);
    const { statement, returnsRows } = this.#prepare(request);
    if (!returnsRows) return { rows: [], rowCount: statement.run(...params).changes };
    const rows = statement.all(...params);
    return { rows, rowCount: rows.length };
  }

  #prepare(request: DriverRequest): Prepared {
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

  #runText(request: DriverRequest, params: unknown[]): DriverResult {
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

  openCursor(request: DriverRequest, params: unknown[]): DriverCursor {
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

  runsBesideCursor({ kind }: DriverRequest): boolean {
    return kind === "select" || kind === "compound";
  }

  undoneBy(): "statement" | "transaction" {
    return this.#database.inTransaction ? "statement" : "transaction";
  }

  release(): void {}
}

export async function openSqlite(source: string | SqliteDatabase, options: SqliteOptions): Promise<ConnectionSource> {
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
