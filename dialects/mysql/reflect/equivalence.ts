import { toHex } from "../../../lib/compiler/codec.ts";
import type { TableDescription } from "../../../lib/ddl/description.ts";
import type { Transactional } from "../../../lib/engine/api.ts";
import { rowsOf, sameWhenRewritten } from "../../../lib/reflect/catalog-rows.ts";
import type { ExpressionPair } from "../../../lib/reflect/catalog.ts";
import { isSameNumber, literalText } from "../../../lib/reflect/literal.ts";
import { canonicalSql } from "../../../lib/reflect/sql-tokens.ts";
import { parseTime, parseTimestamp } from "../../../lib/schema/temporal-text.ts";
import { identifyServer } from "./read.ts";
import { asCatalogued, SYNTAX } from "./types.ts";

/** A query as the server prints it, which it does in a note after EXPLAIN. */
async function printed(db: Transactional, query: string, isMariadb: boolean): Promise<string> {
  // MariaDB prints a CTE that nothing uses without optimising it, so that the tables' rows play no part.
  const explain = isMariadb
    ? `EXPLAIN EXTENDED WITH unused AS (${query}) SELECT 1`
    : `EXPLAIN FORMAT=TRADITIONAL ${query}`;
  const notes = await db.transaction(async (tx) => {
    await rowsOf(tx, explain);
    return rowsOf<{ Code: unknown; Message: string }>(tx, "SHOW WARNINGS");
  });
  const note = notes.find(({ Code }) => Number(Code) === 1003)?.Message ?? query;
  return asCatalogued(note.replace(/\b_(utf8(mb[34])?|latin1)(?=')/g, ""));
}

async function samePrinted(db: Transactional, pairs: readonly (readonly [string, string])[]): Promise<boolean[]> {
  const { isMariadb } = await identifyServer(db);
  return sameWhenRewritten(pairs, async (queries) => {
    const notes = [];
    for (const query of queries) notes.push(canonicalSql(await printed(db, query, isMariadb), SYNTAX));
    return notes;
  });
}

/** The catalogue shows the bytes of a literal as text, with a question mark for each that is not. */
function bytesOf(sql: string): { hex: string; isExact: boolean } | undefined {
  const hex = /^\(?(?:x'([\da-f]*)'|0x([\da-f]+))\)?$/i.exec(sql);
  if (hex !== null) return { hex: (hex[1] ?? hex[2]!).toLowerCase(), isExact: true };
  const bits = /^b'([01]+)'$/i.exec(sql)?.[1];
  if (bits !== undefined) return { hex: BigInt(`0b${bits}`).toString(16), isExact: true };
  const text = literalText(sql, SYNTAX);
  return text === undefined ? undefined : { hex: toHex(new TextEncoder().encode(text)), isExact: !text.includes("?") };
}

function isSameBytes(found: string, wanted: string, type: string): boolean | undefined {
  const [a, b] = [bytesOf(found), bytesOf(wanted)];
  if (a === undefined || b === undefined) return undefined;
  const trimmed = (hex: string): string =>
    /^bit/i.test(type) ? hex.replace(/^0+/, "") : /^binary/i.test(type) ? hex.replace(/(00)+$/, "") : hex;
  const blurred = (hex: string): string => hex.replace(/../g, (byte) => (byte >= "80" ? "3f" : byte));
  return a.isExact ? trimmed(a.hex) === trimmed(b.hex) : blurred(trimmed(a.hex)) === blurred(trimmed(b.hex));
}

/** The server keeps a literal default as a value of the column's type. Undefined unless both are literals. */
function isSameValue({ found, wanted, type }: ExpressionPair): boolean | undefined {
  if (type === undefined) return undefined;
  if (/^(\w*(blob|binary)|bit\((?!1\)))/i.test(type)) return isSameBytes(found, wanted, type);
  const [a, b] = [literalText(found, SYNTAX), literalText(wanted, SYNTAX)];
  if (a === undefined || b === undefined) return undefined;
  if (asCatalogued(a) === asCatalogued(b)) return true;
  if (/^(float|double)/i.test(type)) return Number(a) === Number(b);
  if (/^(\w*int|decimal|year)/i.test(type)) return isSameNumber(a, b);
  const parse = /^time\b/i.test(type) ? parseTime : /^(date|timestamp)/i.test(type) ? parseTimestamp : undefined;
  return parse?.(a) !== undefined && JSON.stringify(parse(a)) === JSON.stringify(parse(b));
}

export async function sameExpressions(
  db: Transactional,
  table: TableDescription,
  pairs: readonly ExpressionPair[],
): Promise<boolean[]> {
  const writer = db.dialect.createCompiler(true);
  // Made-up rows need no rights to the table. With two of them, MySQL cannot put a column's value in its place.
  const row = `SELECT ${table.columns.map(({ name }) => `NULL AS ${writer.identifier(name)}`).join(", ")}`;
  const query = (sql: string): string =>
    `SELECT (${sql}) AS e FROM (${row} UNION ALL ${row}) AS ${writer.identifier(table.name)}`;

  const answers = pairs.map(isSameValue);
  const open = pairs.filter((_, i) => answers[i] === undefined);
  const asked =
    open.length === 0
      ? []
      : await samePrinted(
          db,
          open.map(({ found, wanted }) => [query(found), query(wanted)]),
        );
  return answers.map((answer) => answer ?? asked.shift()!);
}

export async function sameQuery(db: Transactional, found: string, wanted: string): Promise<boolean> {
  return (await samePrinted(db, [[found, wanted]]))[0]!;
}
