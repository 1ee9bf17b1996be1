import type { DriverResult } from "../compiler/plan.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Channel } from "./channel.ts";
import type { Attempt } from "./database-error.ts";
import type { DriverConnection, DriverCursor, DriverRequest, MaybePromise } from "./driver.ts";
import type { Span } from "./tracer.ts";

type Rows = Pick<DriverResult, "rows" | "names">;

const DRAIN_SIZE = 10_000;

/** A driver's cursor that can give way to another statement by reading the rest of its rows into memory. */
export class OpenCursor {
  /** How many transactions and savepoints were open when it was. */
  readonly depth: number;
  readonly #channel: Channel;
  readonly #attempt: Attempt;
  readonly #onClose: () => void;
  #cursor: DriverCursor | undefined;
  #buffer: unknown[][] = [];
  #offset = 0;
  #draining: Promise<void> | undefined;
  #names: Rows["names"];
  #failure: { readonly error: unknown } | undefined;
  readonly #span: Span | undefined;
  #rowCount = 0;

  constructor(
    channel: Channel,
    cursor: DriverCursor,
    attempt: Attempt,
    depth: number,
    span: Span | undefined,
    onClose: () => void,
  ) {
    this.#span = span;
    this.#channel = channel;
    this.#cursor = cursor;
    this.#attempt = attempt;
    this.depth = depth;
    this.#onClose = onClose;
  }

  /** Up to `count` rows; fewer means that there are no more. */
  async read(count: number, cancellation: Cancellation | undefined): Promise<Rows> {
    if (this.#draining !== undefined) await this.#draining;
    if (this.#failure !== undefined) throw this.#failure.error;
    if (this.#cursor !== undefined) return await this.#fetch(this.#cursor, count, cancellation);
    cancellation?.check(this.#attempt.sql);
    return { rows: this.#buffer.slice(this.#offset, (this.#offset += count)), names: this.#names };
  }

  async #fetch(cursor: DriverCursor, count: number, cancellation: Cancellation | undefined): Promise<Rows> {
    let result: Rows;
    try {
      result = await this.#channel.call(() => cursor.read(count), this.#attempt, cancellation);
    } catch (error) {
      this.fail(error);
      throw error;
    }
    this.#rowCount += result.rows.length;
    if (result.rows.length < count) await this.close();
    return result;
  }

  /** An error in the remaining rows belongs to the stream's reader, not to whoever needs the connection. */
  drain(): Promise<void> {
    const readAll = async (): Promise<void> => {
      const parts: unknown[][][] = [];
      while (this.#cursor !== undefined) {
        const { rows, names } = await this.#fetch(this.#cursor, DRAIN_SIZE, undefined);
        parts.push(rows);
        this.#names = names;
      }
      this.#buffer = parts.flat();
    };
    return (this.#draining ??= readAll().catch((error: unknown) => this.abort(error)));
  }

  /** Notes why the cursor is about to be closed. */
  fail(error: unknown): void {
    this.#failure ??= { error };
  }

  /** Closes the cursor so that its reader gets `error` rather than an early end. */
  async abort(error: unknown): Promise<void> {
    this.#failure = { error };
    await this.close();
  }

  async close(): Promise<void> {
    const cursor = this.#cursor;
    if (cursor === undefined) return;
    this.#cursor = undefined;
    this.#onClose();
    try {
      if (!this.#channel.isBroken) await cursor.close();
    } catch {
      this.#channel.isBroken = true;
    }
    if (this.#failure === undefined) this.#span?.end({ rowCount: this.#rowCount });
    else this.#span?.fail(this.#failure.error);
  }
}

export function runsBesideCursor(connection: DriverConnection, request: DriverRequest): boolean {
  return connection.runsBesideCursor?.(request) ?? connection.openCursor === undefined;
}

/** The driver's cursor or, if it has none, one over all the rows. */
export function openCursorOn(
  connection: DriverConnection,
  request: DriverRequest,
  params: unknown[],
  inTransaction: boolean,
): MaybePromise<DriverCursor> {
  if (connection.openCursor !== undefined) return connection.openCursor(request, params, inTransaction);
  const result = connection.run(request, params, inTransaction);
  return result instanceof Promise ? result.then(cursorOver) : cursorOver(result);
}

/** A cursor over rows that have all been read. */
export function cursorOver({ rows, names }: Rows): DriverCursor {
  let offset = 0;
  return { read: (count) => ({ rows: rows.slice(offset, (offset += count)), names }), close: () => undefined };
}
