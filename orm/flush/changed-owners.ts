import { UsageError } from "../../lib/errors.ts";
import type { Context } from "../context/context.ts";
import type { Loader } from "../loading/loader.ts";
import { objectsWith, ownRows } from "../loading/related-queries.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { addIfNew, entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import { exactKey } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Reference } from "../mapping/reference.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { isChanged } from "../rows/changes.ts";
import { chosenParent, hasOtherParent, parentOf } from "../rows/parents.ts";
import type { State } from "../rows/state.ts";
import type { Change } from "./changes.ts";
import type { StoredOwners } from "./stored-owners.ts";

export type Writes = Record<Change["kind"], State[]>;

/** An owner, by its object or else by its values in some attributes. */
interface Wanted {
  readonly relationship: Relationship;
  readonly mapper: Mapper;
  readonly attributes: readonly ColumnAttribute[];
  readonly values: readonly unknown[];
}

/** Whether the flush has more to do for the owner when its members change. */
function isTracked({ position, isCounted }: Relationship): boolean {
  return isCounted || position !== undefined;
}

/** Whether the objects of a class can be the members, or the owners, of such a relationship. */
export function concernsOwners({ hierarchy, layout }: Mapper): boolean {
  const { references, pairedBy } = hierarchy;
  return (
    references.some(({ toChildren }) => toChildren.some(isTracked)) ||
    pairedBy.some(isTracked) ||
    (layout.versioning?.counts.length ?? 0) > 0
  );
}

function isDeletedOrRestored(state: State): boolean {
  const { softDelete } = state.mapper.layout;
  return softDelete !== undefined && isChanged(state, softDelete);
}

function hasLeft(child: State, reference: Reference): boolean {
  return chosenParent(child, reference) === undefined
    ? reference.inputs.some(({ key }) => isChanged(child, key))
    : hasOtherParent(child, reference);
}

/** Finds the owners whose positions or versions follow from a flush's writes, and loads those that are not in memory. */
export class ChangedOwners {
  readonly #context: Context;
  readonly #loader: Loader;
  readonly #stored: StoredOwners;
  readonly #asked = new Set<string>();
  #found = new Map<Relationship, Set<State>>();
  #wanted: Wanted[] = [];

  constructor(context: Context, loader: Loader, stored: StoredOwners) {
    this.#context = context;
    this.#loader = loader;
    this.#stored = stored;
  }

  async find(writes: Writes, touched: readonly State[]): Promise<Map<Relationship, Set<State>>> {
    [this.#found, this.#wanted] = [new Map<Relationship, Set<State>>(), []];
    for (const kind of ["insert", "update", "delete"] as const)
      for (const child of writes[kind]) this.#ofChild(child, kind);
    await this.#ofPairs(touched);
    await this.#ofLostPairs([...writes.delete, ...writes.update.filter(isDeletedOrRestored)]);
    await this.#load();
    return this.#found;
  }

  #note(relationship: Relationship, owner: State): void {
    if (
      owner.mapper.isA(relationship.owner) &&
      owner.workspace === this.#context.workspace &&
      owner.status !== "deleted"
    )
      entryOf(this.#found, relationship, () => new Set()).add(owner);
  }

  #ofChild(child: State, kind: Change["kind"]): void {
    for (const reference of child.mapper.hierarchy.references) {
      for (const relationship of reference.toChildren) {
        if (!isTracked(relationship) || !child.mapper.isA(relationship.target)) continue;
        const isShifted = relationship.position !== undefined && isChanged(child, relationship.position);
        if (kind === "update" && !hasLeft(child, reference) && !isShifted && !isDeletedOrRestored(child)) continue;
        const want = (parent: State | null | undefined, valueOf: (key: string) => unknown): void => {
          const { parent: mapper, parentKeys: attributes } = reference;
          if (parent === undefined)
            this.#wanted.push({ relationship, mapper, attributes, values: reference.parentValues(valueOf) });
          else if (parent !== null) this.#note(relationship, parent);
        };
        if (kind !== "insert") want(undefined, (key) => child.storedValue(key));
        if (kind !== "delete") want(parentOf(child, reference), (key) => child.values[key]);
      }
    }
  }

  /** A pair that was added or taken out while nothing showed whether it was there counts only if the database says so. */
  async #ofPairs(touched: readonly State[]): Promise<void> {
    const all = touched.flatMap((owner) =>
      [...(owner.pairings ?? NONE)].flatMap(([end, members]) =>
        end.relationships
          .filter(isTracked)
          .flatMap((relationship) =>
            [...members].map(([member, pairing]) => ({ owner, relationship, member, ...pairing })),
          ),
      ),
    );
    for (const [relationship, pairs] of groupBy(all, (pair) => pair.relationship)) {
      const own = pairs.filter(({ member }) => member.mapper.isA(relationship.target));
      const unsure = own.filter(({ wasPaired }) => wasPaired === undefined).map(({ member }) => member);
      const stored = await this.#stored.of(relationship, [...new Set(unsure)]);
      for (const { owner, member, isPaired, wasPaired } of own) {
        if (isPaired !== (wasPaired ?? stored.get(member)!.some((pair) => this.#stored.objectOf(pair) === owner)))
          this.#note(relationship, owner);
      }
    }
  }

  async #ofLostPairs(members: readonly State[]): Promise<void> {
    for (const [{ hierarchy }, group] of groupBy(members, ({ mapper }) => mapper)) {
      for (const relationship of hierarchy.pairedBy.filter(
        (each) => isTracked(each) && group[0]!.mapper.isA(each.target),
      )) {
        const stored = await this.#stored.of(relationship, group);
        for (const { ownerRoot: mapper, key: values } of group.flatMap((member) => stored.get(member)!))
          this.#wanted.push({ relationship, mapper, attributes: mapper.layout.primaryKey, values });
      }
    }
  }

  async #load(): Promise<void> {
    const { identityMap } = this.#context.workspace;
    const wanted = this.#wanted.filter(({ values }) => exactKey(values) !== undefined);
    const exactly = ({ mapper, attributes, values }: Wanted): State[] =>
      identityMap.find(mapper.identityRoot, attributes, values, exactKey);
    const isDue = (each: Wanted): boolean =>
      exactly(each).length === 0 && addIfNew(this.#asked, `${each.attributes[0]!.id} ${exactKey(each.values)}`);
    for (const group of groupBy(wanted.filter(isDue), ({ attributes }) => attributes).values()) {
      const { mapper, attributes, relationship } = group[0]!;
      if (!mapper.hasClass) {
        throw new UsageError(
          `The flush must load an owner of ${relationship.label}, but nothing has named its class; give ${relationship.target.name} a relationship to it`,
        );
      }
      await this.#loader.select(
        objectsWith(
          ownRows(mapper),
          attributes,
          group.map(({ values }) => values),
        ),
      );
    }
    for (const each of wanted) {
      // A collation may have found a row whose key is spelled otherwise.
      const [owner = identityMap.find(each.mapper.identityRoot, each.attributes, each.values)[0]] = exactly(each);
      if (owner !== undefined) this.#note(each.relationship, owner);
    }
  }
}
