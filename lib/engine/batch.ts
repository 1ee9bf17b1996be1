// Several statements that take effect together.
import type { Result } from "../../types/executor.ts";
import type { DriverResult } from "../compiler/plan.ts";
import type { Bound } from "../compiler/planner.ts";
import { recognizeCopies } from "../copies.ts";
import { AludelError, UsageError } from "../errors.ts";
import type { Cancellation } from "./cancellation.ts";
import type { Channel } from "./channel.ts";
import type { Dialect } from "./dialect.ts";
import type { DriverConnection } from "./driver.ts";
import type { Place } from "./tracer.ts";

export function toResult({ plan, params }: Bound, raw: DriverResult, context: unknown): Result {
  const insertedPrimaryKey = plan.insertedKey?.(raw, params);
  return { rows: plan.decode(raw, context), rowCount: raw.rowCount, insertedPrimaryKey };
}

/** One result for the statements that a large INSERT, or `executeMany()`, came to. */
export function merged(results: readonly Result[]): Result {
  const rowCount = results.reduce((sum, each) => sum + each.rowCount, 0);
  return { rows: results.flatMap(({ rows }) => rows), rowCount, insertedPrimaryKey: undefined };
}

/** A statement of a batch wrote another number of rows than it had to, so nothing of the batch took effect. */
export class UnexpectedRowCount extends AludelError {
  override name = "UnexpectedRowCount";
  readonly position: number;
  readonly rowCount: number;

  constructor(position: number, rowCount: number) {
    super(`Statement ${position + 1} of the batch wrote ${rowCount} row(s)`);
    this.position = position;
    this.rowCount = rowCount;
  }
}
recognizeCopies({ UnexpectedRowCount });

/** One statement is atomic by itself. SQL text may be a script, unless it is something that commits anyway. */
export function needsTransaction(connection: DriverConnection, [first, second]: readonly Bound[]): boolean {
  return second !== undefined || (first!.plan.kind === "text" && connection.mayCommit?.(first!.plan) !== true);
}

export function checkUndoable(dialect: Dialect, connection: DriverConnection, statements: readonly Bound[]): void {
  const { name, transactionSql } = dialect;
  const mayCommit = ({ plan }: Bound): boolean =>
    plan.kind === "text" &&
    (transactionSql.isEndedBy?.(plan.sql) ?? connection.mayCommit?.(plan) ?? /\b(commit|rollback)\b/i.test(plan.sql));
  if (!needsTransaction(connection, statements) || !statements.some(mayCommit)) return;
  throw new UsageError(
    `The batch has SQL text that may end its transaction on ${name}, so it could not be undone; run that with execute()`,
  );
}

/** Hands the statements to a driver that runs them as one. Listeners and the tracer hear of each. */
export async function sendBatch(
  channel: Channel,
  statements: readonly Bound[],
  place: Place,
  cancellation: Cancellation | undefined,
): Promise<DriverResult[]> {
  const { runtime, connection } = channel;
  const starts = statements.map(({ plan, params }) => runtime.starting(plan.sql, params));
  const spans = statements.map(({ plan, params }) => runtime.tracer?.statement(place, plan, params));
  const attempt = {
    sql: [...new Set(statements.map(({ plan }) => plan.sql))].join("; "),
    params: statements.flatMap(({ params }) => params),
    tables: statements.flatMap(({ plan }) => plan.table ?? []),
    commitsItself: true,
  };
  let raws: DriverResult[];
  try {
    raws = await channel.call(() => connection.runBatch!(statements), attempt, cancellation);
  } catch (error) {
    for (const span of spans) span?.fail(error);
    throw error;
  }
  statements.forEach(({ plan, params }, i) => {
    const { rowCount } = raws[i]!;
    spans[i]?.end({ rowCount });
    runtime.finished(plan.sql, params, rowCount, starts[i]!);
  });
  return raws;
}
