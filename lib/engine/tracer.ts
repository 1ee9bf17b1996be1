import type { Dialect } from "./dialect.ts";
import type { DriverRequest, MaybePromise, ServerAddress } from "./driver.ts";
import type { TransactionOptions } from "./transaction-sql.ts";

/** Something that takes time. It is ended once, by `end` or by `fail`. */
export interface Span {
  /** Runs `work` so that the spans which it starts are inside this one. */
  around<T>(work: () => T): T;
  end(facts?: { readonly rowCount?: number; readonly outcome?: "commit" | "rollback" }): void;
  fail(error: unknown): void;
}

export interface Traced {
  readonly dialect: Dialect;
  readonly revealValues: boolean;
}

/** Where a statement or a transaction runs. */
export interface Place extends Traced {
  readonly server: ServerAddress;
}

/** What an engine tells of its work. `openTelemetry()` from "aludel/opentelemetry" makes one. */
export interface EngineTracer {
  readonly [Symbol.toStringTag]: "EngineTracer";
  /** @internal */
  statement(place: Place, request: DriverRequest, params: readonly unknown[]): Span;
  /** @internal */
  transaction(place: Place, options: TransactionOptions): Span;
  /** @internal */
  flush(engine: Traced): Span;
  /** @internal For a connection that could not be had, in place of the statement that was never sent. */
  connection(engine: Traced): Span;
}

/** Runs `work` in the span, and ends it. Stays synchronous if `work` is. */
export function spanning<T>(
  span: Span,
  work: () => MaybePromise<T>,
  factsOf?: (result: T) => Parameters<Span["end"]>[0],
): MaybePromise<T> {
  const succeed = (result: T): T => {
    span.end(factsOf?.(result));
    return result;
  };
  const fail = (error: unknown): never => {
    span.fail(error);
    throw error;
  };
  let outcome: MaybePromise<T>;
  try {
    outcome = span.around(work);
  } catch (error) {
    return fail(error);
  }
  return outcome instanceof Promise ? outcome.then(succeed, fail) : succeed(outcome);
}
