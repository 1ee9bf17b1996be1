import type { Transactional } from "../engine/api.ts";
import { ConnectionLostError, DatabaseError, TimeoutError } from "../errors.ts";
import { sql } from "../sql/raw.ts";

/** The rows of a catalogue query, as the driver gives them. */
export async function rowsOf<Row>(db: Transactional, query: string): Promise<Row[]> {
  return (await db.all(sql.unsafe(query))) as Row[];
}

/** Returns a function that gives the rows of a key, in their order. */
export function groupBy<Row, Key>(rows: readonly Row[], keyOf: (row: Row) => Key): (key: Key) => Row[] {
  const groups = new Map<Key, Row[]>();
  for (const row of rows) {
    const key = keyOf(row);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(row);
  }
  return (key) => groups.get(key) ?? [];
}

/** The result, or the error if the database refused the statement. Any other failure is thrown. */
export async function attempt<T>(work: Promise<T>): Promise<T | DatabaseError> {
  try {
    return await work;
  } catch (error) {
    if (!(error instanceof DatabaseError) || error instanceof ConnectionLostError || error instanceof TimeoutError)
      throw error;
    return error;
  }
}

/** Does `work` on all the items at once. Where the database refuses, halves them until it finds those to blame. */
export async function inBulk<Item, Result>(
  items: readonly Item[],
  work: (items: readonly Item[]) => Promise<Result[]>,
  refused: (item: Item, error: DatabaseError) => Result[],
): Promise<Result[]> {
  if (items.length === 0) return [];
  const results = await attempt(work(items));
  if (!(results instanceof DatabaseError)) return results;
  if (items.length === 1) return refused(items[0]!, results);
  const half = items.length >> 1;
  return [...(await inBulk(items.slice(0, half), work, refused)), ...(await inBulk(items.slice(half), work, refused))];
}

/**
 * Compares pairs of SQL by what `rewrite` makes of each text: the database's own spelling of it.
 * A text that the database refuses equals nothing.
 */
export async function sameWhenRewritten(
  pairs: readonly (readonly [string, string])[],
  rewrite: (texts: readonly string[]) => Promise<string[]>,
): Promise<boolean[]> {
  const texts = [...new Set(pairs.flat())];
  const rewritten = await inBulk<string, string | undefined>(texts, rewrite, () => [undefined]);
  const byText = new Map(texts.map((text, i) => [text, rewritten[i]]));
  return pairs.map(([a, b]) => byText.get(a) !== undefined && byText.get(a) === byText.get(b));
}
