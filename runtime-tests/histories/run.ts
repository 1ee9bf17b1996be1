// One history, played against a session and against the model, with the checks that compare the two.
import { isDeepStrictEqual } from "node:util";
import { select } from "aludel";
import { Session } from "aludel/orm";
import { DOWN, KINDS, ownKeyValues, PARENT } from "./mappings.ts";
import { Model, pairOf } from "./model.ts";
import { FIELDS, SUB_FIELDS } from "./tables.ts";
import assert from "node:assert/strict";

/** The fields that only ever rise, which makes an older value easy to tell. */
const RISING = ["n", "note", "extra"];

const isUnloaded = (value) => typeof value?.then === "function";
const uidsOf = (items) => [...items].map(({ uid }) => uid).sort((a, b) => a - b);

export class Run {
  /** The program's objects, by uid. */
  objects = new Map();
  /** The session's open savepoints. */
  handles = [];
  /** New objects that a rollback has taken out of the session, with their rows. */
  undone = [];
  /** Rows whose values, and rows whose relationships, another writer may have changed behind the session's back. */
  outdated = new Set();
  rearranged = new Set();
  readInTransaction = new Map();
  /** The rows that a bulk INSERT made. */
  bulk = new Set();
  /** By uid and field: the highest value that the session has shown. */
  highest = new Map();
  /** Pairs with a role that no relationship covers. They go only with one of their ends. */
  bystanders = [];
  hasTransaction = false;
  /** Set by a step whose outcome only the database can tell. */
  mustFlush = false;
  /** Whether anything has happened whose outcome may rightly depend on what was loaded when. */
  mayDiffer = false;
  #count = 0;

  /** `loads` is "everything", "nothing", or "some": what the history's own steps load. */
  constructor({ db, mapping, classes, tables, tally }, bind, loads: string) {
    Object.assign(this, { db, mapping, classes, tables, tally, bind, loads });
    this.model = new Model(mapping);
    this.find = (uid) => this.model.row(uid);
  }

  /** A number above all before it. */
  fresh() {
    return (this.#count += 10);
  }

  newRow(kind: string, choice: number) {
    const uid = this.fresh();
    const isSub = this.mapping[kind].inheritance !== "none" && choice % 2 === 1;
    // A number that the database gives must never meet one that was given by hand.
    const k = this.mapping[kind].key === "generated" ? -uid : uid / 10;
    const row = { kind, uid, k, isSub, parent: null, version: 1, n: 0, note: 0, data: "null", slot: uid };
    return { ...row, hidden: false, flag: false, live: true, ...(isSub && { extra: 0, subHidden: false }) };
  }

  async seed(choices: number[]) {
    const { rows, pairs } = this.model.stored;
    const ofKind = (kind) => [...rows.values()].filter((row) => row.kind === kind);
    [..."aabbbcccptt"].forEach((kind, i) => {
      const [row, parents] = [this.newRow(kind, choices[i]), ofKind(PARENT[kind])];
      row.parent = parents[(choices[i] >> 1) % parents.length]?.uid ?? null;
      row.flag = choices[i] % 3 === 0;
      row.hidden = choices[i] % 7 === 6;
      if (row.isSub) row.subHidden = choices[i] % 5 === 4;
      rows.set(row.uid, row);
    });
    ofKind("b").forEach((b, i) => ofKind("t").forEach((t, j) => (choices[i] >> j) & 1 && pairs.add(pairOf(b, t))));
    await this.tables.empty(this.bind);
    await this.tables.insert(this.bind, [...rows.values()], this.find);
    await this.tables.insertPairs(this.bind, [...pairs], this.find);
    const { isScoped, onDelete } = this.mapping.pairs;
    if (isScoped && onDelete) this.bystanders = ofKind("b").map((b) => pairOf(b, ofKind("t")[0]));
    await this.tables.insertPairs(this.bind, this.bystanders, this.find, "other");
    this.model.commit();
  }

  async open() {
    this.session = new Session(this.bind, { autoflush: false });
    for (const known of [this.objects, this.outdated, this.rearranged, this.highest]) known.clear();
    this.undone = [];
    await this.loadIfWanted();
  }

  classOf({ kind, isSub }) {
    return this.classes[kind][isSub ? "Sub" : "Base"];
  }

  /** A kind's relationships that can be loaded, each with the rows that it should hold for a row. */
  relationships(kind: string) {
    const { model, mapping } = this;
    const found = PARENT[kind] ? { parent: (row) => (row.parent === null ? [] : [model.row(row.parent)]) } : {};
    for (const child of KINDS.filter((other) => PARENT[other] === kind)) {
      const { cascade, collection, flagged } = mapping[child];
      if (cascade !== "undeclared" && collection !== "query")
        found[DOWN[child]] = ({ uid }) => model.children(uid, child);
      if (flagged !== "none") found.flagged = ({ uid }) => model.children(uid, child).filter(({ flag }) => flag);
    }
    if (kind === "b" ? mapping.pairs.collection !== "query" : kind === "t" && mapping.pairs.hasBothSides)
      found.paired = (row) => model.rows().filter((other) => other.kind !== kind && model.isPaired(row, other));
    return found;
  }

  /** A query of a kind's objects, hidden ones too, with these relationships. */
  query(kind: string, strategy: string, names = Object.keys(this.relationships(kind))) {
    const spec = { note: true, ...Object.fromEntries(names.map((name) => [name, strategy])) };
    return select(this.classes[kind].Base.unfiltered().with(spec));
  }

  storedKey(uid: number) {
    const { rows } = this.model.stored;
    return rows.has(uid) ? this.tables.keyOf(rows.get(uid), (each) => rows.get(each)) : undefined;
  }

  hold(objects) {
    for (const object of objects) {
      assert.equal(this.objects.get(object.uid) ?? object, object, `two objects for row ${object.uid}`);
      if (this.hasTransaction && !this.objects.has(object.uid))
        this.readInTransaction.set(object.uid, this.storedKey(object.uid));
      this.objects.set(object.uid, object);
    }
  }

  async loadIfWanted() {
    if (this.loads !== "everything") return;
    for (const kind of KINDS) this.hold(await this.session.all(this.query(kind, "selectIn")));
  }

  /** A row's object, which is loaded by itself if the program does not have it yet. */
  async object({ uid, kind }) {
    const { Base } = this.classes[kind];
    const source = this.mapping.isEveryday ? Base.unfiltered().with({ note: false }) : Base.unfiltered();
    if (!this.objects.has(uid)) this.hold([await this.session.one(select(source).where(Base.c.uid.eq(uid)))]);
    return this.objects.get(uid);
  }

  /** Notes the version that a change to a row is based on, if its object is at hand. */
  changing({ uid }) {
    const { basedOn } = this.model;
    // An assignment that changed nothing leaves the object free to move on to another version.
    const isPinned = basedOn.has(uid) && (basedOn.get(uid) === undefined || this.model.isChanged(uid));
    if (!isPinned && !this.model.isNew(uid)) basedOn.set(uid, this.objects.get(uid)?.version);
  }

  /** Makes a call that flushes. Returns false if it threw as the model foresaw, and so was rolled back. */
  async flush(call?) {
    // Where there are no transactions, only a commit writes.
    if (call === undefined)
      return await (this.db.dialect.isBatchOnly ? this.commit() : this.flush(() => this.session.flush()));
    const { next, must, may } = this.model.foresee();
    const error = await call().then(
      () => undefined,
      (thrown) => thrown,
    );
    this.hasTransaction ||= this.model.edits.size + this.model.deleted.size + this.model.pairEdits.size > 0;
    if (error !== undefined) {
      const name = /has a cycle/.test(error.message) ? "cycle" : error.name;
      if (!must.has(name) && !may.has(name)) throw error;
      this.mayDiffer ||= must.size === 0;
      this.tally[name] = (this.tally[name] ?? 0) + 1;
      await this.rollback(this.handles.length > 0 ? this.handles.length - 1 : undefined);
      return false;
    }
    assert.deepEqual([...must], [], "the flush should have thrown");
    this.tally.flushes = (this.tally.flushes ?? 0) + 1;
    for (const row of next.rows.values()) {
      if (this.model.isNew(row.uid) && this.mapping[row.kind].key === "generated") row.k = this.objects.get(row.uid).k;
    }
    this.model.flushed(next);
    this.checkObjects();
    return true;
  }

  async commit() {
    if (!(await this.flush(() => this.session.commit()))) return false;
    this.model.commit();
    this.readInTransaction.clear();
    this.handles = [];
    this.hasTransaction = false;
    return true;
  }

  /** Rolls back the savepoint at `position`, or with none the session. */
  async rollback(position?: number) {
    const before = this.model.rows();
    const keys = [...this.readInTransaction]
      .filter(([uid]) => !this.model.isNew(uid))
      .map(([uid, first]) => [uid, first, this.storedKey(uid)]);
    await (position === undefined ? this.session : this.handles[position]).rollback();
    this.handles.length = position ?? 0;
    this.hasTransaction &&= position !== undefined;
    this.model.rollback(position);
    this.highest.clear();
    // An object stands for a key. One that was first read under a key that is now undone does not follow its row.
    for (const [uid, first, last] of keys) {
      const isUndone = (key) => !this.model.isNew(uid) && !isDeepStrictEqual(key, this.storedKey(uid));
      if (isUndone(last) || (isUndone(first) && this.objects.has(uid) && !this.session.has(this.objects.get(uid))))
        this.objects.delete(uid);
    }
    this.undone = before
      .filter(({ uid }) => this.model.isNew(uid) && this.objects.has(uid) && !this.bulk.has(uid))
      .map((row) => [row, this.objects.get(row.uid)]);
    this.checkObjects();
    await this.loadIfWanted();
  }

  /** No value is older than one that was shown, and an object that claims the current version shows only that. */
  checkValues() {
    for (const [uid, object] of this.objects) {
      const stored = this.model.stored.rows.get(uid);
      if (stored === undefined) continue;
      const isCurrent = this.mapping[stored.kind].isVersioned && object.version === stored.version;
      for (const field of RISING) {
        const value = object[field];
        if (typeof value !== "number") continue;
        const [name, edited] = [`${field} of ${uid}`, this.model.edits.get(uid)?.[field]];
        if (edited !== undefined) assert.equal(value, edited, `the pending ${name}`);
        else if (isCurrent) assert.equal(value, stored[field], `${name}, at the current version`);
        else assert.ok(value >= (this.highest.get(name) ?? 0), `${name} went back to ${value}`);
        this.highest.set(name, value);
      }
    }
  }

  /** With nothing pending, whatever is loaded is as the model has it. */
  checkObjects() {
    for (const [uid, object] of this.objects) {
      const row = this.model.row(uid);
      if (!this.rearranged.has(uid)) assert.equal(this.session.has(object), row !== undefined, `has ${uid}`);
      if (row === undefined || !this.session.has(object)) this.objects.delete(uid);
    }
    for (const [uid, object] of this.objects) {
      const row = this.model.row(uid);
      assert.equal(this.session.isModified(object), false, `${uid} is modified`);
      if (this.outdated.has(uid)) continue;
      for (const field of row.isSub ? [...FIELDS, ...SUB_FIELDS] : FIELDS)
        if (!isUnloaded(object[field])) assert.equal(object[field], row[field], `${field} of ${uid}`);
      assert.equal(JSON.stringify(object.data), row.data, `data of ${uid}`);
      if (this.rearranged.size > 0) continue;
      const keys = { ...this.tables.upKeyOf(row, this.find), ...this.tables.keyOf(row, this.find) };
      for (const [name, value] of Object.entries(keys))
        assert.equal(String(object[name]).toLowerCase(), String(value), `${name} of ${uid}`);
      for (const [name, expected] of Object.entries(this.relationships(row.kind))) {
        const value = object[name];
        if (isUnloaded(value)) continue;
        const members = value === null ? [] : Symbol.iterator in value ? value : [value];
        const visible = expected(row).filter((member) => !this.model.isHidden(member));
        assert.equal(uidsOf(members).join(), uidsOf(visible).join(), `${name} of ${uid}`);
      }
    }
  }

  async checkDatabase(executor) {
    const found = await this.tables.read(executor);
    const { rows, pairs } = this.model.stored;
    const withKey = ({ k, ...row }) => [row.uid, { ...row, key: ownKeyValues(this.mapping[row.kind], k) }];
    const bystanders = new Set(this.bystanders.filter((pair) => pair.split(" ").every((uid) => rows.has(Number(uid)))));
    assert.deepEqual(found, { rows: new Map([...rows.values()].map(withKey)), pairs, bystanders });
    return found;
  }
}
