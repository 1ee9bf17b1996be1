// What a driver must know of SQL text. Most of them run only its first statement, and say nothing of the rest.
import { statementsIn, type TextStatement } from "../../../lib/sql/script-syntax.ts";
import { sqliteSyntax } from "../syntax.ts";

/** The statements of a script for SQLite, without the semicolons that end them. Comments alone give none. */
export function splitSqlite(script: string): string[] {
  return Array.from(statementsIn(script, sqliteSyntax), ({ sql }) => sql);
}

/** The text's statement, or `undefined` if it has several or none, in which case it cannot have values. */
export function onlyStatement(text: string, params: readonly unknown[]): TextStatement | undefined {
  const [first, second] = statementsIn(text, sqliteSyntax);
  if (first !== undefined && second === undefined) return first;
  if (params.length === 0) return undefined;
  throw new RangeError("SQL text that has values must be exactly one statement");
}

const WRITES = ["INSERT", "UPDATE", "DELETE", "REPLACE"];

/** Whether SQLite counts the statement's rows. After any other, its count is still that of the last such one. */
export function changesRows({ tokens }: TextStatement): boolean {
  if (tokens[0] !== "WITH") return WRITES.includes(tokens[0]!);
  return tokens.some((token, i) => WRITES.includes(token) && tokens[i - 1] === ")");
}
