import { BOOLEAN } from "../../lib/for-orm/schema.ts";
import { flatProjection, operation, selectNode } from "../../lib/for-orm/sql.ts";
import type { Context } from "../context/context.ts";
import { among, ownRows, primaryKeyIn, storedKey } from "../loading/related-queries.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { groupBy } from "../mapping/grouping.ts";
import { identifyAll } from "../mapping/keys.ts";
import { learnWritten } from "../rows/learning.ts";
import type { State } from "../rows/state.ts";

function unreadNullable(state: State): ColumnAttribute[] {
  return state.lazyAttributes.filter(
    ({ key, column, isReadOnly }) => !isReadOnly && column?.nullable === true && state.currentValue(key) === undefined,
  );
}

/**
 * A deleted object may be added again, which takes all of its values. Deferred ones can be too large to read in case it
 * is, so only those that are null are learned, and the others must then be assigned.
 */
export async function learnNulls({ database, workspace }: Context, deleted: readonly State[]): Promise<void> {
  const lacking = deleted.filter((state) => unreadNullable(state).length > 0);
  for (const [mapper, states] of groupBy(lacking, (state) => state.mapper)) {
    const source = ownRows(mapper);
    const key = primaryKeyIn(source);
    const attributes = [...new Set(states.flatMap(unreadNullable))];
    const columns = [...key, ...attributes.map((each) => operation("isNull", [source.column(each.key)], BOOLEAN))];
    const projection = flatProjection(
      columns.map((_, i) => String(i)),
      columns,
    );
    const query = { ...selectNode(projection, [source.info.from]), where: [among(key, states.map(storedKey))] };
    for (const row of await database.read(database.latest(query))) {
      const identity = identifyAll(mapper.layout.primaryKey, (i) => row[i]);
      const state = workspace.identityMap.get(mapper, identity);
      if (state === undefined) continue;
      workspace.journal.remember(state);
      for (const attribute of unreadNullable(state))
        if (row[key.length + attributes.indexOf(attribute)] === true) learnWritten(state, attribute, null);
    }
  }
}
