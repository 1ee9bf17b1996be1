import { Loader, loadedKeys, needsLoading } from "../loading/loader.ts";
import { groupBy } from "../loading/related-queries.ts";
import { EntitySource } from "../mapping/entity-source.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { relatedStates } from "../objects/related.ts";
import type { State } from "../objects/state.ts";
import type { Workspace } from "./workspace.ts";

/** What a rollback could not restore from memory, because it was only loaded after the database had changed. */
export interface Doubts {
  readonly attributes: Map<State, readonly string[]>;
  readonly relationships: (readonly [State, Relationship])[];
}

/** Puts the objects back as they were when the frame at `depth` began. Only those that changed since are touched. */
export function restoreFrames(workspace: Workspace, depth: number): Doubts {
  const { identityMap, database } = workspace;
  const ended = workspace.frames.splice(depth - 1);
  if (workspace.frames.length === 0) workspace.pushFrame();
  // Of two snapshots of one object, the earlier counts.
  const snapshots = new Map(
    ended.toReversed().flatMap((frame) => frame.end().map((each) => [each.state, each] as const)),
  );
  const states = [...snapshots.keys()];
  const hadRow = states.filter(({ isNew }) => !isNew);
  const keys = hadRow.map((state) => [state, loadedKeys(state)] as const);
  const loaded = hadRow.flatMap((state) =>
    relationshipsOf(state.mapper)
      .filter((relationship) => relatedStates(state, relationship) !== undefined)
      .map((relationship) => [state, relationship] as const),
  );

  for (const state of states) identityMap.remove(state);
  for (const snapshot of snapshots.values()) snapshot.restore();
  const isHeld = (state: State): boolean => state.workspace === workspace && state.status === "persistent";
  for (const state of states.filter(isHeld)) identityMap.add(state);
  workspace.changed.clear();
  workspace.doomed.clear();

  const attributes = new Map(
    keys.filter(([state, had]) => isHeld(state) && had.some((key) => state.currentValue(key) === undefined)),
  );
  for (const state of workspace.outdated) if (isHeld(state)) attributes.set(state, loadedKeys(state));
  workspace.outdated.clear();
  const since = ended[0]!.blindWrites;
  if (database.blindWrites > since) {
    for (const state of identityMap.states()) if (state.loadedAt > since) attributes.set(state, loadedKeys(state));
  }
  for (const [state, relationship] of loaded) if (!isHeld(state) && !state.isNew) unloadIfPartial(state, relationship);
  return {
    attributes,
    relationships: loaded.filter(([state, relationship]) => isHeld(state) && needsLoading(state, relationship)),
  };
}

function unloadIfPartial({ related }: State, { slot }: Relationship): void {
  if (related?.[slot]?.isPartial === true) related[slot] = undefined;
}

/** Gives up on loading again: the relationships in doubt are no longer loaded. */
export function dropDoubts({ relationships }: Doubts): void {
  for (const [state, relationship] of relationships) unloadIfPartial(state, relationship);
}

/** Loads again what is in doubt, so that what was loaded stays loaded. */
export async function settleDoubts(workspace: Workspace, doubts: Doubts): Promise<void> {
  const { attributes, relationships } = doubts;
  try {
    const loader = new Loader(workspace);
    const gone = await loader.reload([...attributes.keys()], (state) => attributes.get(state)!);
    workspace.forget(gone);
    for (const state of gone) workspace.expunge(state);
    for (const [relationship, pairs] of groupBy(relationships, ([, each]) => each)) {
      const owners = pairs
        .map(([state]) => state)
        .filter((state) => state.workspace === workspace && needsLoading(state, relationship));
      await loader.load(relationship, owners, EntitySource.of(relationship.target));
    }
    await loader.finish();
  } finally {
    dropDoubts(doubts);
  }
}
