// The steps of a web API: patches, locks, expiry, and the other ways to read. A quarter of the mappings have them.
import assert from "node:assert/strict";
import { select, subquery } from "aludel";
import { aliased, assign, pick as pickRows, toPlain } from "aludel/orm";
import { ofKind, pick } from "./edits.ts";
import { DOWN, KINDS, PARENT } from "./mappings.ts";

const uids = (items) => [...items].map(({ uid }) => uid);

/** The collections of a kind that can be loaded and written. */
const collectionsOf = (run, kind: string) =>
  KINDS.filter((child) => PARENT[child] === kind && child !== "p" && DOWN[child] in run.relationships(kind));

/** The two latest of these rows that no filter hides. */
const latest = (run, rows) =>
  uids(rows.filter((row) => !run.model.isHidden(row)))
    .sort((a, b) => b - a)
    .slice(0, 2);

const windowOn = (run, kind: string) => ({ $orderBy: run.classes[kind].Base.c.uid.desc(), $limit: 2 });

/** Whether the session's transaction sees the rows as the model has them. */
const seesAll = (run) => run.outdated.size === 0;

export const EVERYDAY = {
  async patch(run, x, y) {
    const row = pick(run, x);
    if (!row) return;
    const [object, fields] = [await run.object(row), { n: run.fresh() * 10, slot: null }];
    assert.throws(() => assign(object, { slot: run.fresh(), n: -1.5 }), /is no whole number/);
    run.changing(row);
    assign(object, y % 2 === 0 ? { ...fields, note: undefined } : { both: fields });
    run.model.edit(row.uid, fields);
  },

  async patchParent(run, x) {
    const row = (await run.flush()) && pick(run, x, ({ parent }) => parent !== null && !run.rearranged.has(parent));
    if (!row || run.model.isHidden(run.model.row(row.parent))) return;
    const [object, parent, n] = [await run.object(row), run.model.row(row.parent), run.fresh() * 10];
    run.hold([await object.parent]);
    run.changing(parent);
    assign(object, { parent: { n } }, ["parent.n"]);
    run.model.edit(parent.uid, { n });
  },

  async expire(run, x) {
    const row = pick(run, x);
    if (row) run.session.expire(await run.object(row));
  },

  async lock(run, x, y) {
    const row = !run.db.dialect.isBatchOnly && (await run.flush()) && pick(run, x);
    if (!row || run.mapping[row.kind].inheritance === "concrete" || run.rearranged.size > 0) return;
    const object = await run.object(row);
    run.hasTransaction = true;
    if (y % 2 === 0) await run.session.refresh(object, { lock: "update" });
    else await run.session.get(run.classes[row.kind].Base.unfiltered(), run.storedKey(row.uid), { lock: "update" });
    assert.equal(object.n, row.n, "the value under a lock");
  },

  /** Loads a part of a collection, and at times empties that. The rest must stay. */
  async window(run, x, y, z) {
    const owner = (await run.flush()) && pick(run, x, ({ kind }) => collectionsOf(run, kind).length > 0);
    if (!owner || !seesAll(run)) return;
    const [kind] = collectionsOf(run, owner.kind);
    const { Base } = run.classes[owner.kind];
    const load = async (spec) =>
      run.hold(
        await run.session.all(select(Base.unfiltered().with({ [DOWN[kind]]: spec })).where(Base.c.uid.eq(owner.uid))),
      );
    await load({ ...windowOn(run, kind), $load: ["selectIn", "joined", "subquery"][y % 3] });
    const [object, shown] = [run.objects.get(owner.uid), latest(run, run.model.children(owner.uid, kind))];
    assert.deepEqual(uids(object[DOWN[kind]]), shown);
    run.hold(object[DOWN[kind]]);
    if (z % 2 === 0 && (run.mapping[kind].isNullable || run.mapping[kind].cascade === "orphans")) {
      for (const uid of shown) run.changing({ uid });
      object[DOWN[kind]] = [];
      for (const uid of shown) run.model.move(uid, null);
    }
    await load(true);
  },

  async pick(run, x) {
    const kind = KINDS[x % 5];
    if (!(await run.flush()) || !seesAll(run)) return;
    const [{ Base }, related] = [run.classes[kind], Object.entries(run.relationships(kind))];
    const isToOne = (name: string) => name === "parent" || name === "p";
    const targetOf = (name: string) =>
      ({ paired: kind === "b" ? "t" : "b" })[name] ?? (kind === "t" ? "t" : { a: "b", b: "c" }[kind]);
    const shape = related.flatMap(([name]) =>
      isToOne(name)
        ? [[name, { uid: true }]]
        : [
            [name, { uid: true, ...windowOn(run, targetOf(name)) }],
            [`${name}Count`, Base[name].count()],
          ],
    );
    const query = select(pickRows(Base, { uid: true, n: true, ...Object.fromEntries(shape) })).orderBy(Base.c.uid);
    const visible = run.model
      .rows()
      .filter((row) => ofKind(kind)(row) && !run.model.isHidden(row))
      .sort((a, b) => a.uid - b.uid);
    const expected = (row) =>
      related.flatMap(([name, rowsOf]) => {
        const members = latest(run, rowsOf(row)).map((uid) => ({ uid }));
        const count = rowsOf(row).filter((member) => !run.model.isHidden(member)).length;
        return isToOne(name)
          ? [[name, members[0] ?? null]]
          : [
              [name, members],
              [`${name}Count`, count],
            ];
      });
    assert.deepEqual(await run.session.page(query, { size: 2 }), {
      rows: visible.slice(0, 2).map((row) => ({ uid: row.uid, n: row.n, ...Object.fromEntries(expected(row)) })),
      total: visible.length,
    });
  },

  async loadFromQuery(run, x) {
    const kind = KINDS[x % 5];
    if (run.loads === "nothing" || run.mapping[kind].inheritance === "concrete") return;
    const { Base } = run.classes[kind];
    const found = await run.session.all(select(aliased(Base, subquery(select(Base.unfiltered()), "found"))));
    run.hold(found);
    const visible = [...run.model.stored.rows.values()].filter((row) => row.kind === kind && !run.model.isHidden(row));
    assert.deepEqual(new Set(uids(found)), new Set(uids(visible)));
    for (const object of found) assert.equal("slot" in toPlain(object), false, "a hidden column is shown");
  },
};
