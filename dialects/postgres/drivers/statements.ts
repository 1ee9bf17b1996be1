// What each driver for PostgreSQL does in SQL, beside running the engine's statements.
import type { DriverResult } from "../../../lib/compiler/plan.ts";
import type { DriverCursor, DriverRequest } from "../../../lib/engine/driver.ts";
import { UsageError } from "../../../lib/errors.ts";
import { isCode, tokenize } from "../../../lib/sql/script-syntax.ts";
import { postgresSyntax } from "../syntax.ts";
import { nextId } from "../../../lib/copies.ts";

export type Send = (sql: string, params: unknown[]) => Promise<DriverResult>;

const LONG_VALUE = 2000;

/** A named statement may get one plan for all values, which takes every list to be short and does not hash it. */
export function isWorthNaming({ kind }: DriverRequest, params: readonly unknown[]): boolean {
  if (kind === "text" && params.length === 0) return false;
  return kind === "insert" || !params.some((value) => typeof value === "string" && value.length > LONG_VALUE);
}

/** There is no stream for such a COPY to read or write: one would wait for ever, and the other lose its rows. */
export function refuseCopyStream({ kind, sql }: DriverRequest): void {
  if (kind !== "text" || !/\bstd(in|out)\b/i.test(sql)) return;
  const words = tokenize(sql, postgresSyntax)
    .filter(isCode)
    .map(({ kind, text }) => (kind === "quoted" ? "''" : text));
  if (!/(^|; )COPY [^;]*(FROM STDIN|TO STDOUT)( |$)/i.test(words.join(" "))) return;
  throw new UsageError("COPY FROM STDIN and COPY TO STDOUT cannot run as SQL text; use insert() or stream()");
}

/** A cursor in SQL, unlike a suspended portal of the protocol, leaves the connection free between reads. */
export async function declareCursor(
  send: Send,
  sql: string,
  params: unknown[],
  inTransaction: boolean,
): Promise<DriverCursor> {
  const name = `aludel_cursor_${nextId()}`;
  await send(`DECLARE ${name} NO SCROLL CURSOR ${inTransaction ? "" : "WITH HOLD "}FOR ${sql}`, params);
  return {
    read: (count) => send(`FETCH FORWARD ${Math.min(count, 2 ** 31 - 1)} FROM ${name}`, []),
    async close() {
      try {
        await send(`CLOSE ${name}`, []);
      } catch (error) {
        // In an aborted transaction, the cursor goes with the rollback.
        if ((error as { code?: string }).code !== "25P02") throw error;
      }
    },
  };
}

/**
 * With `extra_float_digits` below 1 the server rounds each double that it sends, so it is raised. Says whether it had
 * to be. `processId` is what the login was told; a pooler makes one up, and would not keep the setting.
 */
export async function keepFloatDigits(send: Send, processId: () => number | undefined): Promise<boolean> {
  const { rows } = await send(
    "SELECT pg_catalog.current_setting('extra_float_digits'), pg_catalog.pg_backend_pid()",
    [],
  );
  const [digits, actual] = rows[0]!;
  if (Number(digits) >= 1) return false;
  if ((processId() ?? actual) !== actual) {
    throw new UsageError(
      "The server rounds doubles, and a pooler keeps that from being changed here. Run: ALTER ROLE ... SET extra_float_digits = 1",
    );
  }
  await send("SET extra_float_digits = 3", []);
  return true;
}
