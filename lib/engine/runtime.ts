import { Planner } from "../compiler/planner.ts";
import { AludelError, UsageError, type DatabaseError } from "../errors.ts";
import type { EngineEvents, EngineOptions } from "./api.ts";
import { toDatabaseError, type Attempt } from "./database-error.ts";
import type { Dialect } from "./dialect.ts";
import { Listeners } from "./events.ts";
import { checkAmount } from "./options.ts";
import type { EngineTracer } from "./tracer.ts";

function showParam(value: unknown): string {
  if (value instanceof Uint8Array) return `<${value.length} bytes>`;
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

/** What has happened must not look as if it had failed, or failed otherwise, because a listener did. */
function tell<Event>(listener: (event: Event) => void, event: Event): void {
  try {
    listener(event);
  } catch (error) {
    console.error("A listener of an Aludel engine threw:", error);
  }
}

/** What an engine shares with all of its connections and transactions. */
export class Runtime {
  readonly dialect: Dialect;
  readonly planner: Planner<Dialect>;
  readonly listeners = new Listeners<EngineEvents>(["connect", "beforeExecute", "afterExecute", "error"]);
  readonly acquireTimeout: number | undefined;
  readonly tracer: EngineTracer | undefined;
  readonly revealValues: boolean;

  constructor(dialect: Dialect, options: EngineOptions<Dialect>) {
    const { echo = false, revealValues = false, cacheSize, acquireTimeout, tracer } = options;
    if (tracer !== undefined && typeof tracer?.statement !== "function") {
      throw new UsageError('The option tracer takes openTelemetry() from "aludel/opentelemetry"');
    }
    this.tracer = tracer;
    this.dialect = dialect;
    this.planner = new Planner(dialect, checkAmount(cacheSize, "cacheSize") ?? 1000);
    this.acquireTimeout = checkAmount(acquireTimeout, "acquireTimeout");
    this.revealValues = revealValues;
    if (echo === false) return;
    const log = echo === true ? (line: string): void => console.log(line) : echo;
    this.listeners.add("beforeExecute", ({ sql, params }) => {
      log(revealValues && params.length > 0 ? `${sql} -- ${params.map(showParam).join(", ")}` : sql);
    });
  }

  /** Tells the listeners that a statement starts, and returns the time for `finished`. */
  starting(sql: string, params: readonly unknown[]): number {
    if (this.listeners.isEmpty) return NaN;
    for (const listener of this.listeners.of("beforeExecute")) listener({ sql, params });
    return performance.now();
  }

  finished(sql: string, params: readonly unknown[], rowCount: number, startedAt: number): void {
    if (Number.isNaN(startedAt)) return;
    const duration = performance.now() - startedAt;
    for (const listener of this.listeners.of("afterExecute")) tell(listener, { sql, params, rowCount, duration });
  }

  /** The portable error for a driver's. */
  translate(error: unknown, attempt: Attempt): AludelError {
    if (error instanceof AludelError) return error;
    return toDatabaseError(error, this.dialect.classify(error), attempt, this.revealValues);
  }

  report(error: DatabaseError): void {
    for (const listener of this.listeners.of("error")) tell(listener, error);
  }
}
