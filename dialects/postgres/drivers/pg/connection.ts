import type { Client } from "pg";
import { BoundedCache } from "../../../../lib/bounded-cache.ts";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";
import type { DriverCursor, DriverConnection, DriverRequest, ServerAddress } from "../../../../lib/engine/driver.ts";
import { query } from "./query.ts";

export interface ConnectionSettings {
  /** Absent if statements are not to be named. */
  readonly nameFor: ((request: DriverRequest) => string) | undefined;
  /** A client that is not yet connected, and never asks for TLS: it carries only a cancel request. */
  readonly newClient: () => Client;
  readonly release: (isBroken: boolean) => Promise<void> | void;
}

/** What pg has but does not declare. */
interface Internals {
  readonly connection: {
    readonly parsedStatements: Record<string, string>;
    close(message: { type: "S"; name: string }): void;
  };
}

const PREPARED_STATEMENTS = 200;

const LONG_VALUE = 2000;

/**
 * Whether the error may come from a change of the schema since the statement was prepared, which fixed the types of
 * its result (0A000) and its values (classes 22 and 42, 08P01), or from its no longer being on the server (26000).
 */
function mayBeStale(error: unknown): boolean {
  return /^(0A000|22|42|08P01|26000)/.test((error as { code?: string }).code ?? "");
}

/** A named statement may get one plan for all values, which takes every list to be short and does not hash it. */
function isWorthNaming({ kind }: DriverRequest, params: readonly unknown[]): boolean {
  if (kind === "text" && params.length === 0) return false;
  return kind === "insert" || !params.some((value) => typeof value === "string" && value.length > LONG_VALUE);
}

export class PostgresConnection implements DriverConnection {
  readonly #client: Client;
  readonly #settings: ConnectionSettings;
  readonly #names: BoundedCache<string, string>;
  #cursors = 0;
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
    // pg's pool stops listening while a client is out, and an unheard error would crash the process.
    client.on("error", () => (this.isLost = true));
  }

  get inTransaction(): boolean {
    return this.#mayHaveBegun || this.#client.getTransactionStatus() !== "I";
  }

  get server(): ServerAddress {
    const { host, port, database } = this.#client;
    return { address: host, port, database };
  }

  async run(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverResult> {
    const name = isWorthNaming(request, params) ? this.#settings.nameFor?.(request) : undefined;
    const wasPrepared = name !== undefined && this.#names.get(name) !== undefined;
    if (name !== undefined && !wasPrepared) this.#names.set(name, name);
    const isText = request.kind === "text";
    try {
      const result = await query(this.#client, request.sql, params, name);
      this.#mayHaveBegun = false;
      return isText && inTransaction && !this.inTransaction ? { ...result, committed: true } : result;
    } catch (error) {
      this.#mayHaveBegun ||= isText && /\b(begin|start)\b/i.test(request.sql);
      if (!wasPrepared || !mayBeStale(error)) throw error;
      this.#names.evict(name);
      // The failed statement changed nothing, so it can run again. But inside a transaction it has aborted that, and a
      // procedure can commit midway.
      if (inTransaction || (isText && /\bcall\b/i.test(request.sql))) throw error;
      return await this.run(request, params, false);
    }
  }

  /** A cursor in SQL, unlike a suspended portal of the protocol, leaves the connection free between reads. */
  async openCursor(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverCursor> {
    const name = `aludel_cursor_${++this.#cursors}`;
    await query(
      this.#client,
      `DECLARE ${name} NO SCROLL CURSOR ${inTransaction ? "" : "WITH HOLD "}FOR ${request.sql}`,
      params,
    );
    return {
      read: (count) => query(this.#client, `FETCH FORWARD ${Math.min(count, 2 ** 31 - 1)} FROM ${name}`, []),
      close: async () => {
        try {
          await query(this.#client, `CLOSE ${name}`, []);
        } catch (error) {
          // In an aborted transaction, the cursor goes with the rollback.
          if ((error as { code?: string }).code !== "25P02") throw error;
        }
      },
    };
  }

  runsBesideCursor(): boolean {
    return true;
  }

  /** Sends the protocol's cancel request, which also finds its way through a pooler. The server hangs up once it is done. */
  cancel(): Promise<void> {
    const { host, port, processID, secretKey } = this.#client as unknown as CancelTarget;
    const { connection } = this.#settings.newClient() as unknown as { connection: CancelConnection };
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => connection.stream.destroy(new Error("The cancel request timed out")), 5000);
      connection.once("connect", () => connection.cancel(processID, secretKey));
      connection.on("error", reject);
      connection.stream.once("close", () => resolve(clearTimeout(timer)));
      if (host.startsWith("/")) connection.connect(`${host}/.s.PGSQL.${port}`);
      else connection.connect(port, host);
    });
  }

  undoneBy(): "savepoint" {
    return "savepoint";
  }

  release(isBroken: boolean): Promise<void> | void {
    return this.#settings.release(isBroken);
  }
}

interface CancelTarget {
  readonly host: string;
  readonly port: number;
  readonly processID: number;
  readonly secretKey: number;
}

interface CancelConnection extends NodeJS.EventEmitter {
  readonly stream: NodeJS.EventEmitter & { destroy(error: Error): void };
  connect(portOrPath: number | string, host?: string): void;
  cancel(processID: number, secretKey: number): void;
}
