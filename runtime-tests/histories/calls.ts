// The steps that call the session, and those of a second writer.
import { deleteFrom, select, sql, TimeoutError, update } from "aludel";
import { Session } from "aludel/orm";
import assert from "node:assert/strict";
import { assign, canMove, ofKind, pick, pickFamily } from "./edits.ts";
import { KINDS, PARENT } from "./mappings.ts";
import { pairOf } from "./model.ts";

const STRATEGIES = ["selectIn", "joined", "subquery"];

/** Writes through `executor` by plain statements, and returns what that does to the model and which rows it is about. */
const WRITES = {
  async bump(run, executor, x) {
    const row = pick(run, x, ({ uid }) => !run.model.isNew(uid) && run.model.committed.rows.has(uid));
    if (!row) return [];
    const stored = (uid) => run.model.stored.rows.get(uid);
    const value = run.fresh() * 10;
    const version = stored(row.uid).version + 1;
    const fields = { n: value, note: value, ...(row.isSub && { extra: value }), version };
    await run.tables.update(executor, stored(row.uid), fields, stored);
    return [({ rows }) => Object.assign(rows.get(row.uid), fields), [row.uid]];
  },

  async insert(run, executor, x, y) {
    const row = run.newRow(x % 2 === 0 ? "b" : "c", y);
    row.parent = pick(run, y, ofKind(PARENT[row.kind]))?.uid;
    row.flag = x % 3 === 0;
    if (row.parent === undefined) return [];
    await run.tables.insert(executor, [row], run.find);
    run.bulk.add(row.uid);
    return [({ rows }) => rows.set(row.uid, { ...row }), [row.uid]];
  },

  async move(run, executor, x, y) {
    const [child, parent] = pickFamily(run, x, y);
    if (!child || child.kind === "p" || run.mapping[child.kind].key === "identifying" || !canMove(run, child))
      return [];
    const version = child.version + 1;
    const key = run.tables.upKeyOf({ ...child, parent: parent.uid }, run.find);
    await run.tables.update(executor, child, { ...key, version }, run.find);
    return [({ rows }) => Object.assign(rows.get(child.uid), { parent: parent.uid, version }), [child.uid]];
  },

  async pair(run, executor, x, y) {
    const [b, t] = [pick(run, x, ofKind("b")), pick(run, y, ofKind("t"))];
    if (!b || !t) return [];
    const [pair, wasPaired] = [pairOf(b, t), run.model.isPaired(b, t)];
    if (wasPaired) await run.tables.deletePair(executor, pair, run.find);
    else await run.tables.insertPairs(executor, [pair], run.find);
    return [({ pairs }) => pairs[wasPaired ? "delete" : "add"](pair), [b.uid, t.uid]];
  },
};

/** The rows that a plain DELETE takes with it, or nothing if a foreign key would refuse it. */
function cascadeOf({ model, mapping }, first) {
  const gone = new Map([[first.uid, first]]);
  for (const row of gone.values()) {
    if (row.isSub && mapping[row.kind].inheritance === "joined") return undefined;
    if (!mapping.pairs.onDelete && model.rows().some((other) => model.isPaired(row, other))) return undefined;
    for (const child of model.rows().filter(({ parent }) => parent === row.uid)) {
      if (mapping[child.kind].onDelete === undefined) return undefined;
      if (mapping[child.kind].onDelete === "cascade") gone.set(child.uid, child);
    }
  }
  return gone;
}

/** Runs `work` in a transaction of its own, unless the session has locked the row. */
async function unlessLocked(run, x, work) {
  const row = pick(run, x, ({ uid }) => !run.model.isNew(uid) && run.model.committed.rows.has(uid));
  if (!row) return [];
  const table = run.tables.of(row);
  const key = run.tables.keyOf(run.model.stored.rows.get(row.uid), (uid) => run.model.stored.rows.get(uid));
  const locking = select(table).where(run.tables.matching(table, key), table.c.uid.eq(row.uid));
  const impatience = run.db.dialect.name === "PostgreSQL" ? "lock_timeout = 20" : "innodb_lock_wait_timeout = 1";
  const attempt = run.db.transaction(async (tx) => {
    await tx.execute(sql.unsafe(`SET LOCAL ${impatience}`));
    const free = await tx.all(locking.forUpdate({ ifLocked: "skip" }));
    return free.length === 0 ? [] : await work(tx);
  });
  // The lock may be on the row's other table, or on its parent.
  return await attempt.catch((error) => (error instanceof TimeoutError ? [] : Promise.reject(error)));
}

export const CALLS = {
  flush: (run) => run.flush(),
  commit: (run) => run.commit(),
  rollback: (run) => run.rollback(),

  async savepoint(run) {
    let handle;
    if (!(await run.flush(async () => (handle = await run.session.savepoint())))) return;
    run.hasTransaction = true;
    run.handles.push(handle);
    run.model.savepoint();
  },

  async endSavepoint(run, x, y) {
    const position = x % run.handles.length;
    if (run.handles.length === 0) return;
    if (y % 3 > 0) await run.rollback(position);
    else if (await run.flush(() => run.handles[position].release()))
      run.handles.length = run.model.savepoints.length = position;
  },

  /** Goes on in a new session. */
  async reopen(run) {
    await run.commit();
    await run.session.close();
    run.model.rollback();
    run.handles = [];
    run.hasTransaction = false;
    await run.open();
  },

  async load(run, x, y, z) {
    if (run.loads === "nothing") return;
    const kind = KINDS[x % 5];
    const { Base } = run.classes[kind];
    const names = Object.keys(run.relationships(kind)).filter((_, i) => (z >> i) & 1);
    const locks =
      y % 5 === 4 && run.db.dialect.features.has("rowLocks") && run.mapping[kind].inheritance !== "concrete";
    if (y % 5 < 3) return run.hold(await run.session.all(run.query(kind, STRATEGIES[y % 5], names)));
    const found = await run.session.all(locks ? select(Base).forUpdate() : select(Base));
    run.hasTransaction ||= locks;
    run.hold(found);
    const visible = [...run.model.stored.rows.values()].filter((row) => row.kind === kind && !run.model.isHidden(row));
    assert.deepEqual(new Set(found.map(({ uid }) => uid)), new Set(visible.map(({ uid }) => uid)));
  },

  async get(run, x) {
    const row = (await run.flush()) && pick(run, x);
    if (!row || run.loads === "nothing" || run.mapping[row.kind].inheritance === "concrete") return;
    const found = await run.session.get(run.classes[row.kind].Base, run.tables.keyOf(row, run.find));
    assert.equal(found?.uid, run.model.isHidden(row) ? undefined : row.uid);
  },

  /** A loop over a stream that adds to each row's parent, flushing as it goes. */
  async stream(run, x, y) {
    if (!(await run.flush())) return;
    const kind = "bcpt"[x % 4];
    const query = run.query(kind, STRATEGIES[y % 2], ["parent"]).orderBy(run.classes[kind].Base.c.uid);
    for await (const [object] of run.session.stream(query).partitions(1)) {
      run.hold([object]);
      run.checkValues();
      const parent = run.model.row(run.model.row(object.uid).parent);
      if (!parent || run.rearranged.has(parent.uid)) continue;
      await assign(run, parent, { n: (await run.object(parent)).n + 1 });
      if (!(await run.flush())) break;
    }
  },

  /** Merges a new object that states two values, or one that was loaded and edited elsewhere. */
  async merge(run, x, y) {
    const row = (await run.flush()) && pick(run, x, (each) => !run.model.isHidden(each) && !run.outdated.has(each.uid));
    if (!row || run.rearranged.size > 0 || run.mapping[row.kind].inheritance === "concrete") return;
    const [Class, key] = [run.classOf(row), run.tables.keyOf(row, run.find)];
    const fields = { n: run.fresh() * 10, slot: null };
    let given = new Class(key);
    if (y % 2 === 0 && !run.hasTransaction && run.outdated.size === 0) {
      await using other = new Session(run.bind);
      const names = Object.keys(run.relationships(row.kind));
      given = await other.get(Class.with(Object.fromEntries(names.map((name) => [name, true]))), key);
    }
    run.hold([await run.session.merge(Object.assign(given, fields))]);
    run.changing(row);
    run.model.edit(row.uid, fields);
  },

  /** Lets go of an object, and then takes it back with a change, or leaves it for the session to load anew. */
  async expunge(run, x, y) {
    const row = (await run.commit()) && pick(run, x);
    if (!row) return;
    const object = await run.object(row);
    run.session.expunge(object);
    run.objects.delete(row.uid);
    if (y % 2 === 1) return void (await run.object(row));
    run.model.basedOn.set(row.uid, object.version);
    run.model.edit(row.uid, { n: ++object.n });
    run.session.add(object);
    if (await run.commit()) run.hold([object]);
    else await CALLS.reopen(run);
  },

  async refresh(run, x) {
    const row = (await run.flush()) && pick(run, x);
    if (!row) return;
    const object = await run.object(row);
    object.n = -1;
    await run.session.refresh(object);
    // In a transaction, the database may still show what it did at the start.
    if (!run.hasTransaction && run.bind === run.db) run.outdated.delete(row.uid);
    run.checkObjects();
  },

  async bulk(run, x, y, z) {
    if (!(await run.flush())) return;
    run.hasTransaction = true;
    const [change] = await Object.values(WRITES)[z % 4](run, run.session, x, y);
    change?.(run.model.stored);
    run.checkObjects();
  },

  async bulkDelete(run, x) {
    const row = (await run.flush()) && pick(run, x);
    const gone = row && cascadeOf(run, row);
    if (!gone) return;
    const { rows, pairs } = run.model.stored;
    const table = run.tables.of(row);
    run.hasTransaction = true;
    await run.session.execute(deleteFrom(table).where(table.c.uid.eq(row.uid)));
    for (const uid of gone.keys()) rows.delete(uid);
    for (const other of rows.values()) if (gone.has(other.parent)) other.parent = null;
    for (const pair of pairs) if (pair.split(" ").some((uid) => gone.has(Number(uid)))) pairs.delete(pair);
    run.checkObjects();
  },

  /** An UPDATE of a class, which its filter limits. */
  async bulkUpdate(run, x) {
    const kind = KINDS[x % 5];
    if (run.mapping[kind].inheritance === "concrete" || !(await run.flush())) return;
    const [{ Base }, n] = [run.classes[kind], run.fresh() * 10];
    run.hasTransaction = true;
    await run.session.execute(
      update(Base)
        .set({ n, version: Base.c.version.add(1) })
        .allRows(),
    );
    for (const row of run.model.stored.rows.values())
      if (row.kind === kind && !run.model.isHidden(row)) Object.assign(row, { n, version: row.version + 1 });
    run.checkObjects();
  },

  /** Another writer changes values at any time that it is not locked out, and relationships while the session is idle. */
  async secondWriter(run, x, y, z) {
    const isServer = run.db.dialect.features.has("rowLocks") && run.bind === run.db;
    if (run.hasTransaction && !isServer) return;
    const isIdle =
      !run.hasTransaction &&
      !run.model.assignsCollection &&
      run.model.edits.size + run.model.deleted.size + run.model.pairEdits.size === 0;
    const write = isIdle ? Object.values(WRITES)[Math.max(0, (z % 6) - 2)] : WRITES.bump;
    const [change, uids = []] = await (run.hasTransaction
      ? unlessLocked(run, x, (tx) => write(run, tx, x, y))
      : write(run, run.bind, x, y));
    if (change) run.model.theirs(change);
    run.mayDiffer = true;
    for (const uid of uids) run.outdated.add(uid);
    if (write !== WRITES.bump) for (const uid of uids) run.rearranged.add(uid);
  },
};
