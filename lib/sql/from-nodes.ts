import type { FromNode, JoinNode, NamedFromNode } from "../schema/nodes.ts";

/** The tables, subqueries and CTEs in a FROM clause, in order. */
export function namedSources(from: readonly FromNode[], joins: readonly JoinNode[] = []): NamedFromNode[] {
  return [...from, ...joins.map((join) => join.source)].flatMap((node) =>
    node.kind === "joined" ? namedSources([node.first], node.joins) : [node],
  );
}

/** The names of the sources that no outer join makes optional. */
export function requiredSources(from: readonly FromNode[], joins: readonly JoinNode[] = []): string[] {
  let names = from.flatMap((node) => (node.kind === "joined" ? requiredSources([node.first], node.joins) : node.name));
  for (const { join, source } of joins) {
    if (join === "right" || join === "full") names = [];
    if (join !== "left" && join !== "full") names.push(...requiredSources([source]));
  }
  return names;
}

/** Whether the source sees those before it. */
export function isLateral(node: FromNode): boolean {
  return node.kind === "function" || (node.kind === "derived" && node.lateral);
}
