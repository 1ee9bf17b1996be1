// With its generated row mappers (`jit`), prepared statements, and on SQLite its synchronous calls.
import { defineRelations, eq, sql } from "drizzle-orm";
import { drizzle as overSqlite } from "drizzle-orm/better-sqlite3";
import { drizzle as overPostgres } from "drizzle-orm/node-postgres";
import * as pgCore from "drizzle-orm/pg-core";
import * as sqliteCore from "drizzle-orm/sqlite-core";
import { chunks, times } from "../statistics.ts";
import { oneByOne } from "./one-by-one.ts";

function schemaOf(isSqlite: boolean) {
  const { integer, text } = isSqlite ? sqliteCore : pgCore;
  const [table, double] = isSqlite
    ? [sqliteCore.sqliteTable, sqliteCore.real]
    : [pgCore.pgTable, pgCore.doublePrecision];
  const named = () => ({ id: integer().primaryKey(), name: text() });
  const stocked = () => ({ ...named(), code: text(), quantity: integer(), views: integer(), price: double() });
  return {
    item: table("item", { ...stocked(), category: text(), note: text(), shelf: integer(), weight: double() }),
    event: table("event", stocked()),
    parent: table("parent", named()),
    child: table("child", { ...named(), score: integer(), parentId: integer("parent_id") }),
  };
}

export function open({ kind, url }, { keys, events }) {
  const isSqlite = kind === "sqlite";
  const schema = schemaOf(isSqlite);
  const { item, event } = schema;
  const relations = defineRelations(schema, (r) => ({
    parent: { children: r.many.child({ from: r.parent.id, to: r.child.parentId }) },
  }));
  const db = (isSqlite ? overSqlite : overPostgres)(url, { relations, jit: true });

  /** Prepares at first use, when the tables exist. */
  function prepared(name: string, query) {
    let statement;
    return () => (statement ??= query.prepare(isSqlite ? undefined : name));
  }
  const byId = (id) => db.select().from(item).where(eq(item.id, id));
  const find = prepared("find", byId(sql.placeholder("id")));
  const all = prepared("all", db.select().from(item));
  const families = prepared(
    "families",
    db.query.parent.findMany({ with: { children: { columns: { parentId: false } } } }),
  );
  const columns = Object.keys(events[0]);

  /** Runs a prepared INSERT of `size` rows for each batch. */
  function inserter(size: number) {
    const names = times(size, (i) => columns.map((key) => `${key}${i}`));
    const rows = names.map((own) => Object.fromEntries(columns.map((key, c) => [key, sql.placeholder(own[c])])));
    const statement = prepared(`add${size}`, db.insert(event).values(rows));
    return (batch) => {
      const values = {};
      batch.forEach((row, i) => columns.forEach((key, c) => (values[names[i][c]] = row[key])));
      return isSqlite ? statement().run(values) : statement().execute(values);
    };
  }
  const bySize = (sizes, way) =>
    Object.fromEntries(sizes.map((size) => [`${size} prepared`, way(size, inserter(size))]));

  const onSqlite = {
    key: () => keys.map((id) => byId(id).get()),
    reused: () => keys.map((id) => find().get({ id })),
    read: () => all().all(),
    insert: {
      ...bySize([1, 100], (size, add) => () => db.transaction(() => chunks(events, size).forEach(add))),
      batches: () =>
        db.transaction((tx) => chunks(events, 1000).forEach((rows) => tx.insert(event).values(rows).run())),
    },
    nested: () => families().all(),
  };
  const onPostgres = {
    key: oneByOne(keys, async (id) => (await byId(id))[0]),
    reused: oneByOne(keys, async (id) => (await find().execute({ id }))[0]),
    read: () => all().execute(),
    insert: {
      // A prepared statement belongs to the pool, whose one connection is also the transaction's.
      ...bySize([1000], (size, add) => async () => {
        await db.$client.query("BEGIN");
        for (const rows of chunks(events, size)) await add(rows);
        await db.$client.query("COMMIT");
      }),
      batches: () =>
        db.transaction(async (tx) => {
          for (const rows of chunks(events, 1000)) await tx.insert(event).values(rows);
        }),
    },
    nested: () => families().execute(),
  };
  return isSqlite
    ? { raw: (text) => db[text.startsWith("SELECT") ? "all" : "run"](sql.raw(text)), workloads: onSqlite }
    : { raw: async (text) => (await db.$client.query(text)).rows, workloads: onPostgres };
}
