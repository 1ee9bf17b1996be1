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

/** Only outside a transaction is a savepoint refused with this code. After any other error, one may be open. */
async function ask(send: Send): Promise<boolean> {
  try {
    await send("SAVEPOINT aludel_probe; RELEASE aludel_probe", []);
    return true;
  } catch (error) {
    return (error as { code?: string }).code !== "25P01";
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
