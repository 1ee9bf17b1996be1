// Random sequences of changes, applied both to a session and to a plain model. Database, objects and model must agree.
import { deleteFrom, integer, json, select, table, text, update } from "aludel";
import { inherits, inspect, many, mapped, one, Session } from "aludel/orm";
import fc from "fast-check";
import { expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const id = () => integer().primaryKey().generated();
const groups = table("groups", {
  id: id(),
  name: text().unique(),
  value: integer(),
  parentId: integer()
    .nullable()
    .references(() => groups.c.id),
});
const items = table("items", {
  id: id(),
  name: text().unique(),
  value: integer(),
  kind: text(),
  groupId: integer().references(() => groups.c.id),
});
const specials = table("specials", {
  id: integer()
    .primaryKey()
    .references(() => items.c.id),
  notes: json<number[]>(),
});
const labels = table("labels", { id: id(), name: text().unique(), value: integer() });
const marks = table("marks", {
  itemId: integer()
    .primaryKey()
    .references(() => items.c.id),
  labelId: integer()
    .primaryKey()
    .references(() => labels.c.id),
});

class Group extends mapped(groups, {
  items: () => many(Item, { cascade: { orphans: true } }),
  parent: () => one(Group),
  children: () => many(Group, { collection: "set" }),
}) {}
class Item extends mapped(
  items,
  { group: () => one(Group), labels: () => many(Label, { through: marks }) },
  { discriminator: "kind", identity: "item" },
) {}
class Special extends inherits(Item, specials, {}, { identity: "special", self: () => Special }) {}
class Label extends mapped(labels, { items: () => many(Item, { through: marks, collection: "set" }) }) {}

const CLASSES = { groups: Group, items: Item, labels: Label };

/** The model is `{ groups, items, labels }`, each by name. An item whose group is null is an orphan until the next flush. */
class Run {
  model = { groups: {}, items: {}, labels: {} };
  committed = structuredClone(this.model);
  savepoints = [];
  objects = new Map();
  count = 0;

  constructor(db) {
    this.db = db;
    this.session = new Session(db);
  }

  /** A name of that kind, its entry in the model and its object; nothing if there is none. */
  pick(kind: string, n: number) {
    const all = Object.keys(this.model[kind]).sort();
    const name = all[n % all.length];
    return name === undefined ? [] : [name, this.model[kind][name], this.objects.get(name)];
  }

  make(kind: string, entry, create) {
    const name = `n${this.count++}`;
    this.model[kind][name] = { value: 0, ...entry };
    this.objects.set(name, create({ name, value: 0 }));
    return this.objects.get(name);
  }

  flushed() {
    for (const [name, { group }] of Object.entries(this.model.items)) if (group === null) delete this.model.items[name];
  }

  async flush() {
    await this.session.flush();
    this.flushed();
  }

  async commit() {
    await this.session.commit();
    this.flushed();
    this.committed = structuredClone(this.model);
    this.savepoints = [];
  }

  async checkDatabase(executor, model) {
    const [g, i, s, l, m] = await Promise.all(
      [groups, items, specials, labels, marks].map((source) => executor.all(select(source))),
    );
    const nameIn = (rows, key) => rows.find((row) => row.id === key)?.name ?? null;
    const byName = (rows, entry) =>
      Object.fromEntries(rows.map((row) => [row.name, { value: row.value, ...entry(row) }]));
    expect({
      groups: byName(g, (row) => ({ parent: nameIn(g, row.parentId) })),
      items: byName(i, (row) => ({
        group: nameIn(g, row.groupId),
        labels: m
          .filter(({ itemId }) => itemId === row.id)
          .map(({ labelId }) => nameIn(l, labelId))
          .sort(),
        notes: s.find((special) => special.id === row.id)?.notes,
      })),
      labels: byName(l, () => ({})),
    }).toEqual(model);
  }

  /** Compares what is loaded, or with `loads` everything. */
  async checkObjects(loads: boolean) {
    const { groups: g, items: i, labels: l } = this.model;
    const where = (entries, test) =>
      Object.keys(entries)
        .filter((name) => test(entries[name]))
        .sort();
    const check = async (name, expected) => {
      const object = this.objects.get(name);
      expect(this.session.has(object), name).toBe(true);
      for (const [key, value] of Object.entries(expected)) {
        if (value === undefined || (!loads && !inspect(object).attributes[key].loaded)) continue;
        const found = await object[key];
        const shown =
          key === "value" || key === "notes"
            ? found
            : Array.isArray(value)
              ? [...found].map((member) => member.name).sort()
              : (found?.name ?? null);
        expect(shown, `${name}.${key}`).toEqual(value);
      }
    };
    for (const name in g)
      await check(name, {
        ...g[name],
        items: where(i, ({ group }) => group === name),
        children: where(g, ({ parent }) => parent === name),
      });
    for (const name in i) await check(name, i[name]);
    for (const name in l) await check(name, { ...l[name], items: where(i, (item) => item.labels.includes(name)) });
  }
}

const ACTIONS = {
  addGroup(run, a, b) {
    const [name = null, , parent = null] = b % 2 ? run.pick("groups", a) : [];
    run.session.add(run.make("groups", { parent: name }, (init) => new Group({ ...init, parent })));
  },
  addLabel: (run) => run.session.add(run.make("labels", {}, (init) => new Label(init))),
  async addItem(run, a, b) {
    const [name, , group] = run.pick("groups", a);
    if (!name) return;
    const notes = b % 2 ? [] : undefined;
    const item = run.make("items", { group: name, labels: [], notes }, (init) =>
      notes ? new Special({ ...init, notes }) : new Item(init),
    );
    if (b % 3) item.group = group;
    else (await group.items).push(item);
  },
  change(run, a, b) {
    const [name, entry, object] = run.pick(Object.keys(CLASSES)[b % 3], a);
    if (name) object.value = entry.value = b;
  },
  changeInPlace(run, a, b) {
    const [, entry, item] = run.pick("items", a);
    if (entry?.notes) for (const { notes } of [entry, item]) notes.push(b);
  },
  async moveItem(run, a, b) {
    const [[, entry, item], [name, , group]] = [run.pick("items", a), run.pick("groups", b)];
    if (!item || !group) return;
    entry.group = name;
    if (a % 3 === 0) (await group.items).push(item);
    else if (a % 3 === 1 && group.id !== undefined) item.groupId = group.id;
    else item.group = group;
  },
  async removeItem(run, a) {
    const [, entry, item] = run.pick("items", a);
    if (!entry?.group) return;
    const members = await run.objects.get(entry.group).items;
    members.splice(members.indexOf(item), 1);
    entry.group = null;
  },
  async moveGroup(run, a, b) {
    const [[, entry, group], [name, , parent]] = [run.pick("groups", a), run.pick("groups", b)];
    if (!group) return;
    entry.parent = b % 4 ? name : null;
    if (b % 4 === 1) (await parent.children).add(group);
    else group.parent = b % 4 ? parent : null;
  },
  async toggleLabel(run, a, b) {
    const [[, entry, item], [name, , label]] = [run.pick("items", a), run.pick("labels", b)];
    if (!item || !label) return;
    const isOn = entry.labels.includes(name);
    entry.labels = isOn ? entry.labels.filter((other) => other !== name) : [...entry.labels, name].sort();
    if (a % 2) (await label.items)[isOn ? "delete" : "add"](item);
    else item.labels = entry.labels.map((other) => run.objects.get(other));
  },
  async delete(run, a, b) {
    const kind = Object.keys(CLASSES)[b % 3];
    const [name, , object] = run.pick(kind, a);
    if (!name) return;
    run.session.delete(object);
    delete run.model[kind][name];
    for (const group of Object.values(run.model.groups)) if (group.parent === name) group.parent = null;
    for (const item of Object.values(run.model.items))
      Object.assign(item, {
        group: item.group === name ? null : item.group,
        labels: item.labels.filter((other) => other !== name),
      });
    await run.flush();
  },
  async flush(run) {
    await run.flush();
    expect(
      [...run.objects.values()].filter((object) => run.session.has(object) && run.session.isModified(object)),
    ).toEqual([]);
    await run.checkDatabase(run.session, run.model);
  },
  async savepoint(run) {
    const handle = await run.session.savepoint();
    run.flushed();
    run.savepoints.push({ handle, model: structuredClone(run.model) });
  },
  async endSavepoint(run, a, b) {
    const [savepoint] = run.savepoints.splice(a % run.savepoints.length);
    await savepoint?.handle[b % 3 ? "rollback" : "release"]();
    if (savepoint && b % 3) run.model = savepoint.model;
    else if (savepoint) run.flushed();
  },
  async rollback(run) {
    await run.session.rollback();
    run.model = structuredClone(run.committed);
    run.savepoints = [];
  },
  commit: (run) => run.commit(),
  /** Goes on in a new session, in which no relationship is loaded. */
  async reopen(run) {
    await run.commit();
    await run.session.close();
    run.session = new Session(run.db);
    for (const source of Object.values(CLASSES))
      for (const object of await run.session.all(select(source))) run.objects.set(object.name, object);
  },
  loadAll: (run) => run.checkObjects(true),
};

const CHANGES = [
  "addGroup",
  "addLabel",
  "addItem",
  "addItem",
  "change",
  "changeInPlace",
  "moveItem",
  "removeItem",
  "moveGroup",
  "toggleLabel",
  "toggleLabel",
];
const step = fc.tuple(fc.constantFrom(...Object.keys(ACTIONS), ...CHANGES), fc.nat(11), fc.nat(11));

eachDatabase((t) => {
  it("agrees with a plain model after any sequence of changes", async () => {
    await t.create(groups, items, specials, labels, marks);
    const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 70, size: "max" }), async (steps) => {
      await t.db.execute(update(groups).set({ parentId: null }).allRows());
      for (const source of [marks, specials, items, labels, groups]) await t.db.execute(deleteFrom(source).allRows());
      const run = new Run(t.db);
      try {
        for (const [action, a, b] of steps) {
          await ACTIONS[action](run, a, b);
          await run.checkObjects(false);
        }
        await run.commit();
        await run.checkDatabase(t.db, run.model);
        await run.checkObjects(true);
      } finally {
        await run.session.close();
      }
    });
    await fc.assert(property, {
      seed: Number(process.env.ALUDEL_SEED ?? 1),
      numRuns: Number(process.env.ALUDEL_RUNS ?? (t.has("server") ? 40 : 150)),
      includeErrorInReport: true,
    });
  });
});
