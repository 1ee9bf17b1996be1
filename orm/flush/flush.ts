import { StaleObjectError } from "../errors.ts";
import { Loader } from "../loading/loader.ts";
import { groupBy } from "../loading/related-queries.ts";
import { relationshipsOf } from "../mapping/resolve.ts";
import { adoptByKeys } from "../objects/relate.ts";
import type { State } from "../objects/state.ts";
import type { Workspace } from "../session/workspace.ts";
import { Cascades } from "./cascades.ts";
import { needsUpdate, takeChange, type Change } from "./changes.ts";
import { planOperations } from "./dependencies.ts";
import { insertRows } from "./inserts.ts";
import type { Operation } from "./operation.ts";
import { Pairs } from "./pairs.ts";
import { RowWriter } from "./row-writer.ts";
import { Schedule } from "./schedule.ts";
import { deleteRows, updateRows } from "./updates.ts";

const EVENTS = { insert: "Insert", update: "Update", delete: "Delete" } as const;
const KINDS = ["update", "insert", "delete"] as const;

type Writes = Record<Change["kind"], State[]>;

/** The objects whose rows are to be written. Only those that changed are looked at, however many the session holds. */
function toWrite({ changed, doomed }: Workspace): Writes {
  const writes: Writes = { insert: [], update: [], delete: [] };
  for (const state of changed.list()) {
    if (doomed.size > 0 && doomed.has(state)) continue;
    if (state.isNew) writes.insert.push(state);
    else if (needsUpdate(state)) writes.update.push(state);
  }
  for (const state of doomed) if (!state.isNew) writes.delete.push(state);
  return writes;
}

/** Children in memory follow a parent whose key has changed. */
function followKeyChanges({ changed }: Workspace): void {
  for (const state of changed.list()) {
    if (state.isNew || state.original === undefined) continue;
    for (const { direction, link, slot } of relationshipsOf(state.mapper)) {
      if (direction !== "toChildren" || !link!.parentKeys.some(({ key }) => state.original!.has(key))) continue;
      for (const child of state.related?.[slot]?.states() ?? []) {
        child.willChange();
        child.noteOriginal(link!, state);
      }
    }
  }
}

/** Follows the cascades and tells the listeners, again and again until the listeners bring in nothing new. */
async function prepare(workspace: Workspace, cascades: Cascades): Promise<Writes> {
  const { events } = workspace;
  const told = { insert: new Set<State>(), update: new Set<State>(), delete: new Set<State>() };
  for (;;) {
    await cascades.follow();
    followKeyChanges(workspace);
    const writes = toWrite(workspace);
    const untold = KINDS.filter((kind) => events.has(`before${EVENTS[kind]}`))
      .map((kind) => [kind, writes[kind].filter((state) => told[kind].size < told[kind].add(state).size)] as const)
      .filter(([, states]) => states.length > 0);
    if (untold.length === 0) return writes;
    for (const [kind, states] of untold) await events.emitEach(`before${EVENTS[kind]}`, states);
  }
}

/** From here on, a change to an object belongs to the next flush. */
function takeChanges({ changed, doomed }: Workspace, writes: Writes): Change[] {
  const changes: Change[] = [];
  for (const kind of KINDS) for (const state of writes[kind]) changes.push(takeChange(state, kind));
  for (const state of changed.list()) state.original = state.deltas = undefined;
  changed.clear();
  doomed.clear();
  return changes;
}

/** Copies the keys that new parents have been given by now. */
function fillKeys(writer: RowWriter, { change, cleared, phase }: Operation): void {
  if (phase === "before") return;
  for (const [link, parent] of change.parents) {
    link.keys.forEach((part, i) => {
      const value = link.keyFrom(parent.values, i);
      if (value !== undefined && !cleared.includes(part.key)) writer.settle(change, part, value);
    });
  }
}

async function writeBatch(writer: RowWriter, batch: readonly Operation[], { leftToDatabase }: Cascades): Promise<void> {
  const write = { insert: insertRows, update: updateRows, delete: deleteRows }[batch[0]!.kind];
  batch.forEach((operation) => fillKeys(writer, operation));
  const own = write === deleteRows ? batch.filter(({ change }) => !leftToDatabase.has(change.state)) : batch;
  // Two classes may map one table differently.
  for (const group of groupBy(own, ({ change }) => change.state.mapper.identityRoot).values())
    await write(writer, group);
}

/** Gives a written object its place in the identity map, and the keys that it took from its parents. */
function markWritten(workspace: Workspace, writer: RowWriter, change: Change, inserted: readonly State[]): void {
  const { state, kind, row, original } = change;
  if (original !== undefined) {
    for (const link of state.mapper.hierarchy.links)
      if (original.has(link)) for (const part of link.keys) writer.settle(change, part, row[part.key]);
  }
  for (const { key } of state.mapper.routines.expressions) writer.markStale(state, key);
  const identity = state.mapper.identify(row);
  if (kind === "insert") state.siblings = inserted;
  else if (identity === state.identity) return;
  else workspace.identityMap.remove(state);
  workspace.register(state, identity, state.isWeak);
}

/** Writes the session's pending changes. If it throws, the caller must roll back the database and then the objects. */
export async function flush(workspace: Workspace): Promise<void> {
  const { events, doomed } = workspace;
  await events.emit("beforeFlush");
  const loader = new Loader(workspace);
  const cascades = new Cascades(workspace, loader);
  const writes = await prepare(workspace, cascades);

  const pairs = new Pairs(workspace);
  workspace.forget([...doomed].filter(({ isNew }) => isNew));
  const changes = takeChanges(workspace, writes);
  const batches = new Schedule(planOperations(changes)).batches();
  const writer = new RowWriter(workspace.database);
  await pairs.deleteRows(writer);
  for (const batch of batches) await writeBatch(writer, batch, cascades);
  await pairs.insertRows(writer);

  workspace.forget(writes.delete);
  const written = changes.filter(({ kind }) => kind !== "delete");
  written.forEach((change) => markWritten(workspace, writer, change, writes.insert));
  written.forEach(({ state, kind, original }) =>
    adoptByKeys(state, "database", { isNew: kind === "insert", original }),
  );
  const [gone] = await loader.reload([...writer.stale.keys()], (state) => writer.stale.get(state)!);
  if (gone !== undefined)
    throw new StaleObjectError(`The row of ${gone.mapper.anObject} could not be read back after it was written`);
  await loader.finish();

  for (const kind of KINDS) await events.emitEach(`after${EVENTS[kind]}`, writes[kind]);
  await events.emit("afterFlush");
}
