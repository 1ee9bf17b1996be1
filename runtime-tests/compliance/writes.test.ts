import {
  alias,
  and,
  count,
  cte,
  decimal,
  deleteFrom,
  exists,
  insert,
  integer,
  max,
  not,
  or,
  param,
  scalar,
  select,
  sql,
  table,
  text,
  UniqueViolationError,
  update,
  uuid,
} from "aludel";
import { randomUUID } from "node:crypto";
import { beforeEach, describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const shelves = table("shelves", { id: integer().primaryKey(), label: text() });
const items = table("items", {
  id: integer().primaryKey().generated(),
  code: text().unique(),
  stock: integer().default(5),
  price: decimal(8, 2).nullable(),
  shelfId: integer()
    .named("shelf_id")
    .nullable()
    .references(() => shelves.c.id),
});
const onShelf = items.c.shelfId.eq(shelves.c.id);

eachDatabase((t) => {
  beforeEach(async () => {
    await t.create(shelves, items);
    await t.db.execute(
      insert(shelves).values([
        { id: 1, label: "top" },
        { id: 2, label: "low" },
      ]),
    );
  });
  const column = (value) => t.db.scalars(select({ value }).from(items).orderBy(items.c.id));
  const total = () => t.db.scalar(select({ n: count() }).from(items));
  const stockUp = () =>
    t.db.execute(
      insert(items).values([
        { code: "a", stock: 1, shelfId: 1 },
        { code: "b", stock: 2, shelfId: 2 },
      ]),
    );

  describe("insert", () => {
    it("reports the key of a single row, generated or given", async () => {
      expect(await t.db.execute(insert(items).values({ code: "a" }))).toEqual({
        rows: [],
        rowCount: 1,
        insertedPrimaryKey: { id: 1 },
      });
      expect((await t.db.execute(insert(items).values({ id: 40, code: "b" }))).insertedPrimaryKey).toEqual({ id: 40 });
      const shelf = insert(shelves).values({ id: param("id"), label: "new" });
      expect((await t.db.execute(shelf, { params: { id: 7 } })).insertedPrimaryKey).toEqual({ id: 7 });
    });

    it("leaves what a row omits to the default, row by row", async () => {
      const rows = [
        { code: "a" },
        { code: "b", stock: 0, price: null },
        { code: "c", stock: undefined },
        { code: "d", stock: sql`1 + 1` },
      ];
      expect((await t.db.execute(insert(items).values(rows))).rowCount).toBe(4);
      expect(await column(items.c.stock)).toEqual([5, 0, 5, 2]);
      expect(await column(items.c.code)).toEqual(["a", "b", "c", "d"]);
    });

    it("takes rows of nothing but defaults, and no rows", async () => {
      const tickets = table("tickets", { id: integer().primaryKey().generated(), note: text().nullable() });
      await t.create(tickets);
      expect((await t.db.execute(insert(tickets).values({}))).insertedPrimaryKey).toEqual({ id: 1 });
      expect((await t.db.execute(insert(tickets).values([{}, { note: "x" }, {}]))).rowCount).toBe(3);
      expect(await t.statements(() => t.db.execute(insert(tickets).values([])))).toEqual([]);
    });

    it("splits any number of rows, and inserts all or none", async () => {
      const rows = Array.from({ length: 25_000 }, (_, i) => ({ code: `c${i}`, stock: i, price: "1.50" }));
      const failing = insert(items).values([...rows, rows[0]]);
      await expect(t.db.execute(failing)).rejects.toThrow(UniqueViolationError);
      await t.db.transaction((tx) => tx.execute(failing).catch(() => undefined));
      expect(await total()).toBe(0);
      expect((await t.db.execute(insert(items).values(rows))).rowCount).toBe(25_000);
      expect(await column(items.c.stock)).toEqual(rows.map(({ stock }) => stock));
    });

    it("splits rows that are too large for one packet", async () => {
      const label = "é".repeat(1_000_000);
      await t.db.execute(insert(shelves).values(Array.from({ length: 10 }, (_, i) => ({ id: i + 10, label }))));
      expect(
        await t.db.scalar(select({ n: count() }).from(shelves).where(shelves.c.label.length().eq(1_000_000))),
      ).toBe(10);
    });

    it("runs client defaults and on-update functions each time", async () => {
      let clock = 0;
      const notes = table("notes", {
        id: uuid().primaryKey().clientDefault(randomUUID),
        body: text(),
        stamp: integer()
          .default(0)
          .onUpdate(() => ++clock),
        edits: integer()
          .default(0)
          .onUpdate(sql`edits + 1`),
      });
      await t.create(notes);
      const add = insert(notes).values({ body: "x" });
      const keys = [(await t.db.execute(add)).insertedPrimaryKey.id, (await t.db.execute(add)).insertedPrimaryKey.id];
      expect((await t.db.scalars(select({ id: notes.c.id }).from(notes))).sort()).toEqual(keys.toSorted());
      const edit = update(notes).set({ body: "y" }).where(notes.c.id.eq(keys[0]));
      await t.db.execute(edit);
      await t.db.execute(edit);
      expect(await t.db.one(select(notes).where(notes.c.id.eq(keys[0])))).toMatchObject({ stamp: 2, edits: 2 });
    });

    it("takes the rows of a query, by key", async () => {
      const source = cte(select(shelves).where(shelves.c.id.gt(0)), "source");
      const rows = select({ shelfId: source.c.id, code: source.c.label, price: source.c.id.div(3) })
        .from(source)
        .orderBy(source.c.id);
      expect((await t.db.execute(insert(items).select(rows))).rowCount).toBe(2);
      expect(await column({ code: items.c.code, exact: items.c.price.in(["0.33", "0.67"]) })).toEqual([
        { code: "top", exact: true },
        { code: "low", exact: true },
      ]);
    });
  });

  describe("upsert", () => {
    const again = insert(items).values([
      { code: "b", stock: 10 },
      { code: "c", stock: 20 },
    ]);
    beforeEach(stockUp);

    it("skips or updates the row that is there", async () => {
      await t.db.execute(again.onConflict().doNothing());
      expect(await column(items.c.stock)).toEqual([1, 2, 20]);
      await t.db.execute(
        again
          .onConflict(items.c.code)
          .doUpdate((excluded) => ({ stock: items.c.stock.add(excluded.stock), price: "1.00" })),
      );
      expect(await column(items.c.stock)).toEqual([1, 12, 40]);
    });

    it("conflicts on the primary key by default, also from a query", async () => {
      const rows = select({ id: items.c.stock.add(1), label: items.c.code }).from(items);
      await t.db.execute(
        insert(shelves)
          .select(rows)
          .onConflict()
          .doUpdate(({ label }) => ({ label: shelves.c.label.concat(label) })),
      );
      expect(await t.db.scalars(select({ label: shelves.c.label }).from(shelves).orderBy(shelves.c.id))).toEqual([
        "top",
        "lowa",
        "b",
      ]);
    });

    t.needs("upsertWhere")("updates only where a condition holds", async () => {
      await t.db.execute(
        again
          .onConflict(items.c.code)
          .doUpdate({ stock: 0 }, { where: (excluded) => excluded.stock.lt(items.c.stock) }),
      );
      expect(await column(items.c.stock)).toEqual([1, 2, 20]);
    });

    t.needs("insertReturning")("reports the key of the row that it updated", async () => {
      const result = await t.db.execute(
        insert(items).values({ code: "b" }).onConflict(items.c.code).doUpdate({ stock: 9 }),
      );
      expect(result.insertedPrimaryKey).toEqual({ id: 2 });
    });
  });

  describe("update and delete", () => {
    beforeEach(stockUp);

    it("counts the rows that match, changed or not", async () => {
      expect((await t.db.execute(update(items).set({ stock: 1, price: undefined }).allRows())).rowCount).toBe(2);
      expect((await t.db.execute(deleteFrom(items).where(items.c.code.eq("a")))).rowCount).toBe(1);
    });

    it("refuses to touch every row by accident", async () => {
      for (const condition of [
        undefined,
        and(),
        and(undefined),
        or(undefined),
        not(and(undefined)),
        and(or(undefined)),
      ]) {
        await expect(t.db.execute(deleteFrom(items).where(condition))).rejects.toThrow(/allRows\(\)/);
        await expect(t.db.execute(update(items).set({ stock: 0 }).where(condition))).rejects.toThrow(/allRows\(\)/);
      }
      await expect(t.db.execute(deleteFrom(items).where(items.c.id.eq(param("id"))), { params: {} })).rejects.toThrow(
        /parameter 'id'/,
      );
      expect(await column(items.c.stock)).toEqual([1, 2]);
    });

    it("computes every new value from the old row", async () => {
      await t.db.execute(update(items).set({ stock: 0, price: items.c.stock }).allRows());
      expect(await column(items.c.price)).toEqual(["1.00", "2.00"]);
    });

    it("updates from, and deletes using, another table", async () => {
      await t.db.execute(update(items).set({ code: shelves.c.label }).from(shelves).where(onShelf, shelves.c.id.eq(1)));
      expect(await column(items.c.code)).toEqual(["top", "b"]);
      await t.db.execute(deleteFrom(items).using(shelves).where(onShelf, shelves.c.label.eq("low")));
      expect(await column(items.c.code)).toEqual(["top"]);
    });

    it("reads the changed table in a subquery, under an alias, and through a CTE", async () => {
      const highest = scalar(select({ stock: max(items.c.stock) }).from(items));
      await t.db.execute(update(items).set({ stock: 7 }).where(items.c.stock.eq(highest)));
      const low = cte(select(shelves).where(shelves.c.label.eq("low")), "low");
      await t.db.execute(update(items).set({ code: low.c.label }).from(low).where(items.c.shelfId.eq(low.c.id)));
      const mine = alias(items, "mine");
      await t.db.execute(deleteFrom(mine).where(exists(select(items).where(items.c.stock.gt(mine.c.stock)))));
      expect(await column({ code: items.c.code, stock: items.c.stock })).toEqual([{ code: "low", stock: 7 }]);
    });
  });

  describe("returning", () => {
    t.needs("insertReturning")("gives inserted rows, from every batch", async () => {
      expect(await t.db.one(insert(items).values({ code: "a", price: "2.5" }).returning(items))).toEqual({
        id: 1,
        code: "a",
        stock: 5,
        price: "2.50",
        shelfId: null,
      });
      const rows = Array.from({ length: 2500 }, (_, i) => ({ code: `c${i}` }));
      expect(new Set(await t.db.scalars(insert(items).values(rows).returning({ code: items.c.code }))).size).toBe(2500);
    });

    t.needs("updateReturning")("gives updated rows", async () => {
      await stockUp();
      const label = scalar(select({ label: shelves.c.label }).from(shelves).where(onShelf));
      const statement = update(items)
        .set({ stock: items.c.stock.add(1) })
        .from(shelves)
        .where(onShelf, shelves.c.id.eq(2));
      expect(await t.db.all(statement.returning({ id: items.c.id, many: items.c.stock.gt(2), label }))).toEqual([
        { id: 2, many: true, label: "low" },
      ]);
    });

    t.needs("deleteReturning")("gives deleted rows", async () => {
      await stockUp();
      expect(
        await t.db.all(
          deleteFrom(items).using(shelves).where(onShelf, shelves.c.id.eq(1)).returning({ code: items.c.code }),
        ),
      ).toEqual([{ code: "a" }]);
    });

    t.lacks("updateReturning")("says that there is none, and changes nothing", async () => {
      await stockUp();
      await expect(t.db.all(update(items).set({ stock: 0 }).allRows().returning(items))).rejects.toThrow(
        /has no RETURNING on UPDATE/,
      );
      expect(await column(items.c.stock)).toEqual([1, 2]);
    });

    t.needs("writableCte")("feeds a CTE", async () => {
      await stockUp();
      const gone = cte(deleteFrom(items).where(items.c.stock.eq(1)).returning({ code: items.c.code }), "gone");
      expect(await t.db.scalars(select(gone))).toEqual(["a"]);
      expect(await total()).toBe(1);
    });
  });

  it("runs a statement for many sets of parameters, all or none", async () => {
    const add = insert(items).values({ code: param("code"), price: param("price") });
    const result = await t.db.executeMany(add, {
      params: [
        { code: "a", price: "1" },
        { code: "b", price: null },
      ],
    });
    expect(result.rowCount).toBe(2);
    await expect(
      t.db.executeMany(add, {
        params: [
          { code: "c", price: null },
          { code: "a", price: null },
        ],
      }),
    ).rejects.toThrow(UniqueViolationError);
    expect(await column(items.c.price)).toEqual(["1.00", null]);
    expect((await t.db.executeMany(add, { params: [] })).rowCount).toBe(0);
  });
});
