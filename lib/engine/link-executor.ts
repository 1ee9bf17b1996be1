import type { Result } from "../../types/executor.ts";
import type { Bound, Planner } from "../compiler/planner.ts";
import { UsageError } from "../errors.ts";
import { describeArgument, statementOf } from "../sql/brands.ts";
import { projectionOf } from "../sql/query-columns.ts";
import { merged, UnexpectedRowCount } from "./batch.ts";
import { Cancellation } from "./cancellation.ts";
import type { Dialect } from "./dialect.ts";
import type { MaybePromise } from "./driver.ts";
import { BaseExecutor, type RunOptions } from "./executor.ts";
import type { Call, Link } from "./link.ts";
import type { OpenCursor } from "./open-cursor.ts";
import type { Runtime } from "./runtime.ts";

/** An open cursor, and how its executor wants it read and put away. */
export interface CursorLease {
  readonly cursor: OpenCursor;
  /** Runs a read when it is this stream's turn on the connection. */
  guard<T>(work: () => Promise<T>): Promise<T>;
  end(failed: boolean): Promise<void>;
  /** It keeps a connection of a pool from everyone else. */
  readonly holdsConnection?: boolean;
}

export interface BatchItem {
  readonly statement: unknown;
  readonly params: unknown;
  /** For a dialect without transactions: how many rows it must write, which it must do as one statement. */
  readonly expectedRows?: number | undefined;
}

function callOf(options: RunOptions | undefined): Call {
  return { cancellation: Cancellation.of(options), context: options?.context, caller: options?.caller };
}

/** Puts away the cursors of streams that were neither read to the end nor closed, once they are garbage. */
const dropped = new FinalizationRegistry<() => void>((abandon) => abandon());

/** What the engine, connections and transactions share: they plan a statement, then run it on a link. */
export abstract class LinkExecutor extends BaseExecutor {
  readonly dialect: Dialect;
  readonly #runtime: Runtime;
  readonly #planner: Planner<Dialect>;

  constructor(runtime: Runtime, planner: Planner<Dialect>) {
    super();
    this.dialect = planner.dialect;
    this.#runtime = runtime;
    this.#planner = planner;
  }

  get runtime(): Runtime {
    return this.#runtime;
  }

  protected get planner(): Planner<Dialect> {
    return this.#planner;
  }

  protected abstract send(statements: readonly Bound[], call: Call): MaybePromise<Result>;

  protected abstract lease(
    open: (link: Link) => Promise<OpenCursor>,
    call: Call,
    onlyReads: boolean,
  ): Promise<CursorLease>;

  run(statement: unknown, options: RunOptions | undefined, many?: readonly unknown[]): MaybePromise<Result> {
    const planner = this.#planner;
    const statements =
      many === undefined
        ? planner.bind(statement, options?.params, "execute()")
        : many.flatMap((params) => planner.bind(statement, params, "executeMany()"));
    return this.send(statements, callOf(options));
  }

  async batch(statements: readonly unknown[], options?: RunOptions): Promise<unknown[]> {
    if (!Array.isArray(statements))
      throw new UsageError(`batch() takes an array of statements, got ${describeArgument(statements)}`);
    const params = options?.params;
    const results = await this.runTogether(
      Array.from(statements, (statement: unknown) => ({ statement, params })),
      options,
    );
    return results.map((result, i) =>
      projectionOf(statementOf(statements[i], "batch()")) === undefined ? result : result.rows,
    );
  }

  /** Runs the statements as one. */
  async runTogether(items: readonly BatchItem[], options: RunOptions | undefined): Promise<Result[]> {
    const groups = items.map(({ statement, params }) => this.#planner.bind(statement, params, "batch()"));
    const all = groups.flatMap((group, i) =>
      group.map((bound) => ({ ...bound, expectedRows: items[i]!.expectedRows })),
    );
    const results: Result[] = [];
    try {
      await this.send(all, { ...callOf(options), results });
    } catch (error) {
      if (!(error instanceof UnexpectedRowCount)) throw error;
      throw new UnexpectedRowCount(groups.flatMap((group, i) => group.map(() => i))[error.position]!, error.rowCount);
    }
    let start = 0;
    return groups.map(({ length }) =>
      length === 1 ? results[start++]! : merged(results.slice(start, (start += length))),
    );
  }

  async *batches(statement: unknown, options: RunOptions | undefined, size: number): AsyncGenerator<unknown[]> {
    const statements = this.#planner.bind(statement, options?.params, "stream()");
    const call = callOf(options);
    if (statements.length === 1 && statements[0]!.plan.effect !== "writes") {
      yield* this.#cursorBatches(statements[0]!, call, size);
      return;
    }
    // A write must finish whether or not its rows are all read.
    const { rows } = await this.send(statements, call);
    for (let start = 0; start < rows.length; start += size) yield rows.slice(start, start + size);
  }

  async *#cursorBatches(bound: Bound, call: Call, size: number): AsyncGenerator<unknown[]> {
    const { cancellation, context, caller } = call;
    const { plan, params } = bound;
    let startedAt = NaN;
    const lease = await this.lease(
      (link) => {
        startedAt = this.#runtime.starting(plan.sql, params);
        return link.openCursor(bound, cancellation);
      },
      call,
      plan.effect === "reads",
    );
    let ending: Promise<void> | undefined;
    let cancelled: { readonly reason: unknown } | undefined;
    const end = (failed: boolean): Promise<void> => {
      caller?.streams.delete(giveWay);
      return (ending ??= lease.end(failed));
    };
    const giveWay = (): Promise<void> => lease.cursor.drain().then(() => end(false));
    if (lease.holdsConnection === true) caller?.streams.add(giveWay);
    const abandon = (): void => void (ending ??= end(true).catch(() => undefined));
    const cancel = (): void => {
      cancelled = { reason: cancellation!.reason(plan.sql) };
      lease.cursor.fail(cancelled.reason);
      abandon();
    };
    // No closure holds this, so it lives exactly as long as the reader keeps the stream.
    const inUse = {};
    dropped.register(inUse, abandon, inUse);
    let rowCount = 0;
    let failed = false;
    let stopWatching: (() => void) | undefined;
    try {
      for (let count = size; count === size; rowCount += count) {
        const raw = await lease.guard(() => lease.cursor.read(size, cancellation));
        count = raw.rows.length;
        if (count === 0) break;
        cancellation?.check(plan.sql);
        // The reader may never come back, so a cancel cannot wait for the next read.
        stopWatching = cancellation?.watch(cancel);
        yield plan.decode(raw, context);
        stopWatching?.();
        if (cancelled !== undefined) throw cancelled.reason;
      }
    } catch (error) {
      failed = true;
      throw error;
    } finally {
      stopWatching?.();
      dropped.unregister(inUse);
      await end(failed);
      if (!failed) this.#runtime.finished(plan.sql, params, rowCount, startedAt);
    }
  }
}
