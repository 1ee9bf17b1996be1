// What the tables of lists, items and notes should hold. `gone` is the number of the flush that deleted a row softly.

export class Model {
  /** Lists have the ids of their `items` that no filter hides, in order; items have their `list`; notes are `on` a row. */
  now = { List: new Map(), Item: new Map(), Note: new Map() };
  flushes = 0;

  constructor(mapping) {
    this.mapping = mapping;
    this.commit();
  }

  #settle() {
    this.stored = structuredClone(this.now);
    /** Since the last flush: the rows that were deleted, each with whether for good, and the lists that steps were about. */
    this.deleted = { List: new Map(), Item: new Map() };
    this.concerned = new Set();
  }

  commit() {
    this.committed = structuredClone(this.now);
    this.#settle();
  }

  rollback(to = this.committed) {
    this.now = structuredClone(to);
    this.#settle();
  }

  /** The ids of the rows that a step may use. */
  live(kind: string) {
    const isFree = (id, { list }) => kind !== "Item" || !this.now.List.get(list)?.gone;
    return [...this.now[kind]].flatMap(([id, row]) =>
      row.gone || this.deleted[kind]?.has(id) || !isFree(id, row) ? [] : id,
    );
  }

  move(id: number, to: number | null) {
    const item = this.now.Item.get(id);
    if (item.list === to) return;
    const from = this.now.List.get(item.list);
    if (from) from.items = from.items.filter((other) => other !== id);
    this.now.List.get(to)?.items.push(id);
    this.concerned.add(item.list).add(to);
    item.list = to;
  }

  #flushItem(id: number, item, goneLists: Set<number>) {
    const stored = this.stored.Item.get(id);
    const isAsked = this.deleted.Item.has(id) || item.list === null;
    const keepsRow = this.mapping.softItems && stored !== undefined && this.deleted.Item.get(id) !== true;
    const list = item.list ?? stored?.list;
    if (goneLists.has(list) || (isAsked && !keepsRow)) {
      this.move(id, null);
      this.now.Item.delete(id);
    } else if (!item.gone && (isAsked || (this.mapping.softItems && this.deleted.List.has(list)))) {
      if (isAsked) this.move(id, null);
      Object.assign(item, { list, gone: this.flushes, isHiddenWithList: !isAsked });
    }
  }

  /** Applies the deletes and their cascades. Returns the lists whose versions must have moved on, and those that may have. */
  flush() {
    const { now, stored, deleted, concerned } = this;
    this.flushes++;
    const goneLists = new Set(
      [...deleted.List].flatMap(([id, forGood]) => (forGood || !this.mapping.softLists ? id : [])),
    );
    for (const [id, item] of [...now.Item]) this.#flushItem(id, item, goneLists);
    for (const id of deleted.List.keys()) {
      if (goneLists.has(id)) now.List.delete(id);
      else now.List.get(id).gone = this.flushes;
    }
    for (const [id, { on }] of [...now.Note]) if (!now[on[0]].has(on[1])) now.Note.delete(id);
    const changed = [...now.List].filter(
      ([id, list]) => JSON.stringify(list) !== JSON.stringify(stored.List.get(id) ?? list),
    );
    this.#settle();
    return { must: changed.map(([id]) => id), may: concerned };
  }

  /** Whether restoring the list has one outcome: the items that went with it have a known order. */
  canRestore(id: number) {
    const { gone } = this.now.List.get(id);
    return (
      gone &&
      [...this.now.Item.values()].every((item) => item.list !== id || item.gone !== gone || item.isHiddenWithList)
    );
  }

  restore(id: number) {
    const list = this.now.List.get(id);
    for (const item of this.now.Item.values()) if (item.list === id && item.gone === list.gone) delete item.gone;
    delete list.gone;
  }

  /** A list's items that no filter hides. */
  shown(id: number) {
    return this.now.List.get(id).items.filter((item) => !this.now.Item.get(item).gone);
  }
}
