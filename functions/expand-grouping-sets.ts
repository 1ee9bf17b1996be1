// For a database without GROUPING SETS: a query for each set, joined by UNION ALL, and the rest of the query over that.
// MySQL's own ROLLUP gives no total of no rows, and MariaDB's cannot be sorted or told from a key that is null.

import { UsageError } from "../lib/errors.ts";
import type { ColumnNode, ExprNode, Projection, QueryNode, SelectNode } from "../lib/schema/nodes.ts";
import { INTEGER, SqlType, WIDE_INTEGER } from "../lib/schema/sql-type.ts";
import { ColumnInfo } from "../lib/schema/table-info.ts";
import { aggregateNode } from "../lib/sql/aggregates.ts";
import { namedSources } from "../lib/sql/from-nodes.ts";
import { derivedColumn, isWrittenAlike } from "../lib/sql/query-columns.ts";
import { selectNode } from "../lib/sql/select.ts";
import { compoundNode } from "../lib/sql/set-operations.ts";
import { flatProjection } from "../lib/sql/source.ts";
import { isNodeLike, substitute } from "../lib/sql/substitute.ts";

const NAME = "grouped";

/** Where the node is in the list, to which it is added if it is new. */
export function positionIn(list: ExprNode[], node: ExprNode): number {
  const found = list.findIndex((each) => isWrittenAlike(each, node));
  return found < 0 ? list.push(node) - 1 : found;
}

function whole(number: number): ExprNode {
  return { kind: "raw", strings: [String(number)], parts: [], type: INTEGER };
}

export function expand(query: SelectNode): SelectNode {
  const keys: ExprNode[] = [];
  let sets: number[][] = [[]];
  for (const item of query.groupBy) {
    const own = item.kind === "groupingSets" ? item.sets.map((set) => set.map((i) => item.keys[i]!)) : [[item]];
    sets = sets.flatMap((set) => own.map((more) => [...set, ...more.map((key) => positionIn(keys, key))]));
  }
  // A branch with no keys needs an aggregate to be one row.
  const aggregates: ExprNode[] = [aggregateNode("count", [], WIDE_INTEGER)];
  const column = (name: string, type: SqlType): ColumnNode =>
    derivedColumn(NAME, { name, label: name, type, nullable: true });
  const sources = namedSources(query.from, query.joins).map(({ name }) => name);

  function keyFor(node: ColumnNode): ExprNode | undefined {
    if (!sources.includes(node.source)) return undefined;
    if (!keys.some((key) => isWrittenAlike(key, node))) {
      const isGrouped = (part: ColumnInfo): boolean =>
        query.groupBy.some((key) => isWrittenAlike(key, part.nodeIn(node.source)));
      if (node.info?.table.primaryKey?.columns.every(isGrouped) !== true)
        throw new UsageError(`${node.label} must be in GROUP BY or inside an aggregate`);
      for (const set of sets) set.push(keys.length);
    }
    return column(`k${positionIn(keys, node)}`, node.type);
  }

  function outside(item: unknown): unknown {
    if (Array.isArray(item)) return item.map(outside);
    if (!isNodeLike(item)) return item;
    const node = item as unknown as ExprNode | QueryNode;
    if (node.kind === "select" || node.kind === "compound" || node.kind === "text" || node.kind === "column")
      return substitute(node, keyFor);
    const isFlag = node.kind === "call" && node.name === "grouping" && node.spell !== undefined;
    const position = keys.findIndex((key) => isWrittenAlike(key, isFlag ? node.args[0] : node));
    if (position >= 0) return column(`${isFlag ? "g" : "k"}${position}`, node.type);
    if (node.kind === "aggregate" && node.window === undefined)
      return column(`a${positionIn(aggregates, node)}`, node.type);
    return Object.fromEntries(Object.entries(item).map(([field, value]) => [field, outside(value)]));
  }

  const { projection, having, orderBy, distinctOn } = query;
  const rest = outside({ columns: projection.columns, where: having, orderBy, distinctOn }) as Pick<
    SelectNode,
    "where" | "orderBy" | "distinctOn"
  > &
    Pick<Projection, "columns">;
  const branches = sets.map((set): SelectNode => {
    const columns = [
      ...keys.flatMap((key, i): [string, ExprNode][] => [
        [`k${i}`, set.includes(i) ? key : { kind: "constant", constant: null, type: key.type }],
        [`g${i}`, whole(Number(!set.includes(i)))],
      ]),
      ...aggregates.map((node, i): [string, ExprNode] => [`a${i}`, node]),
    ];
    const own = flatProjection(
      columns.map(([name]) => name),
      columns.map(([, node]) => node),
    );
    return {
      ...selectNode(own, query.from),
      joins: query.joins,
      where: query.where,
      groupBy: keys.filter((_, i) => set.includes(i)),
    };
  });
  const rows = branches.length === 1 ? branches[0]! : compoundNode("UNION ALL", branches);
  const { columns, ...clauses } = rest;
  if (query.lock !== undefined) throw new UsageError("A grouped or distinct query has no rows of a table to lock");
  return {
    ...query,
    ...clauses,
    projection: { ...projection, columns, key: undefined },
    from: [{ kind: "derived", name: NAME, query: rows, lateral: false }],
    joins: [],
    groupBy: [],
    having: [],
  };
}
