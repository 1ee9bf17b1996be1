// The model's rows in the database, by way of Core alone.
import { and, deleteFrom, insert, select, update } from "aludel";
import { KINDS, ownKeyValues, PARENT } from "./mappings.ts";

export const FIELDS = ["uid", "version", "n", "note", "hidden", "flag", "live", "slot"];
export const SUB_FIELDS = ["extra", "subHidden"];

const fields = (row, names: string[]) => Object.fromEntries(names.map((name) => [name, row[name]]));
const keyText = (record, names: string[]) => names.map((name) => String(record[name]).toLowerCase()).join();

/** What a row has besides its keys. The model keeps JSON as text, so that it compares by value. */
export function valuesOf(row) {
  return {
    ...fields(row, row.isSub ? [...FIELDS, ...SUB_FIELDS] : FIELDS),
    type: row.isSub ? "sub" : "base",
    data: JSON.parse(row.data),
  };
}

export class Tables {
  constructor(mapping, schema) {
    this.mapping = mapping;
    this.schema = schema;
    this.selects = new Map(schema.all.map((table) => [table, select(table)]));
  }

  /** The table that has a row's common columns. */
  of({ kind, isSub }) {
    const { base, sub } = this.schema[kind];
    return isSub && this.mapping[kind].inheritance === "concrete" ? sub : base;
  }

  /** A row's primary key. `find` gives a row by its uid. */
  keyOf(row, find, prefix = "") {
    const options = this.mapping[row.kind];
    const key = { ...(options.key === "identifying" && this.upKeyOf(row, find)), ...ownKeyValues(options, row.k) };
    return Object.fromEntries(Object.entries(key).map(([name, value]) => [prefix + name, value]));
  }

  upKeyOf({ kind, parent }, find) {
    if (parent === null) return Object.fromEntries(this.schema[kind].upKey.map((name) => [name, null]));
    return this.keyOf(find(parent), find, "up_");
  }

  async insert(executor, rows, find) {
    const records = new Map(this.schema.all.map((table) => [table, []]));
    for (const row of rows) {
      const key = this.keyOf(row, find);
      const { extra, subHidden, ...common } = { ...this.upKeyOf(row, find), ...key, ...valuesOf(row) };
      const isJoined = row.isSub && this.mapping[row.kind].inheritance === "joined";
      records.get(this.of(row)).push(row.isSub && !isJoined ? { ...common, extra, subHidden } : common);
      if (isJoined) records.get(this.schema[row.kind].sub).push({ ...key, extra, subHidden });
    }
    for (const [table, list] of records) if (list.length > 0) await executor.execute(insert(table).values(list));
  }

  #pairRecord(pair: string, find, role = "main") {
    const [b, t] = pair.split(" ").map((uid) => find(Number(uid)));
    return { ...this.keyOf(b, find, "b_"), ...this.keyOf(t, find, "t_"), role };
  }

  async insertPairs(executor, pairs: string[], find, role = "main") {
    const records = pairs.map((pair) => this.#pairRecord(pair, find, role));
    if (records.length > 0) await executor.execute(insert(this.schema.pairs).values(records));
  }

  async deletePair(executor, pair: string, find) {
    const { pairs } = this.schema;
    await executor.execute(deleteFrom(pairs).where(this.matching(pairs, this.#pairRecord(pair, find))));
  }

  matching(table, record) {
    return and(...Object.entries(record).map(([name, value]) => table.c[name].eq(value)));
  }

  /** Sets columns of one row, in whichever of its tables they are. */
  async update(executor, row, { extra, ...common }, find) {
    const { sub, base } = this.schema[row.kind];
    const set = (table, values) =>
      executor.execute(
        update(table)
          .set(values)
          .where(this.matching(table, this.keyOf(row, find))),
      );
    await set(this.of(row), common);
    if (extra !== undefined) await set(sub ?? base, { extra });
  }

  async empty(executor) {
    const { base, upKey } = this.schema.t;
    const unlinked = Object.fromEntries(upKey.map((name) => [name, null]));
    await executor.execute(update(base).set(unlinked).allRows());
    for (const table of this.schema.all.toReversed()) await executor.execute(deleteFrom(table).allRows());
  }

  /** All that the database has, as the model would hold it, with each row's own key in place of `k`. */
  async read(executor) {
    const all = (table) => executor.all(this.selects.get(table));
    const [rows, uids] = [new Map(), {}];
    for (const kind of KINDS) {
      const { base, sub, key, upKey } = this.schema[kind];
      const records = await all(base);
      for (const record of sub ? await all(sub) : []) {
        const own = record.type ? undefined : records.find((other) => keyText(other, key) === keyText(record, key));
        if (own) Object.assign(own, record);
        else records.push(record);
      }
      uids[kind] = new Map(records.map((record) => [keyText(record, key), record.uid]));
      for (const record of records) {
        const isSub = record.type === "sub";
        rows.set(record.uid, {
          ...fields(record, isSub ? [...FIELDS, ...SUB_FIELDS] : FIELDS),
          kind,
          isSub,
          key: fields(record, Object.keys(ownKeyValues(this.mapping[kind], 0))),
          data: JSON.stringify(record.data),
          parent: (record[upKey[0]] ?? null) === null ? null : uids[PARENT[kind]].get(keyText(record, upKey)),
        });
      }
    }
    const end = (record, kind) => {
      const names = this.schema[kind].key.map((name) => `${kind}_${name}`);
      return uids[kind].get(keyText(record, names));
    };
    const records = await all(this.schema.pairs);
    const withRole = (role) =>
      new Set(records.filter((each) => each.role === role).map((each) => `${end(each, "b")} ${end(each, "t")}`));
    return { rows, pairs: withRole("main"), bystanders: withRole("other") };
  }
}
