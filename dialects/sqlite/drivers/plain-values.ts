// For drivers whose values are those of JSON, more or less: libSQL and D1.
import type { DriverRequest } from "../../../lib/engine/driver.ts";
import { tokenize } from "../../../lib/sql/script-syntax.ts";
import { narrowInteger } from "../codecs.ts";
import { travelsQuoted, unquoted } from "../large-integers.ts";
import { sqliteSyntax } from "../syntax.ts";
import { toHex } from "../../../lib/compiler/codec.ts";

export interface PlainStatement {
  readonly sql: string;
  readonly args: unknown[];
}

function castOf(value: unknown): string | undefined {
  if (typeof value === "bigint") return "INTEGER";
  return value === Infinity || value === -Infinity ? "REAL" : undefined;
}

function plain(value: unknown): unknown {
  return castOf(value) === undefined ? value : String(value).replace("Infinity", "9e999");
}

/** The plus takes away the affinity that a cast has and a bound value has not. */
function casting(sql: string, type: string | undefined): string {
  return type === undefined ? sql : `(+CAST(${sql} AS ${type}))`;
}

/** Reads a value out of the JSON array that is the first parameter. */
function unpacking(value: unknown, position: number): string {
  const item = `(?1 ->> ${position})`;
  if (value instanceof Uint8Array) return `unhex${item}`;
  return casting(item, typeof value === "number" ? "REAL" : castOf(value));
}

/** Sends a bigint or an infinity as text, with a cast. More than `most` values all go in one JSON array. */
export function withPlainValues(sql: string, params: unknown[], most = Infinity): PlainStatement {
  const isPacked = params.length > most;
  if (!isPacked && !params.some(castOf)) return { sql, args: params };
  const marks = params.map((value, i) => (isPacked ? unpacking(value, i) : casting("?", castOf(value))));
  let position = 0;
  const pieces = tokenize(sql, sqliteSyntax).map(({ text }) => (text === "?" ? (marks[position++] ?? text) : text));
  const args = params.map((value) => (isPacked && value instanceof Uint8Array ? toHex(value) : plain(value)));
  return { sql: pieces.join(""), args: isPacked ? [JSON.stringify(args)] : args };
}

/** Reads in place what `QuotingCompiler` has had quoted. */
export function unquoteRows(rows: unknown[][], { resultTypes = [] }: DriverRequest): unknown[][] {
  resultTypes.forEach((type, i) => {
    if (travelsQuoted(type)) for (const row of rows) row[i] = narrowInteger(unquoted(row[i]));
  });
  return rows;
}
