// What the database should hold, worked out on plain rows. Rows name each other by `uid`, which no step changes.
import { PARENT } from "./mappings.ts";

const copy = ({ rows, pairs }) => ({
  rows: new Map([...rows].map(([uid, row]) => [uid, { ...row }])),
  pairs: new Set(pairs),
});

export const pairOf = (one, other) => (one.kind === "b" ? `${one.uid} ${other.uid}` : `${other.uid} ${one.uid}`);

export class Model {
  /** What the session's transaction sees, what is committed, and what each open savepoint would go back to. */
  stored = { rows: new Map(), pairs: new Set() };
  committed;
  savepoints = [];
  hasOtherWriter = false;

  constructor(mapping) {
    this.mapping = mapping;
    this.dropChanges();
  }

  /** Forgets what the program has changed since the last flush. */
  dropChanges() {
    /** By uid: the fields that were assigned, which for a new row are all. */
    this.edits = new Map();
    this.deleted = new Set();
    this.pairEdits = new Map();
    /** By uid: the version that the object showed when it was first changed. */
    this.basedOn = new Map();
    /** Rows that were put into `flagged` and are still there, and new rows that have been in it or had a parent. */
    this.inFlagged = new Set();
    this.wasFlagged = new Set();
    this.hadParent = new Set();
    /** Whether a row has been given its parent by key, and whether a key goes from one row to another. */
    this.namesKey = this.handsOverKey = false;
    /** Whether a whole collection was assigned, which is a change even if it has the same members. */
    this.assignsCollection = false;
  }

  isNew(uid: number) {
    return !this.stored.rows.has(uid);
  }

  /** A row as the program has left it. */
  row(uid: number) {
    const [stored, edits] = [this.stored.rows.get(uid), this.edits.get(uid)];
    return edits ? { ...stored, ...edits } : stored;
  }

  isChanged(uid: number) {
    const stored = this.stored.rows.get(uid);
    const edits = Object.entries(this.edits.get(uid) ?? {});
    return this.deleted.has(uid) || edits.some(([field, value]) => stored?.[field] !== value);
  }

  rows() {
    return [...new Set([...this.stored.rows.keys(), ...this.edits.keys()])].map((uid) => this.row(uid));
  }

  edit(uid: number, fields) {
    this.edits.set(uid, { ...this.edits.get(uid), ...fields });
  }

  /** Notes a change that may wait for the flush to find the row, and so be based on any version. */
  changingUnseen({ uid }) {
    if (!this.basedOn.has(uid) && !this.isNew(uid)) this.basedOn.set(uid, undefined);
  }

  /** Gives a row another parent, or none. A one-to-one loses the row that it had. */
  move(uid: number, parent: number | null) {
    const row = this.row(uid);
    if (row.parent === parent) return;
    if (row.kind === "p" && parent !== null && this.mapping.p.cascade !== "undeclared") {
      for (const other of this.children(parent, "p")) {
        if (this.isHiddenAndStored(other)) continue;
        this.changingUnseen(other);
        this.move(other.uid, null);
      }
    }
    if (parent !== null) this.hadParent.add(uid);
    this.inFlagged.delete(uid);
    this.edit(uid, { parent });
  }

  children(parent: number, kind: string) {
    return this.rows().filter((row) => row.kind === kind && row.parent === parent);
  }

  isHidden(row) {
    return { none: false, class: row.hidden, subclass: row.subHidden === true }[this.mapping[row.kind].filter];
  }

  /** Whether the row is kept from its parent's collection, which holds whatever the program has just put there. */
  isHiddenAndStored(row) {
    return this.isHidden(row) && this.edits.get(row.uid)?.parent === undefined;
  }

  isPaired(one, other) {
    const pair = pairOf(one, other);
    return this.pairEdits.get(pair) ?? this.stored.pairs.has(pair);
  }

  #isFlagged({ uid, parent }) {
    const stored = this.stored.rows.get(uid);
    return this.inFlagged.has(uid) || (stored?.flag === true && stored.parent === parent);
  }

  #isOrphan({ uid, kind, parent }) {
    const { cascade, flagged } = this.mapping[kind];
    const stored = this.stored.rows.get(uid);
    if (parent !== null || !(stored ? stored.parent !== null : this.hadParent.has(uid))) return false;
    return cascade === "orphans" || (flagged === "orphans" && (stored ? stored.flag : this.wasFlagged.has(uid)));
  }

  /** The rows that go, each with whether the session takes part in that, and so applies its own cascades to it. */
  #reached(rows) {
    const gone = new Map(
      rows.filter((row) => this.deleted.has(row.uid) || this.#isOrphan(row)).map((r) => [r.uid, true]),
    );
    for (let isGrowing = true; isGrowing;) {
      isGrowing = false;
      for (const row of rows.filter(({ uid, parent }) => gone.has(parent) && gone.get(uid) !== true)) {
        const { cascade, flagged, onDelete } = this.mapping[row.kind];
        const isDeclared =
          ["delete", "orphans"].includes(cascade) ||
          (cascade === "default" && onDelete === "cascade") ||
          (flagged === "orphans" && this.#isFlagged(row));
        const bySession = gone.get(row.parent) && isDeclared;
        if (!bySession && (onDelete !== "cascade" || gone.has(row.uid))) continue;
        gone.set(row.uid, bySession);
        isGrowing = true;
      }
    }
    return gone;
  }

  #sharesSlot(rows) {
    const taken = rows.flatMap(({ kind, isSub, slot, live, parent }) => {
      const { unique, inheritance } = this.mapping[kind];
      const where = inheritance === "concrete" ? kind + isSub : kind;
      const isIndexed = unique !== "none" && slot !== null && (unique !== "partial" || live);
      return [
        ...(isIndexed ? [`${where} ${unique === "expression" ? Math.abs(slot) : slot}`] : []),
        ...(kind === "p" && parent !== null ? [`p of ${parent}`] : []),
      ];
    });
    return new Set(taken).size < taken.length;
  }

  /** The database after a flush, the errors of which the flush `must` throw one instead, and those that it `may`. */
  foresee() {
    const rows = this.rows();
    const gone = this.#reached(rows);
    const [must, may] = [new Set(), new Set()];
    const next = { rows: new Map(), pairs: new Set() };

    for (const row of rows) {
      const { isNullable, onDelete, cascade, isVersioned, inheritance } = this.mapping[row.kind];
      const stored = this.stored.rows.get(row.uid);
      const isStale = stored && isVersioned && (this.basedOn.get(row.uid) ?? stored.version) !== stored.version;
      if (gone.has(row.uid)) {
        if (isStale) (this.deleted.has(row.uid) ? must : may).add("StaleObjectError");
        if (!gone.get(row.uid) && row.isSub && inheritance === "joined") must.add("ForeignKeyViolationError");
        continue;
      }
      const written = { ...row };
      if (gone.has(row.parent)) {
        const isReleased = gone.get(row.parent) && cascade !== "undeclared";
        if (this.isNew(row.parent) && !isReleased) must.add("UsageError");
        else if (onDelete !== "set null" && !(isReleased && isNullable)) must.add("ForeignKeyViolationError");
        // The database can clear a key only if the parent has had a row.
        if (onDelete !== "set null" || this.isNew(row.parent)) written.parent = null;
      } else if (PARENT[row.kind] && row.parent === null && !isNullable) must.add("UsageError");
      const isUpdated = stored && Object.keys(written).some((key) => written[key] !== stored[key]);
      const isChanged = isStale && this.isChanged(row.uid);
      if (isStale && (isUpdated || isChanged)) (isUpdated && isChanged ? must : may).add("StaleObjectError");
      if (isUpdated && isVersioned) written.version++;
      next.rows.set(row.uid, gone.has(row.parent) ? { ...written, parent: null } : written);
    }
    for (const pair of new Set([...this.stored.pairs, ...this.pairEdits.keys()])) {
      if (this.pairEdits.get(pair) === false) continue;
      const ends = pair.split(" ").map(Number);
      if (ends.every((uid) => !gone.has(uid))) next.pairs.add(pair);
      else if (
        !this.mapping.pairs.onDelete &&
        this.stored.pairs.has(pair) &&
        ends.every((uid) => gone.get(uid) !== true)
      )
        must.add("ForeignKeyViolationError");
    }
    // A new object that the flush drops has no row for the database to cascade from.
    if (rows.some((row) => gone.get(row.uid) === false && gone.get(row.parent) && this.isNew(row.parent)))
      must.add("UsageError");

    if (this.#sharesSlot([...next.rows.values()])) must.add("UniqueViolationError");
    // A row that the database is to delete may be written first, or be missed because it took the value of one that goes.
    const takesValue = ({ slot, k } = {}) => slot || (k && this.handsOverKey);
    if (rows.some(({ uid }) => gone.has(uid) && !this.deleted.has(uid) && takesValue(this.edits.get(uid))))
      may.add("StaleObjectError").add("ForeignKeyViolationError").add("UniqueViolationError");
    // The session may have an older object than the program knows of.
    if (this.hasOtherWriter && [...this.basedOn.values()].includes(undefined)) may.add("StaleObjectError");
    if (this.#sharesSlot(rows.filter(({ uid }) => !gone.has(uid) || (this.edits.has(uid) && !this.deleted.has(uid)))))
      may.add("UniqueViolationError").add("StaleObjectError");
    // A row cannot be given a parent that is deleted, if another takes the key of that.
    const isMisled = ({ uid, parent }) => this.edits.get(uid)?.parent && gone.has(parent);
    if (this.handsOverKey && rows.some(isMisled)) may.add("UsageError");
    const movesRequiredKey = rows.some(
      ({ uid, kind, parent }) =>
        !this.mapping[kind].isNullable && (this.stored.rows.get(uid)?.parent ?? parent) !== parent,
    );
    if (movesRequiredKey && (gone.size > 0 || this.handsOverKey || rows.some(({ kind }) => kind === "p")))
      may.add("cycle");
    return { next, must, may };
  }

  flushed(next) {
    this.stored = next;
    this.dropChanges();
  }

  commit() {
    this.committed = copy(this.stored);
    this.savepoints = [];
  }

  savepoint() {
    this.savepoints.push(copy(this.stored));
  }

  /** Goes back to the savepoint at `position`, or with none to the last commit. */
  rollback(position?: number) {
    this.stored = position === undefined ? copy(this.committed) : this.savepoints[position];
    this.savepoints.length = position ?? 0;
    this.dropChanges();
  }

  /** Makes another writer's committed change. */
  theirs(change) {
    this.hasOtherWriter = true;
    for (const world of [this.stored, this.committed, ...this.savepoints]) change(world);
  }
}
