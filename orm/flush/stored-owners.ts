import { flatProjection, selectNode, type SelectNode } from "../../lib/for-orm/sql.ts";
import { joinAlong } from "../classes/relationship-join.ts";
import type { Context } from "../context/context.ts";
import { among, ownRows, primaryKeyIn, storedKey } from "../loading/related-queries.ts";
import { entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import { identifyAll } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { chosenParent, hasMoved } from "../rows/parents.ts";
import { secondOwner } from "../rows/relate.ts";
import { isChildOf } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import { byRelationship } from "./by-relationship.ts";

/** An owner that the database has for a member, by its key in an identity map. */
export interface StoredPair {
  readonly ownerRoot: Mapper;
  readonly owner: unknown;
  readonly key: readonly unknown[];
}

/** Who owns a member according to the database, asked once in a flush. */
export class StoredOwners {
  readonly #context: Context;
  readonly #stored = new Map<Relationship, Map<State, StoredPair[]>>();

  constructor(context: Context) {
    this.#context = context;
  }

  /** Asks the database, whatever any filter says. No object is made, since the owner's class may never have been used. */
  async of(relationship: Relationship, members: readonly State[]): Promise<Map<State, StoredPair[]>> {
    const { database } = this.#context;
    const known = entryOf(this.#stored, relationship, () => new Map());
    const unasked = members.filter((member) => !known.has(member));
    const { owner } = relationship;
    const classes = owner.isUnion ? owner.family().filter(({ options }) => options.abstract !== true) : [owner];
    for (const member of unasked) known.set(member, []);
    for (const [mapper, group] of groupBy(unasked, (member) => member.mapper)) {
      const byIdentity = new Map(group.map((member) => [member.identity, member]));
      for (const ownerClass of classes) {
        const [source, target] = [ownRows(ownerClass, "owner"), ownRows(mapper)];
        const { from, on } = joinAlong(relationship, (key) => source.column(key), target, "owner");
        const [ownerKey, memberKey] = [primaryKeyIn(source), primaryKeyIn(target)];
        const columns = [...ownerKey, ...memberKey];
        const query: SelectNode = {
          ...selectNode(
            flatProjection(
              columns.map((_, i) => String(i)),
              columns,
            ),
            [source.info.from],
          ),
          joins: [{ join: "inner", source: from, on }],
          where: [among(memberKey, group.map(storedKey))],
        };
        for (const row of await database.read(database.latest(query))) {
          const member = byIdentity.get(identifyAll(mapper.layout.primaryKey, (i) => row[ownerKey.length + i]));
          const pair = {
            ownerRoot: ownerClass.identityRoot,
            key: ownerKey.map((_, i) => row[i]),
            owner: identifyAll(ownerClass.layout.primaryKey, (i) => row[i]),
          };
          if (member !== undefined) known.get(member)!.push(pair);
        }
      }
    }
    return known;
  }

  /** The owner's object, if the session has it. */
  objectOf({ ownerRoot, owner }: StoredPair): State | undefined {
    return this.#context.workspace.identityMap.get(ownerRoot, owner);
  }

  /** Whether the program has left the member with this owner. */
  stillHas({ reference, end }: Relationship, member: State, pair: StoredPair): boolean {
    const owner = this.objectOf(pair);
    if (owner === undefined) return true;
    if (end !== undefined) return owner.pairings?.get(end)?.get(member)?.isPaired !== false;
    return !hasMoved(owner, reference!) || isChildOf(owner, reference!, member);
  }

  /** Refuses to give a second owner to a member that may have one only, though the first was never loaded. */
  async checkSingle(touched: readonly State[], deleted: ReadonlySet<State>): Promise<void> {
    const isGiven = (relationship: Relationship, owner: State): boolean =>
      relationship.isSingleParent && !deleted.has(owner) && takenBy(owner, relationship).length > 0;
    for (const [relationship, owners] of byRelationship(touched, isGiven)) {
      const taken = owners.flatMap((owner) => takenBy(owner, relationship).map((member) => [owner, member] as const));
      const stored = await this.of(relationship, [...new Set(taken.map(([, member]) => member))]);
      for (const [owner, member] of taken) {
        const isRival = (pair: StoredPair): boolean => {
          const other = this.objectOf(pair);
          return other !== owner && !deleted.has(other!) && this.stillHas(relationship, member, pair);
        };
        if (stored.get(member)!.some(isRival)) throw secondOwner(relationship, member);
      }
    }
  }
}

/** The members with a row that the owner has been given through this relationship. */
function takenBy(owner: State, relationship: Relationship): State[] {
  const { direction, reference, end } = relationship;
  const members =
    direction === "through"
      ? [...(owner.pairings?.get(end!) ?? NONE)].flatMap(([member, { isPaired, by }]) =>
          isPaired && by === relationship ? member : [],
        )
      : [
          direction === "toParent" && owner.moves?.[reference!.slot]?.by === relationship
            ? chosenParent(owner, reference!)
            : undefined,
        ];
  return members.filter((member): member is State => member?.status === "persistent");
}
