import type { SelectNode } from "../../lib/for-orm/sql.ts";
import type { EntitySource } from "../classes/entity-source.ts";
import { groupBy, NONE } from "../mapping/grouping.ts";
import { looseKey } from "../mapping/keys.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { hasMoved } from "../rows/parents.ts";
import { findState, type State, type Values } from "../rows/state.ts";
import { byJoin, byValues, type RelatedQuery } from "./related-queries.ts";

export interface Fetched {
  readonly found: Map<State, State[]>;
  /** The statement that found them. */
  readonly query: SelectNode | undefined;
}

/** Runs a query whose rows have objects. */
type Run = (query: SelectNode) => Promise<readonly unknown[]>;

/** Adds the members of each row to its owners'. Returns whether every row had an owner. */
async function gather(run: Run, related: RelatedQuery, found: Fetched["found"]): Promise<boolean> {
  let allMatched = true;
  for (const row of (await run(related.query)) as Values[]) {
    const owners = related.owners.get(related.ownerKey(row));
    const member = findState(row.member);
    allMatched &&= owners !== undefined;
    for (const owner of owners ?? NONE) {
      const members = found.get(owner);
      if (members === undefined) found.set(owner, member === undefined ? [] : [member]);
      else if (member !== undefined) members.push(member);
    }
  }
  return allMatched;
}

/** The owners whose keys differ, though a collation may take them to be equal and so give them the same members. */
function spelledAlike({ owners }: RelatedQuery): State[] {
  const spelled = [...owners].filter(([key]) => typeof key === "string");
  const groups = groupBy(spelled, ([key]) => looseKey((key as string).split(/\d+:/)));
  return [...groups.values()]
    .filter(({ length }) => length > 1)
    .flatMap((group) => group.flatMap(([, states]) => states));
}

/**
 * The owners in groups that are sure to have the same members, so that one can ask for each group. Text is left out:
 * where a collation comes in, each owner's own row is asked.
 */
export function alikeOwners(
  { direction, lookup, reference }: Relationship,
  owners: readonly State[],
): (readonly State[])[] {
  const key = direction === "toParent" && lookup?.ownerKeys.length === 1 ? lookup.ownerKeys[0]!.key : undefined;
  if (key === undefined) return owners.map((owner) => [owner]);
  return [
    ...groupBy(owners, (owner) =>
      typeof owner.values[key] === "number" && reference!.isInUse(owner.values) ? owner.values[key] : owner,
    ).values(),
  ];
}

/** The objects that the database relates to each of the owners. `origin` is the query that gave those, if it is to be repeated. */
export async function fetchRelated(
  run: Run,
  relationship: Relationship,
  owners: readonly State[],
  target: EntitySource,
  origin?: SelectNode,
): Promise<Fetched> {
  const { reference, direction, lookup } = relationship;
  const found = new Map<State, State[]>();
  let query: SelectNode | undefined;
  // The owner's row does not have a key that is yet to be flushed.
  const isInRow = (owner: State): boolean =>
    !owner.isNew && (direction !== "toParent" || lookup === undefined || !hasMoved(owner, reference!));
  const viaOwners = async (some: readonly State[], chosenBy?: SelectNode): Promise<void> => {
    const byClass = groupBy(some.filter(isInRow), ({ mapper }) =>
      mapper.identityRoot.isA(relationship.owner) ? mapper.identityRoot : relationship.owner,
    );
    for (const [mapper, group] of byClass) {
      const related = byJoin(relationship, mapper, group, target, chosenBy);
      for (const owner of group) found.delete(owner);
      await gather(run, related, found);
      query ??= related.query;
    }
  };

  if (origin !== undefined) await viaOwners(owners, origin);
  // Run again, a query with a limit and no full order may give other owners. Those that it missed are named by key.
  const rest = found.size === 0 ? owners : owners.filter((owner) => !found.has(owner));
  if (lookup === undefined) await viaOwners(rest);
  else {
    const related = byValues(relationship, rest, target);
    const allMatched = related.owners.size === 0 || (await gather(run, related, found));
    query ??= related.query;
    // The database takes keys to be equal that JavaScript does not, as a collation that ignores case does.
    const mayMatch = (owner: State): boolean =>
      direction === "toParent" &&
      !found.has(owner) &&
      reference!.isInUse(owner.values) &&
      reference!.keys.some(({ key }) => typeof owner.values[key] === "string");
    const doubtful = allMatched ? [...new Set([...rest.filter(mayMatch), ...spelledAlike(related)])] : rest;
    await viaOwners(doubtful);
    // One that has no row with its key yet is asked for alone, so that whatever comes is its own.
    for (const owner of doubtful.filter((each) => direction === "toParent" && !isInRow(each) && mayMatch(each))) {
      const alone = byValues(relationship, [owner], target);
      if (!allMatched || related.owners.size > 1)
        await gather(run, { ...alone, ownerKey: () => [...alone.owners.keys()][0] }, found);
    }
  }
  return { found, query };
}
