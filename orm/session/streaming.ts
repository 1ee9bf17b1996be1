import { setImmediate as nextTask } from "node:timers/promises";
import type { RunOptions } from "../../lib/for-orm/runtime.ts";
import { StatementBuilder, statementOf } from "../../lib/for-orm/sql.ts";
import type { Context } from "../context/context.ts";
import { joinRelated } from "../loading/joined.ts";
import { Loader } from "../loading/loader.ts";
import type { Reading } from "../loading/reading.ts";
import { findState } from "../rows/state.ts";
import type { UnitOfWork } from "./unit-of-work.ts";

/** The rows of a query in batches, each with all that its objects are to have. The session is free between them. */
export async function* streamRows(
  context: Context,
  work: UnitOfWork,
  statement: unknown,
  options: RunOptions | undefined,
  size: number,
  cursors: Set<WeakRef<AsyncGenerator<unknown[]>>>,
): AsyncGenerator<unknown[]> {
  const { database, workspace } = context;
  const node = statementOf(statement, "stream()");
  const joined = node.kind === "select" ? joinRelated(node, false) : undefined;
  let reading: Reading;
  const reader: Pick<Reading, "read" | "join"> = {
    read: (...args) => reading.read(...args),
    join: (...args) => reading.join(...args),
  };
  const cursor = database.batches(
    joined ? new StatementBuilder(joined.query) : statement,
    { ...options, context: reader },
    size,
  );
  // Every batch shows the database as it was when the first was read.
  const mayLag = database.readsReplicas;
  let asOf: number | undefined;
  const nextBatch = async (): Promise<unknown[] | undefined> => {
    workspace.unheard.check();
    const loader = new Loader(context, options, "stream");
    reading = loader.newReading(node, (asOf ??= workspace.tick()), mayLag);
    const next = await cursor.next();
    if (next.done === true) return undefined;
    const rows = await loader.adopt(reading, joined?.collapse?.(next.value) ?? next.value);
    await loader.finish();
    return reading.isBehind ? rows.filter(isThere) : rows;
  };
  const open = new WeakRef(cursor);
  cursors.add(open);
  try {
    for (let rows; (rows = await work.use(nextBatch)) !== undefined;) {
      if (rows.length > 0) yield rows;
      // A weak reference keeps its object until the end of the current task, which a synchronous driver never reaches.
      await nextTask();
    }
  } finally {
    cursors.delete(open);
    await cursor.return(undefined);
  }
}

/** Whether a row is anything but an object that has been deleted since the stream began. */
export function isThere(row: unknown): boolean {
  return findState(row)?.status !== "deleted";
}
