// What databases refuse of a query's structure. The types refuse most of it too, but not all that they cannot see.

import type { Feature } from "../../types/features.ts";
import { UsageError } from "../errors.ts";
import type { CompoundNode, CteDefinition, LockNode, NamedFromNode, QueryNode, SelectNode } from "../schema/nodes.ts";
import { aggregatesIn } from "../sql/aggregates-in.ts";
import { namedSources, requiredSources } from "../sql/from-nodes.ts";
import { isNodeLike } from "../sql/substitute.ts";

function isSummary({ groupBy, having, projection, orderBy }: SelectNode): boolean {
  return groupBy.length + having.length + aggregatesIn([projection.columns, orderBy]).length > 0;
}

/** How often the nodes name the recursive CTE that they are in. */
function countSelf(item: unknown, name: string): number {
  if (Array.isArray(item)) return item.reduce<number>((count, each) => count + countSelf(each, name), 0);
  if (!isNodeLike(item) || item.kind === "column" || item.kind === "value") return 0;
  return item.kind === "cte" && item.definition === undefined
    ? Number(item.cteName === name)
    : countSelf(Object.values(item), name);
}

function needsOfPart(query: QueryNode, name: string): Feature[] {
  if (query.kind === "text" || countSelf(query, name) === 0) return [];
  if (query.kind === "compound")
    return ["recursiveLimits", ...query.queries.flatMap((each) => needsOfPart(each, name))];
  const refuse = (what: string): never => {
    throw new UsageError(`The step of the recursive CTE '${name}' ${what}`);
  };
  const [source, ...others] = namedSources(query.from, query.joins).filter((each) => countSelf(each, name) > 0);
  if (source === undefined || others.length > 0 || countSelf(query, name) > countSelf(source, name))
    refuse("must name the CTE once, in its FROM");
  if (!requiredSources(query.from, query.joins).includes(source!.name))
    refuse("cannot have the CTE on the optional side of an outer join");
  const calls = aggregatesIn([query.projection.columns, query.having, query.orderBy]);
  if (calls.some(({ window }) => window === undefined))
    refuse("cannot have aggregates; summarize the CTE's rows instead");
  const needs: (Feature | false)[] = [
    isSummary(query) && "recursiveGroups",
    query.distinct && "recursiveDistinct",
    (query.orderBy.length > 0 || query.limit !== undefined || query.offset !== undefined || source!.kind !== "cte") &&
      "recursiveLimits",
    ...(source!.kind === "derived" ? needsOfPart(source!.query, name) : []),
  ];
  return needs.filter((need) => need !== false);
}

/** The features that the step of a recursive CTE needs. Throws if no database would take it. */
export function needsOfStep({ name, query }: CteDefinition): Feature[] {
  return needsOfPart((query as CompoundNode).queries.at(-1)!, name);
}

/** Whether a lock on the source would reach rows that are not those of a table. */
function isComputed(source: NamedFromNode): boolean {
  const query =
    source.kind === "derived" ? source.query : source.kind === "table" ? source.table.view?.query : undefined;
  if (query?.kind !== "select") return query?.kind === "compound";
  const sources = namedSources(query.from, query.joins);
  const hasOptional = requiredSources(query.from, query.joins).length < sources.length;
  return hasOptional || query.distinct || query.distinctOn.length > 0 || isSummary(query) || sources.some(isComputed);
}

/** The features that a row lock needs for the sources that it reaches. */
export function needsOfLock({ from, joins }: SelectNode, { of }: LockNode): Feature[] {
  const locked = namedSources(from, joins).filter(({ name }) => of.length === 0 || of.includes(name));
  const required = requiredSources(from, joins);
  const unlockable = of.length === 0 ? undefined : locked.find(({ kind }) => kind === "cte" || kind === "function");
  if (unlockable !== undefined)
    throw new UsageError(`'${unlockable.name}' has no rows of a table to lock; take it out of 'of'`);
  return [
    ...(locked.every(({ name }) => required.includes(name)) ? [] : (["lockOptional"] as const)),
    ...(locked.some(isComputed) ? (["lockComputed"] as const) : []),
  ];
}

/** Both lists are compiled expressions. */
export function checkDistinctOn(keys: readonly string[], order: readonly string[]): void {
  const end = order.findIndex((key) => !keys.includes(key));
  if (end >= 0 && !keys.every((key) => order.slice(0, end).includes(key))) {
    throw new UsageError("orderBy() must start with the keys of distinctOn()");
  }
}
