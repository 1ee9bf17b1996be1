// The steps that change objects. Each is given three numbers to choose by, and does to the model what it does to them.
import { DOWN, KINDS, ownKeyValues, PARENT } from "./mappings.ts";
import { pairOf } from "./model.ts";
import { valuesOf } from "./tables.ts";

/** One of the rows that the program has not deleted, and that no other writer has moved or deleted. */
export function pick(run, choice: number, test = (_row) => true) {
  const { model, rearranged } = run;
  const rows = model.rows().filter((row) => !model.deleted.has(row.uid) && !rearranged.has(row.uid) && test(row));
  return rows[choice % rows.length];
}

export const ofKind = (kind: string) => (row) => row.kind === kind;

/** A row that has a foreign key, and one that it could point to. */
export function pickFamily(run, x: number, y: number) {
  const child = pick(run, x, ({ kind }) => kind in PARENT);
  const parent = child && pick(run, y, ofKind(PARENT[child.kind]));
  return parent ? [child, parent] : [];
}

/** Moving a row whose key has its parent's in it changes that key, which whatever points to it must follow. */
export const canMove = ({ mapping }, { kind }) => mapping[kind].key !== "identifying" || mapping.keysChange;

export async function assign(run, row, fields) {
  const object = await run.object(row);
  run.changing(row);
  Object.assign(object, fields);
  run.model.edit(row.uid, fields);
}

function addTo(collection, object) {
  if (Array.isArray(collection)) collection.push(object);
  else collection.add(object);
}

function takeFrom(collection, object) {
  if (!Array.isArray(collection))
    return collection instanceof Set ? collection.delete(object) : collection.remove(object);
  while (collection.includes(object)) collection.splice(collection.indexOf(object), 1);
}

/** The key that leads to a row, unless the row is yet to get it or it is about to change. */
function settledKey(run, row) {
  const { model, tables } = run;
  for (let part = row; part; part = run.mapping[part.kind].key === "identifying" && model.row(part.parent)) {
    const edits = model.edits.get(part.uid);
    if (edits?.k !== undefined || edits?.parent !== undefined || model.handsOverKey) return undefined;
  }
  return tables.keyOf(row, run.find, "up_");
}

/** Gives a child its parent in one of four ways: by its own relationship, its key, or either of the parent's. */
async function relate(run, child, parent, way: number) {
  const { cascade, flagged } = run.mapping[child.kind];
  const object = await run.object(child);
  const key = way % 4 === 1 && settledKey(run, parent);
  const owner = key ? undefined : await run.object(parent);
  const isFlagged = way % 4 === 3 && child.flag && ["writable", "orphans"].includes(flagged);
  const usesOwner = way % 4 === 2 && cascade !== "undeclared";
  const collection = isFlagged
    ? await owner.flagged
    : usesOwner && child.kind !== "p" && (await owner[DOWN[child.kind]]);
  run.changing(child);
  if (key) {
    run.model.namesKey = true;
    const mayShout = run.mapping[parent.kind].key === "nocase" && child.kind !== "p" && run.model.isNew(child.uid);
    Object.assign(object, key, mayShout && child.parent === null && way > 5 && { up_k: key.up_k.toUpperCase() });
    // Only the database can say that the two spellings are one key.
    if (object.up_k !== key.up_k) run.mustFlush = true;
  } else if (collection) addTo(collection, object);
  else if (usesOwner) owner.p = object;
  else object.parent = owner;
  run.model.move(child.uid, parent.uid);
  if (isFlagged) for (const rows of [run.model.inFlagged, run.model.wasFlagged]) rows.add(child.uid);
}

async function add(run, row, parent, way: number) {
  const options = run.mapping[row.kind];
  const key = options.key === "generated" ? {} : ownKeyValues(options, row.k);
  const object = new (run.classOf(row))({ ...key, ...valuesOf(row) });
  run.session.add(object);
  run.objects.set(row.uid, object);
  run.model.edit(row.uid, row);
  if (parent) await relate(run, row, parent, way);
}

async function remove(run, row) {
  const object = await run.object(row);
  run.changing(row);
  run.session.delete(object);
  run.model.deleted.add(row.uid);
}

/** Whether the program can see a row in its parent's collection. */
/** A parent that a query asked for is an error to read once it is gone, or its key has changed. */
function readOrNot(object, name: string) {
  try {
    return object[name];
  } catch (error) {
    if (name !== "parent" || !/taken from its owner|its key has changed since/.test(error.message)) throw error;
  }
}

const isShown = (run, row) => !run.model.isHidden(row) && !run.rearranged.has(row.parent);

export const EDITS = {
  async add(run, x, y, z) {
    const row = { ...run.newRow(KINDS[x % 5], z), flag: y % 2 === 0 };
    const parent = pick(run, y, ofKind(PARENT[row.kind]));
    if (parent || !PARENT[row.kind] || run.mapping[row.kind].isNullable) await add(run, row, parent, z >> 1);
  },

  /** Reads a value and writes one more, which is how an update gets lost. */
  async increment(run, x, y) {
    const row = pick(run, x);
    if (!row) return;
    const field = ["n", "note", row.isSub ? "extra" : "n"][y % 3];
    await assign(run, row, { [field]: (await (await run.object(row))[field]) + 1 });
  },

  /** Writes a deferred column without reading it, at times with the value that it has. */
  async overwrite(run, x, y) {
    const row = pick(run, x);
    if (!row) return;
    const isSame = y % 3 === 0 && !run.outdated.has(row.uid);
    await assign(run, row, { note: isSame ? row.note : run.fresh() * 10 });
    // Whether that is a write depends on whether the value was loaded, which would show once another writer came.
    run.mustFlush = isSame;
  },

  async editJson(run, x, y) {
    const row = pick(run, x);
    if (!row) return;
    const [object, plain, item] = [await run.object(row), { data: JSON.parse(row.data) }, run.fresh()];
    run.changing(row);
    for (const target of [object, plain]) {
      if (y % 4 === 0) target.data = { items: [item] };
      else ((target.data ??= {}).items ??= []).push(item);
    }
    run.model.edit(row.uid, { data: JSON.stringify(plain.data) });
  },

  async move(run, x, y, z) {
    const [child, parent] = pickFamily(run, x, y);
    if (child && canMove(run, child) && !run.model.isHidden(child)) await relate(run, child, parent, z);
  },

  async orphan(run, x, y) {
    const child = pick(run, x, (row) => row.parent !== null && isShown(run, row));
    if (!child) return;
    const { cascade, isNullable } = run.mapping[child.kind];
    if (!isNullable && cascade !== "orphans" && y % 4 !== 0) return;
    const object = await run.object(child);
    const owner = y % 3 === 0 && cascade !== "undeclared" && (await run.object(run.model.row(child.parent)));
    const collection = owner && child.kind !== "p" && (await owner[DOWN[child.kind]]);
    if (owner && !Array.isArray(collection)) run.model.changingUnseen(child);
    run.changing(child);
    if (collection) takeFrom(collection, object);
    else if (owner) owner.p = null;
    else if (y % 3 === 1 && isNullable && settledKey(run, run.model.row(child.parent)))
      Object.assign(object, run.tables.upKeyOf({ ...child, parent: null }));
    else object.parent = null;
    run.model.move(child.uid, null);
  },

  /** Assigns a whole collection, loaded or not. */
  async assignChildren(run, x, y, z) {
    const [child, parent] = pickFamily(run, x, y);
    if (!child || child.kind === "p" || !canMove(run, child) || run.rearranged.size > 0) return;
    const { cascade, collection, isNullable } = run.mapping[child.kind];
    if (cascade === "undeclared" || collection === "query") return;
    const before = run.model.children(parent.uid, child.kind).filter((row) => !run.model.isHiddenAndStored(row));
    const mayLeave = isNullable || cascade === "orphans";
    const after = [
      ...before.filter((_, i) => !mayLeave || (z >> i) & 1),
      ...(run.model.isHidden(child) ? [] : [child]),
    ];
    const leaving = before.filter((row) => !after.some(({ uid }) => uid === row.uid));
    if (leaving.some(({ uid }) => run.outdated.has(uid))) return;
    const objects = [];
    for (const row of after) objects.push(await run.object(row));
    (await run.object(parent))[DOWN[child.kind]] = objects;
    run.model.assignsCollection = true;
    if (run.loads !== "everything") for (const row of leaving) run.model.changingUnseen(row);
    for (const row of [...leaving, child]) if (!run.model.isHidden(row)) run.changing(row);
    for (const row of leaving) run.model.move(row.uid, null);
    for (const row of after) run.model.move(row.uid, parent.uid);
  },

  /** None of these changes a row. */
  async reorder(run, x, y) {
    const owner = pick(run, x);
    const names = owner ? Object.keys(run.relationships(owner.kind)).filter((name) => name !== "flagged") : [];
    const members = names.length > 0 && (await readOrNot(await run.object(owner), names[y % names.length]));
    if (!Array.isArray(members) || members.length === 0 || run.mayDiffer) return;
    if (y % 2 === 0) members.reverse();
    else {
      members.push(members[0]);
      members.shift();
    }
  },

  async pair(run, x, y, z) {
    const [b, t] = ["b", "t"].map((kind, i) =>
      pick(run, [x, y][i], (row) => row.kind === kind && !run.model.isHidden(row)),
    );
    if (!b || !t) return;
    const ends = [await run.object(b), await run.object(t)];
    const [owner, member] = run.mapping.pairs.hasBothSides && z % 3 === 0 ? ends.toReversed() : ends;
    const collection = await owner.paired;
    if (z % 2 === 1) takeFrom(collection, member);
    else addTo(collection, member);
    run.model.pairEdits.set(pairOf(b, t), z % 2 === 0);
  },

  async assignPairs(run, x, y) {
    const b = pick(run, x, (row) => row.kind === "b" && !run.model.isHidden(row));
    if (!b || run.mapping.pairs.collection === "query" || run.rearranged.size > 0) return;
    const objects = [];
    for (const [i, t] of run.model
      .rows()
      .filter((row) => row.kind === "t" && !run.model.isHidden(row))
      .entries()) {
      if ((y >> i) & 1) objects.push(await run.object(t));
      run.model.pairEdits.set(pairOf(b, t), ((y >> i) & 1) === 1);
    }
    (await run.object(b)).paired = objects;
  },

  async delete(run, x) {
    const row = pick(run, x);
    if (row) await remove(run, row);
  },

  /** Deletes a row and adds another with its key. */
  async replace(run, x, y, z) {
    const old = pick(run, x, ({ uid, kind }) => !run.model.edits.has(uid) && run.mapping[kind].key !== "generated");
    if (!old || run.model.namesKey || run.model.deleted.has(old.parent) || run.rearranged.has(old.parent)) return;
    await remove(run, old);
    run.model.handsOverKey = true;
    await add(run, { ...run.newRow(old.kind, y), k: old.k }, run.model.row(old.parent), z);
  },

  /** Gives a row a new key, and at times its old one to another row. */
  async rekey(run, x, y) {
    const mayChange = ({ uid, kind }) => kind !== "t" && run.mapping[kind].key !== "generated" && !run.model.isNew(uid);
    const first = run.mapping.keysChange && pick(run, x, (row) => mayChange(row) && !run.model.edits.get(row.uid)?.k);
    if (!first) return;
    const second =
      y % 3 === 0 &&
      !run.model.namesKey &&
      pick(run, y, (row) => mayChange(row) && row.kind === first.kind && row.uid !== first.uid);
    for (const [row, k] of [[first, run.fresh() / 10], ...(second ? [[second, first.k]] : [])]) {
      const object = await run.object(row);
      run.changing(row);
      Object.assign(object, ownKeyValues(run.mapping[row.kind], k));
      run.model.edit(row.uid, { k });
    }
    run.model.handsOverKey ||= Boolean(second);
  },

  /** One row takes another's unique value, which that gives up, swaps, stops covering, goes with, or keeps. */
  async takeSlot(run, x, y, z) {
    const giver = pick(run, x);
    const taker = giver && pick(run, y, ({ kind, uid }) => kind === giver.kind && uid !== giver.uid);
    if (!taker) return;
    const slot = run.mapping[giver.kind].unique === "expression" ? giver.slot && -giver.slot : giver.slot;
    await assign(run, taker, { slot, live: true });
    if (z % 6 < 2) await assign(run, giver, { slot: z % 6 === 0 ? run.fresh() : taker.slot });
    else if (z % 6 === 2) await assign(run, giver, { live: false });
    else if (z % 6 === 3) await remove(run, giver);
    else if (z % 6 === 4 && giver.parent !== null && !run.rearranged.has(giver.parent))
      await remove(run, run.model.row(giver.parent));
  },

  /** Changes a column that a filter or a join's condition looks at. */
  async hide(run, x, y) {
    const row = (await run.flush()) && pick(run, x);
    if (!row) return;
    const field = ["flag", "hidden", row.isSub ? "subHidden" : "flag"][y % 3];
    await assign(run, row, { [field]: !row[field] });
    await run.flush();
  },

  /** Adds an object again that a rollback took out. It has the values that it was first added with. */
  async addAgain(run, x, y, z) {
    const [[old, object] = []] = run.undone.splice(x % run.undone.length, 1);
    const parent = old && pick(run, y, ofKind(PARENT[old.kind]));
    if (!old || (PARENT[old.kind] && !parent)) return;
    const row = { ...run.newRow(old.kind, +old.isSub), uid: old.uid, slot: object.slot, flag: object.flag };
    if (run.mapping[old.kind].key !== "generated") Object.assign(object, ownKeyValues(run.mapping[old.kind], row.k));
    run.session.add(object);
    run.objects.set(row.uid, object);
    run.model.edit(row.uid, row);
    if (parent) await relate(run, row, parent, z);
  },
};
