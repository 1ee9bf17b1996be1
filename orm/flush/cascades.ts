import { ForeignKeyViolationError } from "../../lib/errors.ts";
import { installRelated, withPendingChanges } from "../loading/install.ts";
import { needsLoading, type Loader } from "../loading/loader.ts";
import { among, groupBy, ownRows } from "../loading/related-queries.ts";
import { selectNode } from "../../lib/sql/select.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import { EntitySource } from "../mapping/entity-source.ts";
import { convertKey } from "../mapping/link.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { adoptByKeys, dissociate, hasMoved, parentOf, setParent } from "../objects/relate.ts";
import { relatedStates } from "../objects/related.ts";
import { stateOf, type State } from "../objects/state.ts";
import type { Workspace } from "../session/workspace.ts";

type Pair = readonly [owner: State, relationship: Relationship];

function byRelationship(pairs: readonly Pair[]): [Relationship, State[]][] {
  return [...groupBy(pairs, ([, relationship]) => relationship)].map(([relationship, group]) => [
    relationship,
    group.map(([owner]) => owner),
  ]);
}

function pairsOf(states: Iterable<State>, test: (relationship: Relationship, state: State) => boolean): Pair[] {
  return [...states].flatMap((state) =>
    relationshipsOf(state.mapper).flatMap((relationship) =>
      test(relationship, state) ? [[state, relationship] as const] : [],
    ),
  );
}

const deletesOrphans = ({ cascade }: Relationship): boolean => cascade.orphans;

/** Whether the object has lost a parent, or has changed and holds others that must not be left alone. */
function mayLeaveOrphans({ original, deltas, parents, mapper }: State): boolean {
  if (original === undefined && deltas === undefined) return false;
  return parents?.includes(null) === true || relationshipsOf(mapper).some(deletesOrphans);
}

/** Works out what follows from the changes before any is written: who left a collection, and who goes with a deleted object. */
export class Cascades {
  /** Doomed objects whose rows the database deletes by itself. */
  readonly leftToDatabase = new Set<State>();
  readonly #workspace: Workspace;
  readonly #loader: Loader;
  readonly #followed = new Set<State>();

  constructor(workspace: Workspace, loader: Loader) {
    this.#workspace = workspace;
    this.#loader = loader;
  }

  async follow(): Promise<void> {
    const { changed, doomed } = this.#workspace;
    await this.#settleReplacements();
    await this.#doomOrphans();
    if (doomed.size > this.#followed.size) for (const state of changed.list()) adoptByKeys(state, "user");
    const all: State[][] = [];
    for (let batch; (batch = [...doomed].filter((state) => !this.#followed.has(state))).length > 0;) {
      for (const state of batch) this.#followed.add(state);
      all.push(batch);
      await this.#cascadeDeletes(batch);
    }
    await this.#releaseChildren(all.flat());
    await this.#loader.finish();
  }

  /** A relationship that was assigned while not loaded: those in the database that it no longer has must leave. */
  async #settleReplacements(): Promise<void> {
    const candidates = this.#workspace.changed.list().filter(({ deltas }) => deltas !== undefined);
    for (const [relationship, owners] of byRelationship(
      pairsOf(candidates, (each, state) => state.deltas!.get(each)?.isReplaced === true),
    )) {
      const { found } = await this.#loader.fetch(relationship, owners, EntitySource.of(relationship.target));
      for (const owner of owners) {
        owner.deltas!.get(relationship)!.isReplaced = false;
        const current = new Set(relatedStates(owner, relationship));
        for (const member of found.get(owner) ?? []) settle(owner, relationship, member, current.has(member));
      }
    }
  }

  async #doomOrphans(): Promise<void> {
    const workspace = this.#workspace;
    const shared: [State, Relationship][] = [];
    for (const state of workspace.changed.list().filter(mayLeaveOrphans)) {
      for (const [what, before] of state.original ?? []) {
        // A new object's link is among its changes only if it has had a parent.
        const isOrphan =
          typeof what !== "string" && state.parents?.[what.slot] === null && (state.isNew || before !== null);
        if (isOrphan && what.deletesOrphans) workspace.markDeleted(state);
      }
      for (const relationship of relationshipsOf(state.mapper)) {
        if (!relationship.cascade.orphans || relationship.direction === "toChildren") continue;
        const left =
          relationship.direction === "toParent"
            ? await this.#formerParent(state, relationship)
            : (state.deltas?.get(relationship)?.removed ?? []);
        for (const member of left) shared.push([member, relationship]);
      }
    }
    for (const [member, relationship] of shared) {
      const isHeld = member.holders?.some(([, through]) => through === relationship) === true;
      if (!isHeld && member.workspace === workspace) workspace.markDeleted(member);
    }
  }

  async #formerParent(state: State, { link, target }: Relationship): Promise<State[]> {
    if (state.original?.has(link!) !== true) return [];
    const before = state.original.get(link!) as State | null | undefined;
    if (before !== undefined || state.isNew) return before && before !== parentOf(state, link!) ? [before] : [];
    const source = ownRows(target);
    const values = link!.keys.map(({ key, type }, i) =>
      convertKey(state.storedValue(key), type, link!.parentKeys[i]!.type),
    );
    const where = [
      among(
        link!.parentKeys.map(({ key }) => source.column(key)),
        [values],
      ),
    ];
    const { rows } = await this.#loader.run(
      new StatementBuilder({ ...selectNode(source.info.projection, [source.info.from]), where }),
    );
    return rows.map((row) => stateOf(row)).filter((parent) => parent !== parentOf(state, link!));
  }

  /** The members of each owner, those that a default filter hides too: their keys hold the owner's row all the same. */
  async #membersOf(relationship: Relationship, owners: readonly State[]): Promise<Map<State, readonly State[]>> {
    const isHiding = relationship.target.layout.filter !== undefined;
    const unknown = owners.filter((owner) => (isHiding && !owner.isNew) || needsLoading(owner, relationship));
    const target = EntitySource.of(relationship.target).with({ isFiltered: false });
    const { found } = await this.#loader.fetch(relationship, unknown, target);
    const members = new Map(
      owners.map((owner): [State, readonly State[]] => [owner, relatedStates(owner, relationship) ?? []]),
    );
    for (const owner of unknown) {
      const stored = found.get(owner) ?? [];
      members.set(owner, withPendingChanges(owner, relationship, stored));
      if (!isHiding && relationship.holding !== "query") installRelated(owner, relationship, stored);
    }
    return members;
  }

  /** The members that are in memory, for a delete that is left to the database. */
  #knownMembers(owner: State, relationship: Relationship): State[] {
    return relatedStates(owner, relationship) ?? [...(owner.deltas?.get(relationship)?.added ?? [])];
  }

  async #cascadeDeletes(batch: readonly State[]): Promise<void> {
    const doom = (member: State): void => {
      if (member.workspace === this.#workspace) this.#workspace.markDeleted(member);
    };
    for (const [relationship, owners] of byRelationship(pairsOf(batch, ({ cascade }) => cascade.delete !== false))) {
      const { cascade, link } = relationship;
      if (cascade.delete === true) {
        for (const members of (await this.#membersOf(relationship, owners)).values()) members.forEach(doom);
      } else if (link?.constraint?.onDelete === "cascade") {
        for (const member of owners.flatMap((owner) => this.#knownMembers(owner, relationship))) {
          // The database finds a child by the key that it has there.
          if (!hasMoved(member, link) && !this.#workspace.doomed.has(member)) this.leftToDatabase.add(member);
          doom(member);
        }
      }
    }
  }

  /** The children that outlive a deleted parent lose their key. */
  async #releaseChildren(batch: readonly State[]): Promise<void> {
    const isOutlived = (relationship: Relationship): boolean => {
      const { direction, isViewOnly, cascade, link, isPlain } = relationship;
      if (
        direction !== "toChildren" ||
        isViewOnly ||
        cascade.delete === true ||
        link!.constraint?.onDelete === "cascade"
      )
        return false;
      return (
        isPlain ||
        !link!.toChildren.some((other) => other.isPlain && !other.isViewOnly && relationship.owner.isA(other.owner))
      );
    };
    for (const [relationship, owners] of byRelationship(pairsOf(batch, isOutlived))) {
      const isLeft = relationship.cascade.delete === "database";
      const members = isLeft
        ? new Map(owners.map((owner) => [owner, this.#knownMembers(owner, relationship)]))
        : await this.#membersOf(relationship, owners);
      for (const [owner, children] of members) {
        for (const child of children.filter((each) => !this.#workspace.doomed.has(each)))
          release(owner, relationship, child);
      }
    }
  }
}

function settle(owner: State, relationship: Relationship, member: State, stays: boolean): void {
  const { junction, link } = relationship;
  if (junction === undefined) {
    if (stays || hasMoved(member, link!)) return;
    member.setKnownParent(link!, owner);
    setParent(member, link!, null);
  } else if (stays) {
    const [first, second] = junction.end === 0 ? [owner, member] : [member, owner];
    first.deltas?.get(junction.junction)?.added.delete(second);
  } else {
    dissociate(owner, relationship, member);
    owner.deltaOf(relationship).removed.add(member);
  }
}

function release(owner: State, { link, label }: Relationship, child: State): void {
  if (link!.nullableKeys.length === 0) {
    throw new ForeignKeyViolationError(
      `Cannot delete ${owner.mapper.anObject} while ${label} has members, whose key cannot be null. Delete or move them, or declare cascade: { delete: true }.`,
      { constraint: link!.constraint?.name },
    );
  }
  child.setKnownParent(link!, owner);
  setParent(child, link!, null);
}
