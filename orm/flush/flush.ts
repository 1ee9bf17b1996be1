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
import { NONE, type Operation } from "./operation.ts";
import { Pairs } from "./pairs.ts";
import { RowWriter } from "./row-writer.ts";
import { Schedule } from "./schedule.ts";
import { deleteRows, updateRows } from "./updates.ts";

const EVENTS = { insert: "Insert", update: "Update", delete: "Delete" } as const;
const KINDS = ["insert", "update", "delete"] as const;

/** The objects whose rows are to be written. Only those that changed are looked at, however many the session holds. */
function toWrite({ changed, doomed }: Workspace): [State, Change["kind"]][] {
  const writes: [State, Change["kind"]][] = [];
  for (const state of changed) {
    if (doomed.has(state)) continue;
    if (state.isNew) writes.push([state, "insert"]);
    else if (needsUpdate(state)) writes.push([state, "update"]);
  }
  for (const state of doomed) if (!state.isNew) writes.push([state, "delete"]);
  return writes;
}

/** Children in memory follow a parent whose key has changed. */
function followKeyChanges({ changed }: Workspace): void {
  for (const state of [...changed]) {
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
async function prepare(workspace: Workspace, cascades: Cascades): Promise<[State, Change["kind"]][]> {
  const { events } = workspace;
  const told = { insert: new Set<State>(), update: new Set<State>(), delete: new Set<State>() };
  for (;;) {
    await cascades.follow();
    followKeyChanges(workspace);
    const writes = toWrite(workspace);
    const heard = KINDS.filter((kind) => events.has(`before${EVENTS[kind]}`));
    const untold = writes.filter(
      ([state, kind]) => heard.includes(kind) && told[kind].size < told[kind].add(state).size,
    );
    if (untold.length === 0) return writes;
    for (const [kind, group] of groupBy(untold, ([, each]) => each))
      await events.emitEach(
        `before${EVENTS[kind]}`,
        group.map(([state]) => state),
      );
  }
}

/** Copies the keys that new parents have been given by now. */
function fillKeys(writer: RowWriter, { change, cleared }: Operation): void {
  for (const [link, parent] of change.parents) {
    link.keys.forEach(({ key }, i) => {
      const value = link.keyFrom(parent.values, i);
      if (value !== undefined && !cleared.includes(key)) writer.settle(change, key, value);
    });
  }
}

/** Gives a written object its place in the identity map, and the keys that it took from its parents. */
function markWritten(workspace: Workspace, writer: RowWriter, change: Change, inserted: State[]): void {
  const { state, kind, row } = change;
  for (const link of change.original?.keys() ?? NONE)
    if (typeof link !== "string") for (const { key } of link.keys) writer.settle(change, key, row[key]);
  for (const { key, column } of state.mapper.layout.attributeList)
    if (column === undefined) writer.markStale(state, key);
  const identity = state.mapper.identify(row);
  if (kind === "insert") {
    state.siblings = inserted;
    inserted.push(state);
  } else if (identity === state.identity) {
    return;
  } else {
    workspace.identityMap.remove(state);
  }
  workspace.register(state, identity, state.isWeak);
}

/** Writes the session's pending changes. If it throws, the caller must roll back the database and then the objects. */
export async function flush(workspace: Workspace): Promise<void> {
  const { events, changed, doomed } = workspace;
  await events.emit("beforeFlush");
  const loader = new Loader(workspace);
  const cascades = new Cascades(workspace, loader);
  const writes = await prepare(workspace, cascades);

  const pairs = new Pairs(workspace);
  workspace.forget([...doomed].filter(({ isNew }) => isNew));
  const changes = writes.map(([state, kind]) => takeChange(state, kind));
  for (const state of changed) state.original = state.deltas = undefined;
  changed.clear();
  doomed.clear();

  const batches = new Schedule(planOperations(changes)).batches();
  const writer = new RowWriter(workspace.database);
  await pairs.deleteRows(writer);
  for (const batch of batches) {
    const { kind } = batch[0]!;
    for (const operation of batch) if (operation.phase !== "before") fillKeys(writer, operation);
    // Two classes may map one table differently.
    for (const group of groupBy(batch, ({ change }) => change.state.mapper.identityRoot).values()) {
      if (kind === "delete")
        await deleteRows(
          writer,
          group.filter(({ change }) => !cascades.leftToDatabase.has(change.state)),
        );
      else await (kind === "insert" ? insertRows : updateRows)(writer, group);
    }
  }
  await pairs.insertRows(writer);

  const byKind = groupBy(changes, ({ kind }) => kind);
  workspace.forget((byKind.get("delete") ?? []).map(({ state }) => state));
  const written = changes.filter(({ kind }) => kind !== "delete");
  const inserted: State[] = [];
  for (const change of written) markWritten(workspace, writer, change, inserted);
  for (const { state, kind, original } of written)
    adoptByKeys(state, "database", { isNew: kind === "insert", original });
  const [gone] = await loader.reload([...writer.stale.keys()], (state) => writer.stale.get(state)!);
  if (gone !== undefined)
    throw new StaleObjectError(`The row of a ${gone.mapper.name} could not be read back after it was written`);
  await loader.finish();

  for (const [kind, group] of byKind)
    await events.emitEach(
      `after${EVENTS[kind]}`,
      group.map(({ state }) => state),
    );
  await events.emit("afterFlush");
}
