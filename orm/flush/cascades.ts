import { ForeignKeyViolationError, UsageError } from "../../lib/errors.ts";
import { EntitySource } from "../classes/entity-source.ts";
import type { Context } from "../context/context.ts";
import type { Loader } from "../loading/loader.ts";
import { addIfNew, entryOf, NONE } from "../mapping/grouping.ts";
import { keysOn } from "../mapping/join-template.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { acts } from "../mapping/routes.ts";
import { isChanged, isSoftDeleted, needsUpdate } from "../rows/changes.ts";
import { chosenParent, followParent, hasOtherParent, setParent } from "../rows/parents.ts";
import { installRelated, needsLoading, withPendingChanges } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import { byRelationship } from "./by-relationship.ts";
import { Orphans } from "./orphans.ts";
import { endsToEmpty } from "./pairs.ts";
import type { StoredOwners } from "./stored-owners.ts";

/** Who goes in a flush. Deciding it changes no object, so a listener that calls a delete off calls off all that followed from it. */
export interface Verdict {
  readonly deleted: ReadonlySet<State>;
  /** Those among them whose rows the database deletes by itself. */
  readonly leftToDatabase: ReadonlySet<State>;
  /** Those that are deleted softly instead, and so keep their rows. */
  readonly softened: ReadonlySet<State>;
  /** The children that outlive their parent. */
  readonly outliving: readonly (readonly [owner: State, relationship: Relationship, child: State])[];
}

function isWritableDown({ direction, isViewOnly }: Relationship): boolean {
  return direction === "toChildren" && !isViewOnly;
}

export function isCascading(relationship: Relationship): boolean {
  return relationship.cascade.delete === true || isCascadedByDatabase(relationship);
}

function isCascadedByDatabase({ cascade, reference }: Relationship): boolean {
  return cascade.delete === "database" && reference?.constraint?.onDelete === "cascade";
}

/** Whether the session takes the key from the children that outlive an owner. Of two relationships, the wider one does. */
function releases(relationship: Relationship): boolean {
  const { cascade, reference, isPlain, owner } = relationship;
  if (!isWritableDown(relationship) || cascade.delete !== false || reference!.constraint?.onDelete === "cascade")
    return false;
  const isWider = (other: Relationship): boolean =>
    other.isPlain && !other.isViewOnly && owner.isA(other.owner) && relationship.target.isA(other.target);
  return isPlain || !reference!.toChildren.some(isWider);
}

/** Whether deleting an object of the class takes more than the database's own cascade does. */
function needsSession(mapper: Mapper, seen = new Set<Mapper>()): boolean {
  if (seen.has(mapper)) return false;
  seen.add(mapper);
  const isOwnWork = (relationship: Relationship): boolean =>
    relationship.cascade.delete === true ||
    releases(relationship) ||
    (isCascadedByDatabase(relationship) && needsSession(relationship.target, seen));
  return mapper
    .family()
    .some(
      (each) =>
        each.layout.parts.length > 1 ||
        relationshipsOf(each).some(isOwnWork) ||
        endsToEmpty(each).some(({ constraint }) => constraint?.onDelete !== "cascade"),
    );
}

/** Whether a change that is yet to be written may take the member out of a relationship with further conditions. */
function mayNoLongerBelong(owner: State, relationship: Relationship, member: State): boolean {
  if (relationship.isPlain || owner.deltas?.get(relationship)?.added.has(member) === true) return false;
  const own = relationship.reference?.keys.map(({ key }) => key) ?? [];
  const used = keysOn([relationship.on, relationship.through?.on], "~target");
  return used.some((key) => !own.includes(key) && isChanged(member, key));
}

/** Decides cascades from the graph as it stands: the database's rows, with the program's pending changes on top. */
export class Cascades {
  readonly #workspace: Workspace;
  readonly #loader: Loader;
  readonly #orphans: Orphans;
  readonly #stored = new Map<Relationship, Map<State, readonly State[]>>();

  constructor(context: Context, loader: Loader, owners: StoredOwners) {
    this.#workspace = context.workspace;
    this.#loader = loader;
    this.#orphans = new Orphans(context, loader, owners);
  }

  async decide(touched: readonly State[]): Promise<Verdict> {
    const { doomed, purged, spared } = this.#workspace;
    const orphans = touched.length === 0 ? NONE : await this.#orphans.find(touched);
    const keepsRow = (state: State): boolean =>
      state.mapper.layout.softDelete !== undefined && !state.isNew && !purged.has(state);
    const first = [...doomed, ...orphans.filter((state) => !spared!.has(state))];
    const [deleted, softened] = [new Set(first.filter((state) => !keepsRow(state))), new Set(first.filter(keepsRow))];
    const leftToDatabase = new Set<State>();
    const outliving: Verdict["outliving"][number][] = [];
    const unsure: Verdict["outliving"][number][] = [];

    for (let level = [...deleted]; level.length > 0;) {
      const next: State[] = [];
      const reach = (owner: State, relationship: Relationship, member: State, isLeft: boolean): void => {
        if (!isLeft) leftToDatabase.delete(member);
        if (member.workspace !== this.#workspace || member.status === "deleted" || deleted.has(member)) return;
        if (spared!.has(member))
          return void (isWritableDown(relationship) && outliving.push([owner, relationship, member]));
        if (mayNoLongerBelong(owner, relationship, member)) return void unsure.push([owner, relationship, member]);
        // A row cannot stay if the one that its key points to goes.
        if (keepsRow(member) && (owner.isNew || relationship.direction !== "toChildren"))
          return void softened.add(member);
        if (isLeft) leftToDatabase.add(member);
        deleted.add(member);
        next.push(member);
      };
      for (const [relationship, owners] of byRelationship(level, isCascading)) {
        const isOwn = relationship.cascade.delete === true || needsSession(relationship.target);
        for (const [owner, members] of isOwn
          ? await this.membersOf(relationship, owners)
          : inMemory(relationship, owners)) {
          for (const member of members) {
            // The database finds a child by the key that it has there. A change to one is written first, as it would be unloaded.
            const isLeft = !isOwn && !member.isNew && !hasOtherParent(member, relationship.reference!);
            if (!isLeft || !needsUpdate(member) || spared!.has(member)) reach(owner, relationship, member, isLeft);
          }
        }
      }
      level = next;
    }

    for (const [, relationship, member] of unsure)
      if (!deleted.has(member) && relationship.reference?.constraint?.onDelete !== "cascade")
        throw tooSoon(relationship, member);
    const losesChildren = (relationship: Relationship, owner: State): boolean =>
      releases(relationship) || (owner.isNew && isWritableDown(relationship));
    for (const [relationship, owners] of byRelationship(deleted, losesChildren)) {
      for (const [owner, members] of await this.membersOf(relationship, owners))
        for (const member of members)
          if (member.workspace === this.#workspace) outliving.push([owner, relationship, member]);
    }
    if (softened.size > 0) await this.#spread(softened, deleted);
    const outlives = ([owner, , child]: (typeof outliving)[number]): boolean =>
      !deleted.has(child) && !(owner.isNew && softened.has(child));
    return { deleted, leftToDatabase, softened, outliving: outliving.filter(outlives) };
  }

  /** A soft delete reaches only those that can be deleted softly. The others keep their rows, as their owner does. */
  async #spread(softened: Set<State>, deleted: ReadonlySet<State>): Promise<void> {
    for (const state of deleted) softened.delete(state);
    const reaches = (relationship: Relationship): boolean =>
      isCascading(relationship) && relationship.target.layout.softDelete !== undefined;
    for (let level = [...softened].filter((state) => !isSoftDeleted(state)); level.length > 0;) {
      const next: State[] = [];
      for (const [relationship, owners] of byRelationship(level, reaches)) {
        for (const [owner, members] of await this.membersOf(relationship, owners)) {
          for (const member of members) {
            const isDue = member.workspace === this.#workspace && member.status !== "deleted" && !isSoftDeleted(member);
            if (!isDue || deleted.has(member) || this.#workspace.spared!.has(member)) continue;
            if (mayNoLongerBelong(owner, relationship, member)) throw tooSoon(relationship, member);
            if (addIfNew(softened, member)) next.push(member);
          }
        }
      }
      level = next;
    }
  }

  /**
   * The members of each owner, those that a filter hides too. What is loaded may be older than another writer's change,
   * so the database is asked even then.
   */
  async membersOf(relationship: Relationship, owners: readonly State[]): Promise<[State, readonly State[]][]> {
    const { direction, reference, target, holding } = relationship;
    const stored = entryOf(this.#stored, relationship, () => new Map());
    const chosen = (owner: State): State | null | undefined =>
      direction === "toParent" ? chosenParent(owner, reference!) : undefined;
    const unasked = owners.filter(
      (owner) => !stored.has(owner) && chosen(owner) === undefined && (!owner.isNew || direction === "toParent"),
    );
    if (unasked.length > 0) {
      const { found } = await this.#loader.fetch(
        relationship,
        unasked,
        EntitySource.of(target).with({ isFiltered: false }),
      );
      for (const owner of unasked) {
        stored.set(owner, found.get(owner) ?? NONE);
        // A deleted object can no longer load anything, so it is given what has been read anyway.
        if (!target.mayHide && holding !== "query" && needsLoading(owner, relationship))
          installRelated(owner, relationship, stored.get(owner)!, { origin: undefined });
      }
    }
    return owners.map((owner) => {
      const parent = chosen(owner);
      if (parent !== undefined) return [owner, parent?.mapper.isA(target) === true ? [parent] : NONE];
      return [owner, withPendingChanges(owner, relationship, stored.get(owner) ?? NONE)];
    });
  }

  /** Gives the children of a parent whose key has changed the new one, where the database will not. */
  async followKeys(touched: readonly State[], { deleted }: Verdict): Promise<void> {
    const isLeftBehind = (relationship: Relationship, owner: State): boolean =>
      isWritableDown(relationship) &&
      !acts(relationship.reference!.constraint?.onUpdate) &&
      relationship.reference!.parentKeys.some(({ key }) => isChanged(owner, key));
    const changed = touched.filter((state) => !state.isNew && state.original !== undefined && !deleted.has(state));
    for (const [relationship, owners] of byRelationship(changed, isLeftBehind)) {
      for (const [owner, children] of await this.membersOf(relationship, owners)) {
        for (const child of children.filter((each) => !deleted.has(each)))
          followParent(child, relationship.reference!, owner);
      }
    }
  }
}

function inMemory(relationship: Relationship, owners: readonly State[]): [State, readonly State[]][] {
  return owners.map((owner) => [
    owner,
    withPendingChanges(owner, relationship, owner.related?.[relationship.slot]?.states() ?? NONE),
  ]);
}

function tooSoon({ label }: Relationship, member: State): UsageError {
  return new UsageError(
    `Deleting the owner of ${label} would cascade to ${member.mapper.anObject} whose pending change may take it out of there; ` +
      "flush() that change before the delete",
  );
}

/** Takes the key from a child that outlives its parent. */
export function release(owner: State, { reference, label }: Relationship, child: State): void {
  if (reference!.nullableKeys.length === 0) {
    throw new ForeignKeyViolationError(
      `Cannot delete ${owner.mapper.anObject} while ${label} has members, whose key cannot be null. Delete or move them, or declare cascade: { delete: true }.`,
      { constraint: reference!.constraint?.name },
    );
  }
  if (chosenParent(child, reference!) === null) return;
  child.setKnownParent(reference!, owner);
  setParent(child, reference!, null, "flush");
}
