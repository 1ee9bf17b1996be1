import type Tedious from "tedious";
import type { DriverResult } from "../../../../lib/compiler/plan.ts";
import type { DriverCursor, DriverConnection, DriverRequest, ServerAddress } from "../../../../lib/engine/driver.ts";
import { RunningRequest } from "./running-request.ts";

const READ_AHEAD = 500;

/** The server keeps the plan of each statement that sp_executesql runs, so nothing is prepared here. */
const databases = new WeakMap<Tedious.Connection, string>();

/** Only the server knows the login's default database, and it says so once, during the login. */
export function followDatabase(connection: Tedious.Connection): void {
  connection.on("databaseChange", (name) => databases.set(connection, name));
}

export class MssqlConnection implements DriverConnection {
  readonly #tedious: typeof Tedious;
  readonly #connection: Tedious.Connection;
  readonly #giveBack: () => Promise<void> | void;
  #running: RunningRequest | undefined;

  constructor(tedious: typeof Tedious, connection: Tedious.Connection, giveBack: () => Promise<void> | void) {
    this.#tedious = tedious;
    this.#connection = connection;
    this.#giveBack = giveBack;
  }

  get inTransaction(): boolean {
    return this.#connection.inTransaction;
  }

  get isLost(): boolean {
    return this.#connection.closed;
  }

  get server(): ServerAddress {
    const { server, options } = this.#connection.config;
    return { address: server, port: options.port, database: databases.get(this.#connection) ?? options.database };
  }

  #send(request: DriverRequest, params: unknown[], wanted: number): RunningRequest {
    return (this.#running = new RunningRequest(this.#tedious, this.#connection, request, params, wanted));
  }

  async run(request: DriverRequest, params: unknown[], inTransaction: boolean): Promise<DriverResult> {
    try {
      const result = await this.#send(request, params, Infinity).result();
      return inTransaction && !this.#connection.inTransaction ? { ...result, committed: true } : result;
    } finally {
      this.#running = undefined;
    }
  }

  openCursor(request: DriverRequest, params: unknown[], inTransaction: boolean): DriverCursor {
    const running = this.#send(request, params, READ_AHEAD);
    return {
      read: (count) => running.read(count),
      close: async () => {
        await running.cancel();
        // An error among the rows that nobody read has ended the transaction. What follows must not commit by itself.
        if (inTransaction && !this.#connection.inTransaction) this.#connection.close();
      },
    };
  }

  runsBesideCursor(): boolean {
    return false;
  }

  async cancel(): Promise<void> {
    await this.#running?.cancel();
  }

  /** Which errors end a transaction depends on settings and triggers, but the server announces each rollback. */
  undoneBy(): "statement" | "transaction" {
    return this.#connection.inTransaction ? "statement" : "transaction";
  }

  release(isBroken: boolean): Promise<void> | void {
    this.#running = undefined;
    if (isBroken) this.#connection.close();
    return this.#giveBack();
  }
}
