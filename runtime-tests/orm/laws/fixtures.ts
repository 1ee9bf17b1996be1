import { insert, integer } from "aludel";

export const key = () => integer().primaryKey();

/** A column that points to the `id` of `parent`. */
export const pointsTo = (parent, actions?) => integer().references(() => parent.c.id, actions);

/** Creates the tables until the end of the test, and commits the rows that follow each. */
export async function given(t, ...contents) {
  await t.create(...contents.map(([table]) => table));
  for (const [table, ...rows] of contents) if (rows.length > 0) await t.db.execute(insert(table).values(rows));
}

/** What `read` gives in a session that is then closed. */
export async function detached(t, read) {
  const session = t.session();
  const result = await read(session);
  await session.close();
  return result;
}
