import { UsageError } from "../../lib/errors.ts";
import type { Context } from "../context/context.ts";
import { StaleObjectError } from "../errors.ts";
import { Loader } from "../loading/loader.ts";
import { addIfNew, NONE } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { resolveAll } from "../mapping/resolve.ts";
import { isChanged, needsUpdate } from "../rows/changes.ts";
import { doubtOwnRelated, forget } from "../rows/learning.ts";
import { isRearranged } from "../rows/order.ts";
import { hasMoved } from "../rows/parents.ts";
import type { State } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import { Assignments } from "./assignments.ts";
import { Cascades, release, type Verdict } from "./cascades.ts";
import { ChangedOwners, concernsOwners, type Writes } from "./changed-owners.ts";
import { takeChange, type Change } from "./changes.ts";
import { Keys } from "./keys.ts";
import { Pairs } from "./pairs.ts";
import { Positions } from "./positions.ts";
import { readDeletionTimes, soften } from "./soft-deletes.ts";
import { StoredOwners } from "./stored-owners.ts";

export const EVENTS = { insert: "Insert", update: "Update", delete: "Delete" } as const;
export const KINDS = ["update", "insert", "delete"] as const;

/** All that a flush is to write, taken from the objects. */
export interface Plan {
  readonly writes: Writes;
  readonly changes: readonly Change[];
  readonly pairs: Pairs;
  /** The objects that the program itself has deleted. */
  readonly doomed: ReadonlySet<State>;
  /** Those whose delete has become an update. */
  readonly softened: readonly State[];
  readonly keys: Keys;
  /** The classes that the session has objects of, or is about to. */
  readonly roots: readonly Mapper[];
}

/** The objects whose rows are to be written. Only those that changed are looked at, however many the session holds. */
function toWrite({ changed }: Workspace, { deleted }: Verdict, counted: ReadonlySet<State>): Writes {
  const writes: Writes = { insert: [], update: [], delete: [] };
  for (const state of changed.list()) {
    if (deleted.size > 0 && deleted.has(state)) continue;
    if (state.isNew) writes.insert.push(state);
    else if (needsUpdate(state) || counted.has(state)) writes.update.push(state);
  }
  for (const state of deleted) if (!state.isNew) writes.delete.push(state);
  return writes;
}

/** Refuses a flush after which a change that the program has made would be in no row. */
function checkNothingLost({ lost }: Workspace): void {
  for (const [state, keys] of lost) {
    const key = [...keys][0]!;
    const name = `${state.mapper.name}.${key}`;
    if (state.isNew && state.currentValue(key) === undefined)
      throw new UsageError(
        `${name} was not loaded when the object's row was deleted, so the object cannot be inserted again without it; assign it a value`,
      );
    throw new StaleObjectError(
      state.status === "deleted"
        ? `${name} was changed, but the object's row is gone: a cascade, a bulk write or another transaction has deleted it`
        : `${name} was changed through a value that a load or a rollback had replaced since it was read; read the attribute again first`,
    );
  }
}

/** Refuses a member that would not be saved, and doubts what the flush will not make true. */
function checkRelated(workspace: Workspace, state: State, { deleted }: Verdict): void {
  if (deleted.has(state)) return;
  const isStranger = (member: State): boolean => member.workspace !== workspace && member.status !== "deleted";
  for (const [relationship, { added, removed }] of state.deltas ?? NONE) {
    for (const member of added) {
      if (!isStranger(member)) continue;
      throw new UsageError(
        `${relationship.label} has ${member.label} that is not in the session and would not be saved; add() it, or remove it there`,
      );
    }
    if (removed.size > 0 && [...removed].some(isStranger)) workspace.doubts.aboutRelated(state, relationship);
  }
  if (state.related === undefined) return;
  const isTouched = (relationship: Relationship): boolean =>
    state.isNew ||
    state.deltas?.has(relationship) === true ||
    relationship.ownerKeys.some((key) => isChanged(state, key)) ||
    (relationship.direction === "toParent" && hasMoved(state, relationship.reference!));
  doubtOwnRelated(state, isTouched);
}

/** From here on, a change to an object belongs to the next flush. */
function take(
  context: Context,
  touched: readonly State[],
  verdict: Verdict,
  writes: Writes,
  counted: ReadonlySet<State>,
): Omit<Plan, "softened"> {
  const { workspace } = context;
  const { deleted, leftToDatabase } = verdict;
  const changed = workspace.changed.list();
  for (const state of changed)
    if (state.related !== undefined || state.deltas !== undefined) checkRelated(workspace, state, verdict);
  const pairs = new Pairs(touched, verdict);
  const changes: Change[] = [];
  const roots = new Set(workspace.identityMap.classes());
  let last: Mapper | undefined;
  for (const kind of KINDS) {
    for (const state of writes[kind]) {
      if (kind !== "delete" || !leftToDatabase.has(state)) changes.push(takeChange(state, kind, deleted));
      if (state.mapper !== last) roots.add((last = state.mapper).identityRoot);
    }
  }
  for (const { state, keys } of counted.size === 0 ? NONE : changes)
    if (counted.has(state)) keys?.add(state.mapper.layout.version!);
  const doomed = new Set(workspace.doomed);
  forget(
    workspace,
    [...deleted].filter(({ isNew }) => isNew),
    () => true,
  );
  for (const state of touched) state.clearChanges();
  workspace.clearChanges();
  const keys = new Keys(context, changes, [...roots]);
  if (!keys.hasRekeyed) keys.resolveAll();
  return { writes, changes, pairs, doomed, keys, roots: [...roots] };
}

/** Listeners hear of a soft delete as a delete first, and then as the update that it becomes. */
function withSoftened({ insert, update, delete: deleted }: Writes, { softened }: Verdict): Writes {
  return {
    insert,
    update: update.filter((state) => !softened.has(state)),
    delete: [...deleted, ...[...softened].filter(({ isNew }) => !isNew)],
  };
}

/** Whether any of the objects may have an owner with positions to keep or a version to move on. */
function mayChangeOwners(...lists: (readonly State[])[]): boolean {
  let last: Mapper | undefined;
  return lists.some((states) => states.some(({ mapper }) => mapper !== last && concernsOwners((last = mapper))));
}

function hasOrder({ deltas }: State): boolean {
  return deltas !== undefined && [...deltas.values()].some(isRearranged);
}

/** The owners whose versions count a change of their members. */
function countedOwners(changed: ReadonlyMap<Relationship, ReadonlySet<State>>, { deleted }: Verdict): Set<State> {
  const owners = [...changed].flatMap(([{ isCounted }, states]) => (isCounted ? [...states] : []));
  return new Set(owners.filter((owner) => !owner.isNew && !deleted.has(owner)));
}

/** Decides what to write and tells the listeners, again and again until neither they nor anything else has changed it. */
export async function prepare(context: Context): Promise<Plan> {
  const { workspace, events } = context;
  const loader = new Loader(context, undefined, "flush");
  const owners = new StoredOwners(context);
  const [assignments, cascades] = [new Assignments(context, loader), new Cascades(context, loader, owners)];
  const told = { insert: new Set<State>(), update: new Set<State>(), delete: new Set<State>() };
  const [changedOwners, positions] = [new ChangedOwners(context, loader, owners), new Positions(loader)];
  const softened: State[] = [];
  const timed = new Set<State>();
  let counted = new Set<State>();
  for (;;) {
    resolveAll();
    workspace.unheard.check();
    checkNothingLost(workspace);
    const { edits, clock } = workspace;
    const touched = workspace.changed.list().filter((state) => state.isTouched || state.rare?.left !== undefined);
    await assignments.settle(touched);
    if (edits !== workspace.edits) continue;
    const verdict = await cascades.decide(touched);
    if (touched.length > 0) await cascades.followKeys(touched, verdict);
    if (touched.length > 0) await owners.checkSingle(touched, verdict.deleted);
    if (verdict.softened.size > 0)
      await readDeletionTimes(
        context,
        [...verdict.softened].filter((state) => addIfNew(timed, state)),
      );
    await loader.finish();
    if (edits !== workspace.edits || clock !== workspace.clock) continue;

    const writes = toWrite(workspace, verdict, counted);
    const due = verdict.softened.size === 0 ? writes : withSoftened(writes, verdict);
    const untold = KINDS.filter((kind) => events.has(`before${EVENTS[kind]}`))
      .map((kind) => [kind, due[kind].filter((state) => addIfNew(told[kind], state))] as const)
      .filter(([, states]) => states.length > 0);
    for (const [kind, states] of untold) await events.emitEach(`before${EVENTS[kind]}`, states);
    if (untold.length > 0) continue;
    for (const [owner, relationship, child] of verdict.outliving) release(owner, relationship, child);
    if (verdict.softened.size > 0) softened.push(...soften(verdict));
    if (edits !== workspace.edits) continue;
    if (mayChangeOwners(touched, writes.insert, writes.delete) || touched.some(hasOrder)) {
      const changed = await changedOwners.find(writes, touched);
      await positions.load(changed, touched);
      if (edits !== workspace.edits || clock !== workspace.clock) continue;
      positions.number(verdict.deleted);
      const earlier = counted;
      counted = countedOwners(changed, verdict);
      for (const owner of counted) if (!earlier.has(owner)) owner.willChange();
      if (edits !== workspace.edits || counted.size !== earlier.size) continue;
    }
    return { ...take(context, touched, verdict, writes, counted), softened };
  }
}
