import type { DriverResult } from "../../../lib/compiler/plan.ts";
import type { Driver, DriverConnection, DriverError, DriverRequest } from "../../../lib/engine/driver.ts";
import { messageOf, UsageError, ValueError } from "../../../lib/errors.ts";
import { narrowInteger } from "../codecs.ts";
import { integerTooLarge } from "../large-integers.ts";
import { unquoteRows, withPlainValues, type PlainStatement } from "./plain-values.ts";
import { changesRows, onlyStatement } from "./scripts.ts";
import { statementsIn, type TextStatement } from "../../../lib/sql/script-syntax.ts";
import { sqliteSyntax } from "../syntax.ts";

/** A client of `@libsql/client`, described loosely so that using Aludel does not need its types. */
export interface LibsqlClient {
  readonly protocol: string;
  executeMultiple(sql: string): Promise<void>;
  transaction(mode: "write" | "deferred"): Promise<unknown>;
}

interface Executor {
  execute(
    statement: PlainStatement | string,
  ): Promise<{ columns: string[]; rows: ArrayLike<unknown>[]; rowsAffected: number }>;
  executeMultiple(sql: string): Promise<void>;
}

interface Transaction extends Executor {
  readonly closed: boolean;
  close(): void;
}

const NOTHING = (): DriverResult => ({ rows: [], rowCount: 0 });

function cellOf(value: unknown): unknown {
  return value instanceof ArrayBuffer ? new Uint8Array(value) : narrowInteger(value);
}

/** The client lends a connection for one call or one `transaction()`, so BEGIN and COMMIT become calls of that. */
class LibsqlConnection implements DriverConnection {
  readonly #client: LibsqlClient & Executor;
  #transaction: Transaction | undefined;
  #isReadOnly = false;

  constructor(client: LibsqlClient & Executor) {
    this.#client = client;
  }

  get inTransaction(): boolean {
    return this.#transaction?.closed === false;
  }

  async run(request: DriverRequest, params: unknown[]): Promise<DriverResult> {
    if (params.some((value) => typeof value === "string" && value.includes("\0"))) {
      throw new ValueError("libSQL cuts text short at a NUL character; store this value as bytes()");
    }
    try {
      if (request.kind !== "text") {
        const result = await this.#execute(request.sql, params, true);
        return { ...result, rows: unquoteRows(result.rows, request) };
      }
      const statement = onlyStatement(request.sql, params);
      if (statement !== undefined) return await this.#runText(statement, params);
      if (this.#transaction !== undefined) await this.#transaction.executeMultiple(request.sql);
      else for (const each of statementsIn(request.sql, sqliteSyntax)) await this.#runText(each, []);
      return NOTHING();
    } catch (error) {
      throw error instanceof RangeError && /safely represented|too large to be/.test(error.message)
        ? integerTooLarge()
        : error;
    } finally {
      // An error, or a script, has ended it.
      if (this.#transaction?.closed === true) this.release();
    }
  }

  async #execute(sql: string, params: unknown[], counts: boolean): Promise<DriverResult> {
    const { columns, rows, rowsAffected } = await (this.#transaction ?? this.#client).execute(
      withPlainValues(sql, params),
    );
    const rowCount = columns.length > 0 ? rows.length : counts ? rowsAffected : 0;
    return { rows: rows.map((row) => Array.from(row, cellOf)), rowCount, names: columns };
  }

  async #runText(statement: TextStatement, params: unknown[]): Promise<DriverResult> {
    const { sql, tokens } = statement;
    const [command, mode] = tokens;
    if (this.#transaction === undefined && (command === "BEGIN" || command === "SAVEPOINT")) {
      const writes = mode === "IMMEDIATE" || mode === "EXCLUSIVE";
      this.#transaction = (await this.#client.transaction(writes ? "write" : "deferred")) as Transaction;
      if (command === "BEGIN") return NOTHING();
    }
    const isRollback = command === "ROLLBACK" && !tokens.includes("TO");
    if (isRollback || (this.#transaction !== undefined && (command === "COMMIT" || command === "END"))) {
      await this.#end(isRollback ? "ROLLBACK" : "COMMIT");
      return NOTHING();
    }
    this.#isReadOnly ||= this.#transaction !== undefined && mode === "QUERY_ONLY";
    return await this.#execute(sql, params, changesRows(statement));
  }

  /** A `commit()` of the client's that fails leaves its connection unable to drop a table. */
  async #end(sql: "COMMIT" | "ROLLBACK"): Promise<void> {
    // The next call may get another of the client's connections, and this one would stay read-only.
    await this.#transaction?.executeMultiple(this.#isReadOnly ? `PRAGMA query_only = OFF; ${sql}` : sql);
    this.release();
  }

  release(): void {
    this.#transaction?.close();
    this.#transaction = undefined;
    this.#isReadOnly = false;
  }
}

function describeError(error: unknown): DriverError {
  const { code, extendedCode } = (error ?? {}) as { code?: string; extendedCode?: string };
  const message = messageOf(error).replace(/^([A-Z_]+: )+(SQLite error: )?/, "");
  const isLost =
    /^(CLIENT_CLOSED|HRANA_(CLOSED|WEBSOCKET)_ERROR|SERVER_ERROR)$/.test(code ?? "") || message === "fetch failed";
  return { message, code: extendedCode ?? code, isLost };
}

export function libsqlDriver(given: LibsqlClient): Driver {
  const client = given as LibsqlClient & Executor;
  let isChecked = false;
  async function acquire(): Promise<DriverConnection> {
    isChecked ||= typeof (await client.execute("SELECT 1")).rows[0]![0] !== "string";
    if (isChecked) return new LibsqlConnection(client);
    throw new UsageError('libsql() cannot tell integers from text with intMode: "string"; leave that option out');
  }
  return {
    // A second connection to a file would wait for the first one's lock without letting it go on.
    open: () => ({ isSingleConnection: client.protocol === "file", client, acquire }),
    describeError,
  };
}
