// Plays random histories on lists, with everything loaded and with nothing, against the model.
import assert from "node:assert/strict";
import { createTables, deleteFrom, dropTables, select } from "aludel";
import { assign, Session } from "aludel/orm";
import { define, mappings } from "./mappings.ts";
import { Model } from "./model.ts";
import fc from "fast-check";

const ids = (objects) => objects.map(({ id }) => id);
const isLoaded = (value) => typeof value?.then !== "function";

class Run {
  #count = { List: 0, Item: 0, Note: 0 };
  objects = new Map();

  constructor(setting, loadsAll: boolean) {
    Object.assign(this, setting, { loadsAll, model: new Model(setting.mapping) });
  }

  async open() {
    await this.session?.close();
    this.session = new Session(this.db, { autoflush: false });
    await this.restart();
  }

  async restart() {
    this.objects.clear();
    this.versions = await this.#versions();
    const { List, Item, Note } = this.classes;
    if (!this.loadsAll) return;
    for (const source of [
      List.with({ items: true, notes: true }),
      Item.with({ list: true, notes: true }),
      Note.with({ on: true }),
    ])
      await this.session.all(select(source));
  }

  choose(kind: string, choice: number, test = (_id) => true) {
    const live = this.model.live(kind).filter(test);
    return live[choice % live.length];
  }

  async object(kind: string, id: number) {
    if (!this.objects.has(kind + id))
      this.objects.set(kind + id, await this.session.get(this.classes[kind].unfiltered(), id));
    return this.objects.get(kind + id);
  }

  add(kind: string, row, Class = this.classes[kind]) {
    const id = ++this.#count[kind];
    this.model.now[kind].set(id, row);
    this.objects.set(kind + id, new Class({ id }));
    this.session.add(this.objects.get(kind + id));
    return id;
  }

  async #versions() {
    return new Map(
      (await this.session.all(select(this.tables.lists))).map(({ id, version }) => [id, JSON.stringify(version)]),
    );
  }

  async flush(write = () => this.session.flush()) {
    await write();
    const [{ must, may }, before] = [this.model.flush(), this.versions];
    this.versions = await this.#versions();
    for (const [id, version] of this.versions) {
      if (!before.has(id) || (may.has(id) && !must.includes(id))) continue;
      assert.equal(version !== before.get(id), must.includes(id), `whether the version of list ${id} moved on`);
    }
    await this.#checkRows();
    this.#checkObjects();
  }

  async #checkRows() {
    const { lists, items, notes } = this.tables;
    const { now } = this.model;
    const found = {};
    for (const [name, table] of Object.entries({ lists, items, notes }))
      found[name] = await this.session.all(select(table).orderBy(table.c.id));
    const expected = (kind, describe) =>
      [...now[kind]].sort(([a], [b]) => a - b).map(([id, row]) => [id, ...describe(row)]);
    assert.deepEqual(
      found.lists.map(({ id, deletedAt }) => [id, !!deletedAt]),
      expected("List", ({ gone }) => [!!gone]),
    );
    assert.deepEqual(
      found.items.map(({ id, listId, deletedAt }) => [id, listId, !!deletedAt]),
      expected("Item", ({ list, gone }) => [list, !!gone]),
    );
    assert.deepEqual(
      found.notes.map(Object.values),
      expected("Note", ({ on }) => [on[0].toLowerCase(), on[1]]),
    );
    for (const id of now.List.keys()) {
      const own = found.items.filter(({ listId }) => listId === id).sort((a, b) => a.rank - b.rank);
      assert.deepEqual(
        own.map(({ rank }) => rank),
        own.map((_, i) => i),
        `the positions in list ${id}`,
      );
      assert.deepEqual(ids(own.filter(({ deletedAt }) => !deletedAt)), this.model.shown(id), `the order of list ${id}`);
    }
  }

  #checkObjects() {
    const { now } = this.model;
    for (const [name, object] of this.objects) {
      const [kind, id] = [name.slice(0, 4), object.id];
      assert.equal(this.session.has(object), now[kind].has(id), `has ${name}`);
      if (!now[kind].has(id)) continue;
      if (kind === "List" && isLoaded(object.items))
        assert.deepEqual(ids(object.items), this.model.shown(id), `the items of ${name}`);
      if (kind === "List")
        assert.equal(JSON.stringify(object.version), this.versions.get(id), `the version of ${name}`);
      const notes = [...now.Note].flatMap(([note, { on }]) => (on.join("") === name ? note : []));
      if (kind !== "Note" && isLoaded(object.notes))
        assert.deepEqual(new Set(ids(object.notes)), new Set(notes), `the notes of ${name}`);
      if (kind !== "Note" || !isLoaded(object.on)) continue;
      const [type, key] = now.Note.get(id).on;
      assert.deepEqual(
        object.on && [object.on instanceof this.classes[type], object.on.id],
        now[type].get(key).gone ? null : [true, key],
        `what ${name} is on`,
      );
    }
  }
}

async function place(run, id: number, list: number, way: number) {
  const item = await run.object("Item", id);
  if (way % 3 === 0 && run.model.stored.List.has(list)) item.listId = list;
  else if (way % 3 === 1) item.list = await run.object("List", list);
  else (await (await run.object("List", list)).items).push(item);
  run.model.move(id, list);
}

async function attach(run, id: number, x: number, way: number) {
  const kind = x % 2 === 0 ? "List" : "Item";
  const [note, target] = [await run.object("Note", id), run.choose(kind, x >> 1)];
  if (way % 3 === 0) assign(note, { onType: kind.toLowerCase(), onId: target });
  else if (way % 3 === 1) note.on = await run.object(kind, target);
  else (await (await run.object(kind, target)).notes).push(note);
  run.model.now.Note.get(id).on = [kind, target];
}

const isPlaced = (run) => (id) => run.model.now.Item.get(id).list !== null;

const STEPS = {
  addList: (run) => void run.add("List", { items: [] }),

  async addItem(run, x, y) {
    const list = run.choose("List", x);
    if (list) await place(run, run.add("Item", { list: null }, y > 5 ? run.classes.Extra : undefined), list, y);
  },

  async move(run, x, y, z) {
    const [item, list] = [run.choose("Item", x), run.choose("List", y)];
    if (item && list) await place(run, item, list, z);
  },

  /** Reverses or rotates a list: all of it, or the part that a window shows. */
  async reorder(run, x, y) {
    const id = run.choose("List", x);
    const isPartial = y % 3 === 0 && run.model.stored.List.has(id);
    if (isPartial) await run.flush();
    if (!id) return;
    const { List, Item } = run.classes;
    const [list, row] = [await run.object("List", id), run.model.now.List.get(id)];
    if (isPartial) await run.session.get(List.with({ items: { $where: Item.c.id.mod(2).eq(1) } }), id);
    const isShown = (item) => !isPartial || item % 2 === 1;
    const [members, order] = [await list.items, row.items.filter(isShown)];
    if (y % 2 === 0) {
      members.reverse();
      row.items = row.items.map((item) => (isShown(item) ? order.pop() : item));
    } else if (members.length > 0) {
      members.push(members.shift());
      row.items = [...row.items.filter((item) => item !== order[0]), order[0]];
    }
    run.model.concerned.add(id);
    if (isPartial) await run.session.get(List.with({ items: true }), id);
  },

  async orphan(run, x, y) {
    const id = run.choose("Item", x, isPlaced(run));
    if (!id) return;
    const item = await run.object("Item", id);
    const members = y % 2 === 0 && (await (await run.object("List", run.model.now.Item.get(id).list)).items);
    if (members) members.splice(members.indexOf(item), 1);
    else item.list = null;
    run.model.move(id, null);
  },

  async delete(run, x, y, z) {
    const kind = y % 3 === 0 ? "List" : "Item";
    const id = run.choose(kind, x, (each) => kind === "Item" || run.model.stored.List.has(each));
    if (!id) return;
    run.session.delete(await run.object(kind, id), { permanently: z % 4 === 0 });
    run.model.deleted[kind].set(id, z % 4 === 0);
  },

  async restore(run, x) {
    await run.flush();
    const gone = [...run.model.now.List.keys()].filter((id) => run.model.canRestore(id));
    if (gone.length === 0) return;
    await run.session.restore(await run.object("List", gone[x % gone.length]));
    run.model.restore(gone[x % gone.length]);
    await run.flush();
  },

  async note(run, x, y, z) {
    if (!run.choose(y % 2 === 0 ? "List" : "Item", 0)) return;
    await attach(run, (x % 3 > 0 && run.choose("Note", x)) || run.add("Note", {}), y, z);
  },

  async expire(run, x) {
    const id = run.choose("List", x);
    if (id) run.session.expire(await run.object("List", id));
  },

  flush: (run) => run.flush(),

  async commit(run, x) {
    await run.flush(() => run.session.commit());
    run.model.commit();
    if (x % 2 === 0) await run.open();
  },

  async rollback(run) {
    await run.session.rollback();
    run.model.rollback();
    await run.restart();
  },
};

const choice = fc.nat(11);
const names = [...Object.keys(STEPS), "addItem", "addItem", "move", "move", "reorder", "note"];
const histories = fc.array(fc.tuple(fc.constantFrom(...names), choice, choice, choice), { maxLength: 24, size: "max" });

// prettier-ignore
const START = [["addList"], ["addList"], ["addList"], ...[1, 8, 2, 1, 7].map((way, i) => ["addItem", i % 2, way]), ["note", 0, 0, 1], ["note", 0, 1, 1], ["commit", 0]];

async function play(setting, steps, loadsAll: boolean) {
  const run = new Run(setting, loadsAll);
  await run.open();
  try {
    for (const [name, ...choices] of [...START, ...steps, ["commit", 1]]) await STEPS[name](run, ...choices);
  } catch (error) {
    error.message = `With ${loadsAll ? "everything" : "nothing"} loaded: ${error.message}`;
    throw error;
  } finally {
    await run.session.close();
    for (const table of Object.values(setting.tables).reverse()) await setting.db.execute(deleteFrom(table).allRows());
  }
}

/** Plays `count` histories on the mapping of this seed. */
export async function playLists(db, seed: number, count: number) {
  const [mapping] = fc.sample(mappings, { seed, numRuns: 1, unbiased: true });
  const setting = { db, mapping, ...define(mapping) };
  await createTables(db, Object.values(setting.tables));
  try {
    const property = fc.asyncProperty(histories, async (steps) => {
      for (const loadsAll of [true, false]) await play(setting, steps, loadsAll);
    });
    await fc.assert(property, { seed, numRuns: count, unbiased: true, includeErrorInReport: true });
  } catch (error) {
    error.message = `Seed ${seed}: ${JSON.stringify(mapping)}\n${error.message}`;
    throw error;
  } finally {
    await dropTables(db, Object.values(setting.tables));
  }
}
