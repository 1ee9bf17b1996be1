import type { ColumnNode, ExprNode, FromNode, RawNode, SelectNode } from "../schema/nodes.ts";
import { namedSources } from "./from-nodes.ts";
import { MAX_DEPTH, tooDeep } from "./limits.ts";

/** Fields that hold values or shapes, in which no column can be. */
const OPAQUE = new Set(["value", "cells", "shape"]);

export const SOURCE_KINDS = new Set(["table", "derived", "cte", "function", "joined"]);

export function isNodeLike(item: unknown): item is Record<string, unknown> {
  return typeof item === "object" && item !== null && Object.getPrototypeOf(item) === Object.prototype;
}

/** The names that a node brings into scope for what is inside it. */
function namesBoundBy(item: object): string[] {
  const node = item as SelectNode | RawNode;
  if (node.kind === "select") return namedSources(node.from, node.joins).map(({ name }) => name);
  if (node.kind !== "raw") return [];
  return namedSources(node.parts.filter(({ kind }) => SOURCE_KINDS.has(kind)) as FromNode[]).map(({ name }) => name);
}

/**
 * Replaces the columns that an expression takes from the statement around it. Those of a subquery's own tables stay.
 * `replace` is also told the names that are taken at that place; what it leaves alone is shared, not copied.
 */
export function substitute<Node extends object>(
  node: Node,
  replace: (column: ColumnNode, bound: readonly string[]) => ExprNode | undefined,
): Node {
  function visit(item: unknown, bound: readonly string[], depth: number): unknown {
    if (depth > 4 * MAX_DEPTH) throw tooDeep();
    if (Array.isArray(item)) {
      const items = item.map((element) => visit(element, bound, depth + 1));
      return items.every((element, i) => element === item[i]) ? item : items;
    }
    if (!isNodeLike(item) || item.kind === "cte") return item;
    if (item.kind === "column") {
      const column = item as unknown as ColumnNode;
      return bound.includes(column.source) ? column : (replace(column, bound) ?? column);
    }
    const inner = [...bound, ...namesBoundBy(item)];
    let copy = item;
    for (const [field, value] of Object.entries(item)) {
      const visited =
        OPAQUE.has(field) || (item.kind === "function" && field === "columns") ? value : visit(value, inner, depth + 1);
      if (visited !== value) copy = { ...copy, [field]: visited };
    }
    // A projection's key stands for the columns that it had.
    return copy !== item && "shape" in copy ? { ...copy, key: undefined } : copy;
  }
  return visit(node, [], 0) as Node;
}

/** The columns that an expression takes from the statement around it. */
export function freeColumns(node: object): ColumnNode[] {
  const columns: ColumnNode[] = [];
  substitute(node, (column) => void columns.push(column));
  return columns;
}
