// For drivers whose values are those of JSON, more or less: libSQL and D1.
import type { DriverRequest } from "../../../lib/engine/driver.ts";
import { tokenize } from "../../../lib/sql/script-syntax.ts";
import { narrowInteger } from "../codecs.ts";
import { travelsQuoted, unquoted } from "../large-integers.ts";
import { sqliteSyntax } from "../syntax.ts";

export interface PlainStatement {
  readonly sql: string;
  readonly args: unknown[];
}

function castOf(value: unknown): string | undefined {
  if (typeof value === "bigint") return "INTEGER";
  return value === Infinity || value === -Infinity ? "REAL" : undefined;
}

/** Sends a bigint or an infinity as text, with a cast. The plus takes away the affinity that a cast has and a value has not. */
export function withPlainValues(sql: string, params: unknown[]): PlainStatement {
  const casts = params.map(castOf);
  if (casts.every((cast) => cast === undefined)) return { sql, args: params };
  let position = 0;
  const pieces = tokenize(sql, sqliteSyntax).map(({ text }) => {
    const cast = text === "?" ? casts[position++] : undefined;
    return cast === undefined ? text : `(+CAST(? AS ${cast}))`;
  });
  const args = params.map((value, i) => (casts[i] === undefined ? value : String(value).replace("Infinity", "9e999")));
  return { sql: pieces.join(""), args };
}

/** Reads in place what `QuotingCompiler` has had quoted. */
export function unquoteRows(rows: unknown[][], { resultTypes = [] }: DriverRequest): unknown[][] {
  resultTypes.forEach((type, i) => {
    if (travelsQuoted(type)) for (const row of rows) row[i] = narrowInteger(unquoted(row[i]));
  });
  return rows;
}
