// For drivers that keep to themselves what the server says of the transaction after each statement.
import type { Send } from "./statements.ts";

const KNOWN: readonly (readonly [RegExp, boolean])[] = [
  [/^(BEGIN( [A-Z ]+)?|ROLLBACK TO SAVEPOINT \w+)$/, true],
  [/^(COMMIT|ROLLBACK)$/, false],
];

const CONTROL = /\b(begin|start|commit|end|rollback|abort|prepare)\b/i;

export function mayBegin(sql: string): boolean {
  return /\b(begin|start)\b/i.test(sql);
}

/** Only in the first statement of a transaction are the two times the same. */
async function ask(send: Send): Promise<boolean> {
  try {
    return (await send("SELECT pg_catalog.now() <> pg_catalog.statement_timestamp()", [])).rows[0]![0] === true;
  } catch {
    // It is aborted, or else the connection is not to be trusted.
    return true;
  }
}

/** Whether a transaction is open after SQL text. `commands` are the tags of its statements, unless it failed. */
export async function isOpenAfter(
  sql: string,
  commands: readonly string[] | undefined,
  wasOpen: boolean,
  send: Send,
): Promise<boolean> {
  if (!CONTROL.test(commands?.join(" ") ?? sql)) return wasOpen;
  const known = commands && KNOWN.find(([pattern]) => pattern.test(sql));
  return known === undefined ? await ask(send) : known[1];
}
