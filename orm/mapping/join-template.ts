import type { SqlType, TableInfo } from "../../lib/for-orm/schema.ts";
import { derivedColumn, freeColumns, substitute, type ColumnNode, type ExprNode } from "../../lib/for-orm/sql.ts";
import type { Mapper } from "./mapper.ts";
import { wholeColumn } from "./reflected-tables.ts";

// A relationship keeps its conditions as templates, whose columns name a side and an attribute instead of a table.
// Each use fills in the sides, so the same relationship serves aliases, subclasses and self-joins.

export type Side = "~owner" | "~through" | "~target";

export function sideColumn(side: Side, key: string, type: SqlType): ColumnNode {
  return derivedColumn(side, { name: key, label: key, type, nullable: true });
}

/** Turns the columns of the class's own tables into those of a side. */
export function toSide<Node extends object>(node: Node, mapper: Mapper, side: Side): Node {
  return substitute(node, ({ info, source, type }) => {
    const key =
      info !== undefined && source === info.table.qualifiedName
        ? mapper.layout.keyByColumn.get(wholeColumn(info))
        : undefined;
    return key === undefined ? undefined : sideColumn(side, key, type);
  });
}

/** Turns the columns of the table between into those of its side. */
export function toThrough<Node extends object>(node: Node, table: TableInfo | undefined): Node {
  return substitute(node, ({ info, type }) =>
    info !== undefined && wholeColumn(info).table === table ? sideColumn("~through", info.key, type) : undefined,
  );
}

/** For each side, the expression of an attribute (or, for the table between, of a column). */
export type Sides = Partial<Record<Side, (key: string) => ExprNode>>;

export function fill<Node extends object>(template: Node, sides: Sides): Node {
  return substitute(template, ({ source, name }) => sides[source as Side]?.(name));
}

/** The attributes of one side that the template uses. */
export function keysOn(template: object, side: Side): string[] {
  return [...new Set(freeColumns(template).flatMap(({ source, name }) => (source === side ? name : [])))];
}
