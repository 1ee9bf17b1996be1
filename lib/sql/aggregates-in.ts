import type { AggregateNode } from "../schema/nodes.ts";

/** The aggregates and window functions of expressions, outside any subquery. */
export function aggregatesIn(item: unknown): AggregateNode[] {
  if (typeof item !== "object" || item === null) return [];
  if (Array.isArray(item)) return item.flatMap(aggregatesIn);
  const { kind } = item as { kind?: string };
  if (kind === "aggregate") return [item as AggregateNode];
  return kind === undefined || kind === "select" || kind === "compound" ? [] : aggregatesIn(Object.values(item));
}
