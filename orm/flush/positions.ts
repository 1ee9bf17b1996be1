import { UsageError } from "../../lib/errors.ts";
import { nodeOf } from "../../lib/for-orm/sql.ts";
import { EntitySource } from "../classes/entity-source.ts";
import type { Loader } from "../loading/loader.ts";
import { entryOf, NONE } from "../mapping/grouping.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { isChanged } from "../rows/changes.ts";
import { isRearranged, showOrder } from "../rows/order.ts";
import { hasOtherParent } from "../rows/parents.ts";
import { withPendingChanges } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import { changeValue } from "../rows/values.ts";

/** What the flush has made of a member's position, and what the program had assigned to it. */
interface Numbered {
  readonly given: number;
  readonly wished: number | undefined;
}

/** Gives the members of collections that have a position their indexes: all of them, whichever are loaded or hidden. */
export class Positions {
  readonly #loader: Loader;
  readonly #stored = new Map<Relationship, Map<State, readonly State[]>>();
  readonly #numbered = new Map<Relationship, Map<State, Numbered>>();

  constructor(loader: Loader) {
    this.#loader = loader;
  }

  /** Reads the members that the database has for these owners, and for those whose order alone has changed. */
  async load(changed: ReadonlyMap<Relationship, ReadonlySet<State>>, touched: readonly State[]): Promise<void> {
    const due = new Map(
      [...changed].filter(([{ position }]) => position !== undefined).map(([each, owners]) => [each, new Set(owners)]),
    );
    for (const owner of touched)
      for (const [relationship, delta] of owner.deltas ?? NONE)
        if (isRearranged(delta)) entryOf(due, relationship, () => new Set()).add(owner);
    for (const [relationship, owners] of due) {
      const stored = entryOf(this.#stored, relationship, () => new Map());
      const unasked = [...owners].filter((owner) => !stored.has(owner));
      const source = EntitySource.of(relationship.target).with({ isFiltered: false });
      const withRows = unasked.filter(({ isNew }) => !isNew);
      const found =
        withRows.length === 0 ? undefined : (await this.#loader.fetch(relationship, withRows, source)).found;
      for (const owner of unasked) stored.set(owner, found?.get(owner) ?? NONE);
    }
    await this.#loader.finish();
  }

  number(deleted: ReadonlySet<State>): void {
    for (const [relationship, owners] of this.#stored) {
      for (const [owner, stored] of owners) {
        if (deleted.has(owner) || owner.status === "deleted" || owner.workspace === undefined) continue;
        const stays = (member: State): boolean =>
          member.workspace === owner.workspace && member.status !== "deleted" && !deleted.has(member);
        this.#numberAll(owner, relationship, withPendingChanges(owner, relationship, stored).filter(stays));
      }
    }
  }

  /** The index that the program has assigned to a member. A new one that was put into the array goes where it is there. */
  #wishOf(member: State, relationship: Relationship): number | undefined {
    const [key, known] = [relationship.position!, this.#numbered.get(relationship)?.get(member)];
    const value = member.currentValue(key);
    if (known !== undefined && known.given === value) return known.wished;
    if (nodeOf(value) !== undefined)
      throw new UsageError(
        `${member.mapper.name}.${key} is the position in ${relationship.label}, so it takes a number and not an SQL expression`,
      );
    const move = member.moves?.[relationship.reference!.slot];
    const isRestated = hasOtherParent(member, relationship.reference!) && member.original?.has(key) === true;
    const isAssigned = member.isNew
      ? move?.by !== relationship
      : isChanged(member, key) || (isRestated && move?.by !== relationship);
    return isAssigned && typeof value === "number" ? value : undefined;
  }

  #numberAll(owner: State, relationship: Relationship, members: readonly State[]): void {
    const wishes = new Map(members.map((member) => [member, this.#wishOf(member, relationship)]));
    const order = members.filter((member) => wishes.get(member) === undefined);
    const placed = members
      .filter((member) => wishes.get(member) !== undefined)
      .sort((a, b) => wishes.get(a)! - wishes.get(b)!);
    let earliest = 0;
    for (const member of placed) {
      const index = Math.max(earliest, wishes.get(member)!);
      order.splice(index, 0, member);
      earliest = index + 1;
    }
    const numbered = entryOf(this.#numbered, relationship, () => new Map());
    order.forEach((member, given) => {
      numbered.set(member, { given, wished: wishes.get(member) });
      if (member.currentValue(relationship.position!) !== given)
        changeValue(member, member.mapper.attribute(relationship.position!), given);
    });
    showOrder(owner, relationship, order);
  }
}
