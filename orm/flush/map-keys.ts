import { EntitySource } from "../classes/entity-source.ts";
import type { Context } from "../context/context.ts";
import type { Loader } from "../loading/loader.ts";
import { objectsWith, ownRows } from "../loading/related-queries.ts";
import { addIfNew, entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import type { Reference } from "../mapping/reference.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { isChanged } from "../rows/changes.ts";
import { keyIsTaken } from "../rows/members.ts";
import { connects } from "../rows/membership.ts";
import { parentOf } from "../rows/parents.ts";
import { dismiss } from "../rows/relate.ts";
import { needsLoading, relatedStates, withPendingChanges } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import { byRelationship } from "./by-relationship.ts";

export function isWritableMap({ holding, isViewOnly }: Relationship): boolean {
  return holding === "map" && !isViewOnly;
}

/** Holds each map to one member for a key, whether or not the map is loaded. */
export class MapKeys {
  readonly #context: Context;
  readonly #loader: Loader;
  /** For each relationship and owner, the members that the database has. */
  readonly #stored = new Map<Relationship, Map<State, readonly State[]>>();
  readonly #askedParent = new Set<State>();

  constructor(context: Context, loader: Loader) {
    this.#context = context;
    this.#loader = loader;
  }

  async settle(touched: readonly State[]): Promise<void> {
    const holders = touched.filter(({ deltas }) => deltas !== undefined);
    const gains = (relationship: Relationship, owner: State): boolean =>
      isWritableMap(relationship) && (owner.deltas!.get(relationship)?.added.size ?? 0) > 0;
    const due = byRelationship(holders, gains);
    for (const member of touched) {
      if (member.isNew || member.original === undefined) continue;
      for (const relationship of rekeyedIn(member)) {
        const owner = await this.#ownerOf(member, relationship.reference!);
        if (owner && connects(relationship, owner, member)) entryOf(due, relationship, () => []).push(owner);
      }
    }
    for (const [relationship, owners] of due) await this.#settleAll(relationship, [...new Set(owners)]);
  }

  async #ownerOf(member: State, reference: Reference): Promise<State | null | undefined> {
    const { parent, parentKeys } = reference;
    if (parentOf(member, reference) === undefined && parent.hasClass && addIfNew(this.#askedParent, member)) {
      const key = reference.parentValues((each) => member.values[each]);
      await this.#loader.select(objectsWith(ownRows(parent), parentKeys, [key]));
    }
    return parentOf(member, reference);
  }

  async #settleAll(relationship: Relationship, owners: readonly State[]): Promise<void> {
    const stored = entryOf(this.#stored, relationship, () => new Map());
    const unasked = owners.filter((owner) => needsLoading(owner, relationship) && !stored.has(owner));
    if (unasked.length > 0) {
      const { found } = await this.#loader.fetch(relationship, unasked, EntitySource.of(relationship.target));
      // A member's key may be in the table of a subclass.
      await this.#loader.finish();
      for (const owner of unasked) stored.set(owner, found.get(owner) ?? NONE);
    }
    for (const owner of owners) {
      const members = needsLoading(owner, relationship)
        ? withPendingChanges(owner, relationship, stored.get(owner)!)
        : relatedStates(owner, relationship)!;
      keepLatest(
        owner,
        relationship,
        members.filter(({ workspace }) => workspace === this.#context.workspace),
      );
    }
  }
}

/** The maps over a member's own foreign keys in which it has been given another key. */
function rekeyedIn(member: State): Relationship[] {
  return member.mapper.hierarchy.references
    .flatMap(({ toChildren }) => toChildren)
    .filter((each) => isWritableMap(each) && member.mapper.isA(each.target) && isChanged(member, each.keyBy!));
}

/** Of members that share a key, the one that came last stays. One that was there already cannot take another's. */
function keepLatest(owner: State, relationship: Relationship, members: readonly State[]): void {
  const byKey = groupBy(members, (member) => member.currentValue(relationship.keyBy!));
  byKey.delete(undefined);
  const added = owner.deltas?.get(relationship)?.added;
  for (const alike of byKey.values()) {
    const latest = alike.findLast((member) => added?.has(member) === true);
    if (alike.length > 1 && latest === undefined && alike.some((member) => isChanged(member, relationship.keyBy!)))
      throw keyIsTaken(relationship);
    const leaving = latest === undefined ? NONE : alike.filter((member) => member !== latest);
    const shown = owner.related?.[relationship.slot];
    // A member that a window has left out is never made to leave.
    if (shown?.origin?.isWindow === true && leaving.some(({ object }) => !shown.objects.includes(object)))
      throw keyIsTaken(relationship);
    for (const member of leaving) dismiss(owner, relationship, member);
  }
}
