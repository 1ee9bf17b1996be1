// Combinations of features whose plain SQL one of the databases refuses or miscomputes.
import * as a from "aludel";
import { alias, cast, count, literal, min, nested, not, select, text, union } from "aludel";
import { dynamic } from "aludel/sqlite";
import { beforeAll, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const items = a.table("items", {
  id: a.integer().primaryKey(),
  n: a.integer().nullable(),
  word: text().nullable(),
  price: a.decimal(6, 2),
  day: a.date().nullable(),
  at: a.timestamp({ withTimeZone: false }),
  flag: a.boolean(),
});
const { id, n, word, price, day, at, flag } = items.c;
const other = alias(items, "other");
const ROWS = [
  { id: 1, n: 2, word: "a1", price: "-1.50", day: "2024-01-31", at: new Date(1000), flag: true },
  { id: 2, n: null, word: null, price: "2.00", day: null, at: new Date(2000), flag: false },
  { id: 3, n: -1, word: "", price: "1.50", day: "2024-02-29", at: new Date(1000), flag: true },
  { id: 4, n: 0, word: "b", price: "0.25", day: "2024-01-31", at: new Date(3000), flag: false },
];

eachDatabase((t) => {
  // The faults of MariaDB are not MySQL's, and mysql() may be running on MariaDB.
  const unlessMysql = it.runIf(t.name !== "mysql");
  const ids = select({ id }).from(items).orderBy(id);
  const each = (value) => t.db.scalars(select({ value }).from(items).orderBy(id));

  beforeAll(async () => {
    await a.createTables(t.db, [items]);
    await t.db.execute(a.insert(items).values(ROWS));
  });

  it("sorts nulls in nested() apart from zero and empty text", async () => {
    const sorted = async (key) =>
      (await t.db.scalar(select({ rows: nested(select({ id }).from(items).orderBy(key)) }))).map((row) => row.id);
    expect(await sorted(n.asc().nullsFirst())).toEqual([2, 3, 4, 1]);
    expect(await sorted(n.desc().nullsLast())).toEqual([1, 4, 3, 2]);
    expect(await sorted(word.desc().nullsLast())).toEqual([4, 1, 3, 2]);
    expect(await sorted(n)).toEqual(await t.db.scalars(select({ id }).from(items).orderBy(n)));
  });

  it("mixes the text that cast() makes with a column's", async () => {
    expect(await t.db.scalars(ids.where(word.endsWith(cast(id, text()))))).toEqual([1]);
    expect(await t.db.scalars(ids.where(cast(flag, text()).concat(word).eq("falseb")))).toEqual([4]);
    expect(await t.db.scalars(ids.where(cast(word, a.varchar(1)).ne(word)))).toEqual([1]);
  });

  it("keeps a decimal's scale when it is bound", async () => {
    const half = literal("0.5", a.decimal(6, 2));
    expect(await t.db.scalar(select({ text: cast(half, text()) }))).toBe("0.50");
    const type = a.decimal(6, 2);
    expect(await t.db.scalar(select({ square: literal("0.5", type).mul(literal("0.5", type)) }))).toBe("0.2500");
  });

  it("has no remainder of minus zero", async () => {
    expect(await t.db.scalars(ids.where(price.mod("1.5").eq("0")))).toEqual([1, 3]);
  });

  it("takes a negative literal in substring() as it takes a computed number", async () => {
    expect(await each(word.substring(literal(-1), literal(1)))).toEqual(["a", null, "", "b"]);
    expect(await each(word.substring(1, literal(-1)))).toEqual(["", null, "", ""]);
  });

  it("replaces with null to null, even where there is nothing to replace", async () => {
    expect(await each(literal("x").replace("", word))).toEqual(["x", null, "x", "x"]);
  });

  it("takes one subquery in a list for a value", async () => {
    const same = select({ n: other.c.n })
      .from(other)
      .where(other.c.id.eq(id.add(2)))
      .limit(1);
    expect(await each(n.in([a.scalar(same)]))).toEqual([false, null, null, null]);
  });

  it("groups by a boolean that is written or bound", async () => {
    for (const key of [literal(true), literal(false, a.boolean())]) {
      expect(await t.db.scalars(select({ rows: count() }).from(items).groupBy(key))).toEqual([4]);
    }
  });

  it("groups by bound bytes", async () => {
    const key = a.when(flag, new Uint8Array([97])).else(new Uint8Array([0]));
    expect(await t.db.scalars(select({ rows: count() }).from(items).groupBy(key))).toEqual([2, 2]);
  });

  it("tells grouped columns of one name apart in HAVING", async () => {
    const pairs = select({ rows: count() }).from(items).join(other, other.c.id.lte(id)).groupBy(other.c.flag, flag);
    expect(await t.db.scalars(pairs.having(flag.eq(true)).orderBy(count()))).toEqual([1, 3]);
  });

  it("refuses a computed group key in a subquery, which only SQLite would take", async () => {
    const key = id.mod(2);
    const found = a.exists(select(other).where(other.c.id.eq(key)));
    await expect(t.db.all(select({ found }).from(items).groupBy(key))).rejects.toThrow(
      /items\.id must be in GROUP BY.*group in a subquery\(\) first/,
    );
  });

  it("makes text of nullIf() of an aggregate", async () => {
    const rows = cast(a.nullIf(count(), 0), text());
    expect(await t.db.scalars(select({ rows }).from(items).groupBy(flag))).toEqual(["2", "2"]);
  });

  it("counts distinct rows for an offset in exists()", async () => {
    const flags = select({ flag }).from(items).distinct();
    const query = select({ two: a.exists(flags.offset(1)), three: a.exists(flags.offset(2)) });
    expect(await t.db.one(query)).toEqual({ two: true, three: false });
  });

  it.runIf(t.name !== "mssql")("puts nulls where they are asked for in a window with a range", async () => {
    const upTo = (orderBy) => each(count().over({ orderBy, range: ["unbounded", 1] }));
    expect(await upTo(n.asc().nullsLast())).toEqual([3, 4, 2, 2]);
    expect(await upTo(n.desc().nullsFirst())).toEqual([2, 1, 4, 4]);
    expect(await upTo(literal(null, a.integer()))).toEqual([4, 4, 4, 4]);
  });

  unlessMysql("filters a window over groups by an aggregate", async () => {
    const total = a.sum(count()).filter(min(id).gt(1)).over();
    expect(await t.db.scalars(select({ total }).from(items).groupBy(flag))).toEqual([2, 2]);
  });

  unlessMysql("nests set operations", async () => {
    const twice = select({ x: id, y: id }).from(items).where(id.eq(1));
    expect(await t.db.all(a.unionAll(twice, union(twice, twice)))).toEqual(Array(2).fill({ x: 1, y: 1 }));
    const least = min(id).over();
    const sorted = select({ x: least, y: least }).from(items).orderBy(least);
    expect(await t.db.all(union(twice, union(twice, union(twice, sorted))))).toEqual([{ x: 1, y: 1 }]);
  });

  it("converts the columns of a distinct, sorted branch", async () => {
    const first = select({ at }).from(items).distinct().orderBy(at).limit(2);
    const all = union(select({ at: literal(new Date(0)) }), first).orderBy((c) => c.at);
    expect(await t.db.scalars(all)).toEqual([new Date(0), new Date(1000), new Date(2000)]);
  });

  unlessMysql("keeps a null and a zero distinct when it sorts by them", async () => {
    const zero = id.mod(a.nullIf(id, 1));
    const query = select({ day, zero }).from(items).distinct();
    expect(await t.db.all(query.orderBy(day.asc().nullsFirst(), zero.asc().nullsFirst()))).toEqual([
      { day: null, zero: 0 },
      { day: "2024-01-31", zero: null },
      { day: "2024-01-31", zero: 0 },
      { day: "2024-02-29", zero: 0 },
    ]);
  });

  unlessMysql("gives each group its own answer to in()", async () => {
    const odd = select({ id: other.c.id }).from(other).where(other.c.flag);
    const groups = select({ isOdd: id.in(odd), rows: count() })
      .from(items)
      .groupBy(id)
      .orderBy(id);
    expect((await t.db.all(groups)).map(({ isOdd }) => isOdd)).toEqual([true, false, true, false]);
    const flags = select({ flag }).from(items).groupBy(id).having(min(id).notIn(odd)).distinct();
    expect(await t.db.scalars(flags)).toEqual([false]);
  });

  unlessMysql("answers in() with null only where a null may be the value", async () => {
    const next = select({ day: min(other.c.day) })
      .from(other)
      .where(other.c.id.eq(id.add(1)));
    expect(await each(day.in(next))).toEqual([null, null, false, null]);
    const all = select({ n: other.c.n }).from(other);
    expect(await each(id.in(a.except(all, all.where(other.c.n.isNull()))))).toEqual([false, true, false, false]);
  });

  unlessMysql("knows that a tuple with a null may still differ", async () => {
    const joined = select({ id }).from(items).leftJoin(other, other.c.id.eq(n)).orderBy(id);
    expect(await t.db.scalars(joined.where(a.tuple(id, other.c.id.negate()).notIn([[3, 0]])))).toEqual([1, 2, 4]);
    expect(
      await each(
        a
          .tuple(id, word)
          .in([[2, "b"]])
          .isNull(),
      ),
    ).toEqual([false, true, false, false]);
  });

  unlessMysql("negates a grouped column in a subquery in HAVING", async () => {
    const earlier = select({ one: literal(1) })
      .from(other)
      .where(not(flag), other.c.id.lt(id));
    const query = select({ id })
      .from(items)
      .where(flag)
      .groupBy(id)
      .having(not(a.nullIf(id, 7).in(earlier)))
      .orderBy(id);
    for (let run = 0; run < 2; run++) expect(await t.db.scalars(query)).toEqual([1, 3]);
  });

  it("lets bytes and JSON grow in a recursive CTE", async () => {
    const row = (step, bytes, json) =>
      select({ step, bytes: literal(new Uint8Array(bytes), a.bytes()), json: literal(json, a.json()) });
    const steps = a.recursiveCte(row(literal(1), [1], []), "steps", (self) =>
      row(self.c.step.add(1), [1, 2, 3], ["longer"]).from(self).where(self.c.step.eq(1)),
    );
    expect(await t.db.one(select(steps).where(steps.c.step.eq(2)))).toEqual({
      step: 2,
      bytes: new Uint8Array([1, 2, 3]),
      json: ["longer"],
    });
  });

  it("nests date functions on a column with a storage pattern", async () => {
    const days = a.table("days", { day: a.date({ storage: { pattern: "DD%MM'YYYY" } }) });
    await t.create(days);
    await t.db.execute(a.insert(days).values({ day: "2024-01-31" }));
    const later = [1, 2, 3, 4, 5, 6].reduce((moved) => moved.add(1, "day"), days.c.day);
    expect(await t.db.scalar(select({ later }).from(days))).toBe("2024-02-06");
  });

  it("upserts into a table named excluded", async () => {
    const excluded = a.table("excluded", { id: a.integer().primaryKey(), n: a.integer() });
    await t.create(excluded);
    const upsert = (value) =>
      a
        .insert(excluded)
        .values({ id: 1, n: value })
        .onConflict()
        .doUpdate((row) => ({ n: excluded.c.n.add(row.n) }));
    await t.db.execute(upsert(1));
    await t.db.execute(t.has("insertReturning") ? upsert(10).returning(excluded) : upsert(10));
    expect(await t.db.all(select(excluded))).toEqual([{ id: 1, n: 11 }]);
  });

  it("has keys in a subquery that are no names in SQL", async () => {
    const inner = a.cte(
      select({ true: id, "😀": id.add(1), "😁": id.add(2) })
        .from(items)
        .where(id.eq(1)),
      "inner",
    );
    expect(await t.db.all(select(inner))).toEqual([{ true: 1, "😀": 2, "😁": 3 }]);
  });
});

eachDatabase(
  (t) => {
    it("reads and finds bytes and large integers in a dynamic column", async () => {
      const box = a.table("box", { value: dynamic() });
      await t.create(box);
      const rows = [new Uint8Array([171]), "ab", 2n ** 53n + 1n, 1.5].map((value) => ({ value }));
      await t.db.execute(a.insert(box).values(rows));
      expect(await t.db.all(select(box))).toStrictEqual(rows);
      expect(await t.db.scalar(select({ rows: nested(select(box)) }))).toStrictEqual(rows);
      const found = select(box).where(box.c.value.in(a.param("list")));
      expect(await t.db.all(found, { params: { list: [rows[0].value] } })).toStrictEqual([rows[0]]);
    });
  },
  ["sqlite"],
);
