import type { Context } from "../context/context.ts";
import type { Loader } from "../loading/loader.ts";
import { objectsWith, ownRows } from "../loading/related-queries.ts";
import { entryOf, NONE } from "../mapping/grouping.ts";
import { exactKey } from "../mapping/keys.ts";
import type { Reference } from "../mapping/reference.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { chosenParent, hasMoved, hasOtherParent, parentOf } from "../rows/parents.ts";
import type { State } from "../rows/state.ts";
import type { StoredOwners } from "./stored-owners.ts";

/** Finds the objects that a relationship with `orphans` has let go of, and that nothing else has taken. */
export class Orphans {
  readonly #context: Context;
  readonly #loader: Loader;
  readonly #owners: StoredOwners;
  readonly #askedParent = new Set<State>();

  constructor(context: Context, loader: Loader, owners: StoredOwners) {
    this.#owners = owners;
    this.#context = context;
    this.#loader = loader;
  }

  async find(touched: readonly State[]): Promise<State[]> {
    const found: State[] = [];
    const unsure = new Map<Relationship, Set<State>>();
    const shared = new Map<Relationship, Set<State>>();
    const note = (lists: typeof unsure, relationship: Relationship, state: State): void =>
      void entryOf(lists, relationship, () => new Set()).add(state);

    for (const state of touched) {
      if (state.parents?.includes(null) === true) {
        for (const relationship of lostBy(state)) {
          if (wasSurelyIn(state, relationship)) found.push(state);
          else if (!state.isNew) note(unsure, relationship, state);
        }
      }
      for (const relationship of state.rare?.left ?? NONE)
        if (relationship.direction !== "toChildren") note(shared, relationship, state);
      for (const relationship of relationshipsOf(state.mapper)) {
        if (!relationship.cascade.orphans || relationship.direction === "toChildren") continue;
        for (const member of await this.#letGoOf(state, relationship)) note(shared, relationship, member);
      }
    }
    for (const [relationship, members] of unsure) {
      const owners = await this.#owners.of(relationship, [...members]);
      for (const member of members) if (owners.get(member)!.length > 0) found.push(member);
    }
    for (const [relationship, members] of shared)
      found.push(...(await this.#ownerless(relationship, [...members], touched)));
    return found;
  }

  /** The targets that an owner's own to-one or many-to-many no longer has. */
  async #letGoOf(owner: State, { reference, end, target }: Relationship): Promise<State[]> {
    if (end !== undefined)
      return [...(owner.pairings?.get(end) ?? NONE)].flatMap(([member, { isPaired }]) => (isPaired ? [] : member));
    const stored = reference!.parentValues((key) => owner.storedValue(key));
    if (owner.isNew || !hasMoved(owner, reference!) || exactKey(stored) === undefined) return [];
    if (!this.#askedParent.has(owner) && owner.moves?.[reference!.slot]?.from === undefined) {
      this.#askedParent.add(owner);
      await this.#loader.select(objectsWith(ownRows(target), reference!.parentKeys, [stored]));
    }
    const from = owner.moves?.[reference!.slot]?.from;
    return from ? [from] : this.#context.workspace.identityMap.find(target.identityRoot, reference!.parentKeys, stored);
  }

  /** Those of the targets that have had an owner, and have none in the graph as it stands: in memory or in the database. */
  async #ownerless(relationship: Relationship, members: readonly State[], touched: readonly State[]): Promise<State[]> {
    const { workspace } = this.#context;
    const { reference, end, owner: mapper } = relationship;
    const own = members.filter((member) => member.workspace === workspace && member.mapper.isA(relationship.target));
    const stored = await this.#owners.of(
      relationship,
      own.filter(({ isNew }) => !isNew),
    );
    const owners = touched.filter((state) => state.mapper.isA(mapper));
    const taken = new Set(
      owners.flatMap((owner) => {
        if (end === undefined) return hasMoved(owner, reference!) ? (parentOf(owner, reference!) ?? []) : [];
        return [...(owner.pairings?.get(end) ?? NONE)].flatMap(([member, { isPaired }]) => (isPaired ? member : []));
      }),
    );
    return own.filter((member) => {
      const pairs = stored.get(member) ?? NONE;
      return (
        !taken.has(member) &&
        (member.isNew || pairs.length > 0) &&
        !pairs.some((pair) => this.#owners.stillHas(relationship, member, pair))
      );
    });
  }
}

/** The relationships with `orphans` over each key along which the program has left the child with no parent. */
function lostBy(child: State): Relationship[] {
  return child.mapper.hierarchy.references.flatMap((reference) => {
    const isLost = chosenParent(child, reference) === null && child.moves![reference.slot]!.by !== "flush";
    if (!isLost || (!child.isNew && !hasOtherParent(child, reference))) return [];
    if (reference.tag === undefined ? isSideEffect(child, reference) : reference.isForOther(child.values)) return [];
    return reference.toChildren.filter(({ cascade, target }) => cascade.orphans && child.mapper.isA(target));
  });
}

/** Whether the key was cleared through another class's relationship, and no object of this one had the child. */
function isSideEffect({ mapper, moves }: State, { slot, keys }: Reference): boolean {
  if (moves![slot]!.by !== "key" || moves![slot]!.from) return false;
  const sharesKey = (other: Reference): boolean => other.keys.some(({ key }) => keys.some((own) => own.key === key));
  return mapper.hierarchy.references.some(
    (other) => moves![other.slot] !== undefined && moves![other.slot]!.by !== "key" && sharesKey(other),
  );
}

/** Whether memory can tell that a child which has lost its parent was a member. */
function wasSurelyIn(child: State, relationship: Relationship): boolean {
  const { isPlain, owner, reference } = relationship;
  if (child.rare?.left?.has(relationship) === true) return true;
  return isPlain && (owner.parent === undefined || child.moves![reference!.slot]!.from?.mapper.isA(owner) === true);
}
