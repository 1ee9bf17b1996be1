import type { Client } from "pg";
import { BoundedCache } from "../../../../lib/bounded-cache.ts";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";
import type { DriverCursor, DriverConnection, DriverRequest, ServerAddress } from "../../../../lib/engine/driver.ts";
import { query } from "./query.ts";
import { declareCursor, isWorthNaming, keepFloatDigits, refuseCopyStream, type Send } from "../statements.ts";
import { mayBegin } from "../transaction-status.ts";
import { requestCancel } from "./cancel.ts";

export interface ConnectionSettings {
  /** Absent if statements are not to be named. */
  readonly nameFor: ((request: DriverRequest) => string) | undefined;
  /** pg's option, which makes a socket. */
  readonly stream: unknown;
  readonly release: (isBroken: boolean) => Promise<void> | void;
}

/** What pg has but does not declare. */
interface Internals {
  readonly connection: {
    readonly parsedStatements: Record<string, string>;
    prependListener(event: "readyForQuery", listener: (message: { status: string }) => void): void;
    close(message: { type: "S"; name: string }): void;
  };
}

const PREPARED_STATEMENTS = 200;

/**
 * Whether the error may come from a change of the schema since the statement was prepared, which fixed the types of
 * its result (0A000) and its values (classes 22 and 42, 08P01), or from its no longer being on the server (26000).
 */
function mayBeStale(error: unknown): boolean {
  return /^(0A000|22|42|08P01|26000)/.test((error as { code?: string }).code ?? "");
}

export class PostgresConnection implements DriverConnection {
  readonly #client: Client;
  readonly #settings: ConnectionSettings;
  readonly #names: BoundedCache<string, string>;
  #isIdle = true;
  /** pg reports an error before the server has said what state it left. */
  #mayHaveBegun = false;
  isLost = false;

  constructor(client: Client, settings: ConnectionSettings) {
    this.#client = client;
    this.#settings = settings;
    const { connection } = client as unknown as Internals;
    this.#names = new BoundedCache(PREPARED_STATEMENTS, (name) => {
      connection.close({ type: "S", name });
      delete connection.parsedStatements[name];
    });
    connection.prependListener("readyForQuery", ({ status }) => (this.#isIdle = status === "I"));
    // pg's pool stops listening while a client is out, and an unheard error would crash the process.
    client.on("error", () => (this.isLost = true));
  }

  get inTransaction(): boolean {
    return this.#mayHaveBegun || !this.#isIdle;
  }

  get server(): ServerAddress {
    const { host, port, database } = this.#client;
    return { address: host, port, database };
  }

  async run(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverResult> {
    refuseCopyStream(request);
    const name = isWorthNaming(request, params) ? this.#settings.nameFor?.(request) : undefined;
    const wasPrepared = name !== undefined && this.#names.get(name) !== undefined;
    if (name !== undefined && !wasPrepared) this.#names.set(name, name);
    const isText = request.kind === "text";
    try {
      const result = await query(this.#client, request.sql, params, name);
      this.#mayHaveBegun = false;
      return isText && inTransaction && !this.inTransaction ? { ...result, committed: true } : result;
    } catch (error) {
      this.#mayHaveBegun ||= isText && mayBegin(request.sql);
      if (!wasPrepared || !mayBeStale(error)) throw error;
      this.#names.evict(name);
      // The failed statement changed nothing, so it can run again. But inside a transaction it has aborted that, and a
      // procedure can commit midway.
      if (inTransaction || (isText && /\bcall\b/i.test(request.sql))) throw error;
      return await this.run(request, params, false);
    }
  }

  readonly #send: Send = (sql, params) => query(this.#client, sql, params);

  async setUp(): Promise<void> {
    await keepFloatDigits(this.#send, () => (this.#client as unknown as { processID: number }).processID);
  }

  openCursor({ sql }: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverCursor> {
    return declareCursor(this.#send, sql, params, inTransaction);
  }

  runsBesideCursor(): boolean {
    return true;
  }

  cancel(): Promise<void> {
    return requestCancel(this.#client, this.#settings.stream);
  }

  undoneBy(): "savepoint" {
    return "savepoint";
  }

  release(isBroken: boolean): Promise<void> | void {
    return this.#settings.release(isBroken);
  }
}
