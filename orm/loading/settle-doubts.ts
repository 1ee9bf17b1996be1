import { UsageError, ValueError } from "../../lib/errors.ts";
import type { RunOptions } from "../../lib/for-orm/runtime.ts";
import { EntitySource } from "../classes/entity-source.ts";
import { readsOfRelationship } from "../classes/reads.ts";
import type { Context } from "../context/context.ts";
import { groupBy } from "../mapping/grouping.ts";
import { isParentItself, type Relationship } from "../mapping/relationship.ts";
import { forget } from "../rows/learning.ts";
import { unload } from "../rows/members.ts";
import { hasMoved } from "../rows/parents.ts";
import { needsLoading, relatedStates } from "../rows/related.ts";
import type { State } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import { reread } from "./reread.ts";

/** What it takes of a loader to read a relationship again. */
interface Reloader {
  load(relationship: Relationship, owners: readonly State[], target: EntitySource): Promise<unknown>;
  add(source: EntitySource, states: readonly State[]): void;
  finish(): Promise<void>;
}

function isStored(workspace: Workspace, state: State): boolean {
  return state.workspace === workspace && state.status === "persistent";
}

/** A to-one whose key the program has changed waits until the database has that key. */
function waits(workspace: Workspace, owner: State, { direction, reference }: Relationship): boolean {
  return (
    direction === "toParent" &&
    owner.workspace === workspace &&
    owner.status !== "deleted" &&
    hasMoved(owner, reference!)
  );
}

export function hasDueDoubts(workspace: Workspace): boolean {
  const { values, related, members } = workspace.doubts;
  if (values.size > 0 || members.size > 0) return true;
  for (const [relationship, owners] of related)
    for (const owner of owners.keys()) if (!waits(workspace, owner, relationship)) return true;
  return false;
}

export async function settleValues(context: Context, options: RunOptions = {}): Promise<void> {
  const { workspace } = context;
  const doubted = new Map(workspace.doubts.values);
  const states = [...doubted.keys()].filter((state) => isStored(workspace, state));
  const gone = await reread(context, states, (state) => doubted.get(state)!, options);
  workspace.doubts.settleValues(doubted.keys());
  // The flush is to say so if a row that the program has deleted is gone already.
  forget(
    workspace,
    gone.filter((state) => !workspace.doomed.has(state)),
    () => false,
  );
}

function isWorthReading(owner: State, relationship: Relationship): boolean {
  if (relationship.direction !== "toParent") return owner.related?.[relationship.slot] !== undefined;
  return isParentItself(relationship)
    ? owner.related?.[relationship.slot] !== undefined || needsLoading(owner, relationship)
    : true;
}

async function settleRelated(
  { workspace, database }: Context,
  relationship: Relationship,
  loaderFor: (params: unknown) => Reloader,
): Promise<void> {
  const due = workspace.doubts
    .takeRelated(relationship, (owner) => !waits(workspace, owner, relationship))
    .filter(([owner]) => isStored(workspace, owner) && isWorthReading(owner, relationship));
  const usual = EntitySource.of(relationship.target);
  for (const group of groupBy(due, ([, origin]) =>
    origin?.params === undefined ? (origin?.source ?? usual) : origin,
  ).values()) {
    const origin = group[0]![1];
    const source = (origin?.source as EntitySource | undefined) ?? usual;
    if (source.settings.isFiltered && !database.hasParams(readsOfRelationship(relationship).params, origin?.params))
      continue;
    const [owners, loader] = [group.map(([owner]) => owner), loaderFor(origin?.params)];
    try {
      await loader.load(relationship, owners, source);
    } catch (error) {
      for (const [owner] of due) unload(owner, relationship);
      // Rows that do not fit the relationship are for whoever reads it next to hear of, not for whoever wrote them.
      if (error instanceof UsageError || error instanceof ValueError) return;
      throw error;
    }
    loader.add(
      source,
      owners.flatMap((owner) => relatedStates(owner, relationship) ?? []),
    );
    await loader.finish();
  }
}

/** Gives the objects that have come into a relationship what was asked of its members. */
async function settleMembers({ workspace }: Context, loader: Reloader): Promise<void> {
  const due = [...workspace.doubts.members];
  workspace.doubts.members.clear();
  for (const [relationship, owners] of due) {
    const promised = [...owners].flatMap((owner) =>
      owner.promisesFor(relationship).map(({ source }) => ({ owner, source })),
    );
    for (const [source, group] of groupBy(promised, (each) => each.source)) {
      const members = group.flatMap(({ owner }) => relatedStates(owner, relationship) ?? []);
      loader.add(
        source as EntitySource,
        members.filter((member) => isStored(workspace, member)),
      );
    }
  }
  await loader.finish();
}

/** Reads again what is in doubt, so that what was loaded stays loaded. */
export async function settleDoubts(
  context: Context,
  options: RunOptions,
  loaderFor: (params: unknown) => Reloader,
): Promise<void> {
  const { doubts } = context.workspace;
  try {
    if (doubts.values.size > 0) await settleValues(context, options);
    for (const relationship of [...doubts.related.keys()]) await settleRelated(context, relationship, loaderFor);
    if (doubts.members.size > 0) await settleMembers(context, loaderFor(options.params));
  } catch (error) {
    doubts.unloadRelated();
    throw error;
  }
}
