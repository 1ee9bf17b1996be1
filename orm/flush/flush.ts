import { isBatchOnly } from "../../lib/for-orm/runtime.ts";
import type { Context } from "../context/context.ts";
import { StaleObjectError } from "../errors.ts";
import { Loader } from "../loading/loader.ts";
import { settleValues } from "../loading/settle-doubts.ts";
import { groupBy } from "../mapping/grouping.ts";
import { forget, learnIdentities } from "../rows/learning.ts";
import { rekeyMaps } from "../rows/membership.ts";
import { leaveChildren, move, passOverExpunged } from "../rows/parents.ts";
import type { State, Values } from "../rows/state.ts";
import { BatchWriter } from "./batch-writer.ts";
import type { Change } from "./changes.ts";
import { Followers } from "./database-cascades.ts";
import { planOperations } from "./dependencies.ts";
import { insertRows } from "./inserts.ts";
import type { Keys } from "./keys.ts";
import type { Operation } from "./operation.ts";
import { EVENTS, KINDS, prepare, type Plan } from "./prepare.ts";
import { doubtAfter } from "./repercussions.ts";
import { RowWriter } from "./row-writer.ts";
import { Schedule } from "./schedule.ts";
import { learnNulls } from "./unread-nulls.ts";
import { deleteRows, updateRows } from "./updates.ts";

async function writeBatch(
  writer: RowWriter,
  batch: readonly Operation[],
  keys: Keys,
  followers: Followers,
): Promise<void> {
  const { kind } = batch[0]!;
  const write = { insert: insertRows, update: updateRows, delete: deleteRows }[kind];
  for (const { change } of batch) keys.fill(change);
  if (kind === "delete") await followers.willDelete(batch);
  // Two classes may map one table differently.
  for (const group of groupBy(batch, ({ change }) => change.state.mapper.identityRoot).values())
    await write(writer, group);
}

/** Gives an object the keys that its row has taken from others, and has it read what only the database knows. */
function learnRow(writer: RowWriter, change: Change): void {
  const { state, row, parents, located, stored, keys, kind } = change;
  const { mapper } = state;
  for (const { reference, parent, deletedKey } of parents) {
    for (const part of reference.keys)
      if (!part.isSame(state.values[part.key], row[part.key])) writer.settle(change, part, row[part.key]);
    const isCleared = deletedKey !== undefined && reference.keys.some(({ key }) => row[key] === null);
    if (isCleared && state.parents?.[reference.slot] === parent)
      move(state, reference, parent, null, undefined, "database");
  }
  if (change.after.some(([, reference]) => reference === undefined)) {
    writer.workspace.journal.remember(state);
    passOverExpunged(state);
    for (const attribute of mapper.layout.attributes.values()) {
      const { key } = attribute;
      if (row[key] !== undefined && !attribute.isSame(state.storedValue(key), row[key]))
        writer.settle(change, attribute, row[key]);
      // The database may spell a key that it has carried in another way, or have found the row elsewhere.
      if (located[key] !== stored[key]) writer.markStale(state, key);
    }
  }
  if (kind === "update" && keys!.size === 0) return;
  for (const key of mapper.routines.readBack) writer.markStale(state, key);
  for (const key of change.computed) writer.markStale(state, key);
  if (writer.database.readsSnapshot) writer.workspace.noteLock(state);
}

/** Brings the session's objects in line with the rows that have been written. */
function learnAll(writer: RowWriter, { writes, changes, keys, doomed }: Plan): void {
  const { workspace } = writer;
  const moved: (readonly [State, unknown])[] = [];
  const rekeyed = new Map<State, Values>();
  for (const state of writes.delete) workspace.identityMap.remove(state);
  for (const change of keys.followers.length === 0 ? changes : [...changes, ...keys.followers]) {
    const { state, kind, row, stored } = change;
    if (kind === "delete" || state.workspace !== workspace) continue;
    keys.fill(change);
    learnRow(writer, change);
    if (kind === "insert") continue;
    const identity = state.mapper.identify(row);
    if (identity !== state.identity) moved.push([state, identity]);
    else workspace.identityMap.reindex(state);
    if (change.keys!.size > 0) rekeyed.set(state, stored);
  }
  learnIdentities(workspace, moved);
  for (const { state, kind, row } of changes) {
    if (kind !== "insert" || state.workspace !== workspace) continue;
    workspace.register(state, state.mapper.identify(row), state.isWeak);
    state.noteSiblings(writes.insert);
  }
  rekeyMaps(writes.insert, workspace);
  forget(
    workspace,
    writes.delete.filter((state) => state.workspace === workspace),
    (state) => doomed.has(state),
  );
  leaveChildren(workspace, [...rekeyed.keys()], (parent, key) => rekeyed.get(parent)![key]);
}

async function commitBatch(writer: BatchWriter, { changes, keys, pairs }: Plan): Promise<void> {
  const all = [...changes, ...keys.followers];
  for (const change of all) keys.fill(change);
  await pairs.insertRows(writer, new Map(all.map((change) => [change.state, change])));
  await writer.commit(all);
}

/** Writes the session's pending changes. If it throws, the caller must roll back the database and then the objects. */
export async function flush(context: Context): Promise<void> {
  const { workspace, events, database } = context;
  await events.emit("beforeFlush");
  workspace.allowSparing(true);
  const plan = await prepare(context).finally(() => workspace.allowSparing(false));
  const { writes, changes, pairs, keys, roots } = plan;
  if (writes.delete.length > 0) await learnNulls(context, writes.delete);
  if (keys.hasRekeyed) {
    await keys.findFollowers();
    keys.resolveAll();
  }
  const operations = await planOperations(database, changes);
  const batches = new Schedule(operations).batches();

  const writer = isBatchOnly(database.dialect) ? new BatchWriter(context) : new RowWriter(context);
  const followers = new Followers(context, roots);
  await pairs.deleteRows(writer);
  for (const batch of batches) await writeBatch(writer, batch, keys, followers);
  if (writer instanceof BatchWriter) await commitBatch(writer, plan);
  learnAll(writer, plan);
  if (writes.update.length + writes.delete.length > 0)
    followers.doubt(operations.filter(({ kind }) => kind === "update"));
  if (writer instanceof BatchWriter) {
    for (const write of writer.writes) doubtAfter(workspace, write, true);
    return;
  }
  // The database's own cascades may have taken an end of a new pair.
  if (writes.delete.length > 0 && pairs.hasNew) await settleValues(context);
  await pairs.insertRows(writer);

  for (const write of writer.writes) doubtAfter(workspace, write, true);
  if (!workspace.doubts.isEmpty) await new Loader(context).finish();
  const unread = writes.delete.length === 0 && changes.find(({ state }) => state.status === "deleted");
  if (unread)
    throw new StaleObjectError(
      `The row of ${unread.state.mapper.anObject} could not be read back after it was written`,
    );

  for (const kind of KINDS) await events.emitEach(`after${EVENTS[kind]}`, writes[kind]);
  await events.emitEach("afterDelete", plan.softened);
  await events.emit("afterFlush");
}
