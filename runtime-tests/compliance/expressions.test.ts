import {
  and,
  avg,
  bigint,
  boolean,
  cast,
  coalesce,
  count,
  currentDate,
  date,
  decimal,
  denseRank,
  double,
  firstValue,
  insert,
  integer,
  json,
  lag,
  lastValue,
  lead,
  literal,
  max,
  min,
  not,
  now,
  ntile,
  nullIf,
  or,
  param,
  percentRank,
  rank,
  rowNumber,
  select,
  sql,
  sqlFunction,
  sum,
  table,
  text,
  time,
  timestamp,
  tuple,
  when,
} from "aludel";
import { beforeAll, describe, expect, it } from "vitest";
import { createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

const { id, userId, title, price, views, postedAt } = posts.c;
const int = (value: number) => literal(value, integer());

eachDatabase((t) => {
  beforeAll(() => createBlog(t.db));
  const ids = (condition, options?) => t.db.scalars(select({ id }).from(posts).where(condition).orderBy(id), options);
  const each = (value) => t.db.scalars(select({ value }).from(posts).orderBy(id));
  const over = (value) => t.db.scalar(select({ value }).from(posts));
  const value = (value) => t.db.scalar(select({ value }));

  describe("conditions", () => {
    it("compares", async () => {
      const found = await Promise.all(
        [id.eq(2), id.ne(2), id.lt(2), id.lte(2), id.gt(2), id.gte(2), id.between(2, 3)].map((test) => ids(test)),
      );
      expect(found).toEqual([[2], [1, 3], [1], [1, 2], [3], [2, 3], [2, 3]]);
      expect(await ids(id.eq(3_000_000_000))).toEqual([]);
      expect(await ids(price.gt("0.105"))).toEqual([2, 3]);
      expect(await ids(postedAt.lt(new Date("2024-01-31T23:30:00.251Z")))).toEqual([1]);
    });

    it("compares null-safely", async () => {
      expect(await each(views.isDistinctFrom(10))).toEqual([false, true, true]);
      expect(await each(views.isNotDistinctFrom(views))).toEqual([true, true, true]);
      expect(await ids(views.isNotDistinctFrom(null))).toEqual([2]);
      expect(await ids(views.isNotDistinctFrom(param("v")), { params: { v: null } })).toEqual([2]);
      expect(await ids(views.isNotNull())).toEqual([1, 3]);
    });

    it("keeps the grouping of and, or and not, and skips undefined", async () => {
      expect(await ids(and(or(id.eq(1), id.eq(3)), userId.eq(2)))).toEqual([3]);
      expect(await ids(not(or(id.eq(1), undefined, id.eq(3))))).toEqual([2]);
      expect(await ids(and(undefined, or(undefined)))).toEqual([1, 2, 3]);
      expect(await ids(or())).toEqual([]);
    });

    it("takes 2,000 conditions added one at a time", async () => {
      const conditions = Array.from({ length: 2000 }, (_, i) => id.eq(i + 3));
      expect(await ids(conditions.reduce((all, next) => or(all, next)))).toEqual([3]);
    });

    it("looks in lists: empty, of expressions, of tuples and in a parameter", async () => {
      expect(await ids(id.in([]))).toEqual([]);
      expect(await ids(views.notIn([]))).toEqual([1, 2, 3]);
      expect(await ids(id.in([userId, 3]))).toEqual([1, 3]);
      expect(await ids(id.notIn([1, 3]))).toEqual([2]);
      expect(
        await ids(
          tuple(userId, title).in([
            [1, "Bread"],
            [2, "Bread"],
          ]),
        ),
      ).toEqual([2]);
      expect(await ids(tuple(userId, id).notIn(select({ a: users.c.id, b: users.c.id }).from(users)))).toEqual([2, 3]);
      expect(await ids(title.in(param("titles")), { params: { titles: ["Bread", "100%_pure\\", "NULL"] } })).toEqual([
        2, 3,
      ]);
      expect(await ids(id.in(param("ids")), { params: { ids: [] } })).toEqual([]);
      expect(
        await ids(tuple(id, price).in(param("rows")), {
          params: {
            rows: [
              [1, "0.1"],
              [2, "0.1"],
            ],
          },
        }),
      ).toEqual([1]);
    });

    it("looks in lists of 100,000 values", async () => {
      const many = Array.from({ length: 100_000 }, (_, i) => i + 2);
      expect(await ids(id.in(many))).toEqual([2, 3]);
      expect(await ids(id.notIn(many))).toEqual([1]);
      expect(await ids(title.in([...many.map(String), "Bread"]))).toEqual([2]);
      expect(await ids(tuple(id, title).in(many.map((n) => [n, "Bread"])))).toEqual([2]);
    });

    it("matches patterns, and text that looks like one", async () => {
      expect(await ids(title.like("_read"))).toEqual([2]);
      expect(await ids(title.like("100\\%%"))).toEqual([3]);
      expect(await ids(title.ilike("aPP%"))).toEqual([1]);
      expect(await ids(title.contains("%_"))).toEqual([3]);
      expect(await ids(title.startsWith("_"))).toEqual([]);
      expect(await ids(title.startsWith("[AB]"))).toEqual([]);
      expect(await ids(title.endsWith("\\"))).toEqual([3]);
      expect(await ids(title.contains("READ", { ignoreCase: true }))).toEqual([2]);
      expect(await ids(title.contains(param("part")), { params: { part: "%" } })).toEqual([3]);
      expect(await ids(title.endsWith(title))).toEqual([1, 2, 3]);
    });
  });

  describe("numbers", () => {
    it("follows the order of the calls, whatever the precedence", async () => {
      expect(await each(id.add(1).mul(2))).toEqual([4, 6, 8]);
      expect(await each(int(10).sub(id.sub(1)))).toEqual([10, 9, 8]);
      expect(await each(int(10).sub(id.mul(2)).sub(id))).toEqual([7, 4, 1]);
      expect(await each(id.mul(id.add(1)).negate().negate())).toEqual([2, 6, 12]);
      expect(await each(int(12).div(id.mul(2)))).toEqual([6, 3, 2]);
    });

    it("divides truly, and keeps the sign of the dividend in a remainder", async () => {
      expect(await each(id.div(2))).toEqual([0.5, 1, 1.5]);
      expect(await value(int(1).div(3))).toBe(1 / 3);
      expect(await value(int(-7).mod(3))).toBe(-1);
      expect(await value(literal(7.5).mod(2))).toBe(1.5);
      expect(await each(price.mod("0.03"))).toEqual(["0.01", "0.02", "0.02"]);
    });

    it("widens where types meet", async () => {
      expect(await each(id.mul(0.5))).toEqual([0.5, 1, 1.5]);
      expect(await each(id.mul(3_000_000_000))).toEqual([3e9, 6e9, 9e9]);
      expect(await each(id.mul(price))).toEqual(["0.10", "0.40", "37.50"]);
      expect(await value(literal(9007199254740993n).add(2n))).toBe(9007199254740995n);
    });

    it("keeps decimals exact", async () => {
      expect(await each(price.mul("1.075"))).toEqual(["0.10750", "0.21500", "13.43750"]);
      expect(await each(price.div("3"))).toEqual(["0.03333333", "0.06666667", "4.16666667"]);
      expect(await ids(price.add("0.2").eq("0.3"))).toEqual([1]);
      expect(await over(sum(price).filter(userId.eq(1)).eq("0.30"))).toBe(true);
    });

    it("rounds halves away from zero", async () => {
      expect(
        await t.db.one(
          select({
            a: literal(2.5).round(),
            b: literal(-0.125).round(2),
            c: literal("1.005", decimal(6, 3)).round(2),
            d: cast(literal(2.5), integer()),
          }),
        ),
      ).toEqual({ a: 3, b: -0.13, c: "1.01", d: 3 });
      expect(
        await t.db.one(
          select({ a: price.floor(), b: price.ceil(), c: price.negate().abs() }).from(posts).where(id.eq(3)),
        ),
      ).toEqual({ a: "12", b: "13", c: "12.50" });
    });
  });

  it("works on text by characters", async () => {
    const word = literal(" Née😀 ");
    const query = select({
      trim: word.trim(),
      length: word.length(),
      part: word.substring(3, 2),
      rest: word.substring(5),
      replace: word.replace("N", "'"),
      both: literal("Ab").lower().concat("-", literal("Ab").upper()),
    });
    expect(await t.db.one(query)).toEqual({
      trim: "Née😀",
      length: 6,
      part: "ée",
      rest: "😀 ",
      replace: " 'ée😀 ",
      both: "ab-AB",
    });
    expect(await each(title.concat(cast(views, text())))).toEqual(["Apples10", null, "100%_pure\\7"]);
  });

  it("chooses among alternatives", async () => {
    expect(await each(when(views.gt(8), "hot").when(views.gt(0), "warm").else(null))).toEqual(["hot", null, "warm"]);
    expect(await each(when(id.eq(1), price).else("0.005"))).toEqual(["0.100", "0.005", "0.005"]);
    expect(await each(coalesce(views, id, 0))).toEqual([10, 2, 7]);
    expect(await each(coalesce(views, 0.5))).toEqual([10, 0.5, 7]);
    expect(await each(nullIf(userId, 1))).toEqual([null, null, 2]);
    expect(await over(sum(when(userId.eq(1), 1).else(0)))).toBe(2);
  });

  it("casts", async () => {
    const query = select({
      text: cast(price, text()),
      int: cast(literal("42"), integer()),
      big: cast(id, bigint()),
      double: cast(price, double()),
      decimal: cast(id, decimal(5, 1)),
      flag: cast(views, boolean()),
      number: cast(id.eq(1), integer()),
      word: cast(id.eq(1), text()),
      day: cast(postedAt, date()),
      time: cast(postedAt, time()),
      midnight: cast(literal("2024-02-29", date()), timestamp()),
      parsed: cast(literal("2024-02-29 10:00:00"), timestamp()),
    });
    expect(await t.db.one(query.from(posts).where(id.eq(1)))).toEqual({
      text: "0.10",
      int: 42,
      big: 1n,
      double: 0.1,
      decimal: "1.0",
      flag: true,
      number: 1,
      word: "true",
      day: "2024-01-31",
      time: "23:30:00.250",
      midnight: new Date("2024-02-29T00:00:00Z"),
      parsed: new Date("2024-02-29T10:00:00Z"),
    });
  });

  describe("dates", () => {
    const first = (value) => t.db.scalar(select({ value }).from(posts).where(id.eq(1)));

    it("extracts in UTC", async () => {
      const parts = ["year", "month", "day", "hour", "minute", "second", "dayOfWeek"];
      expect(await Promise.all(parts.map((part) => first(postedAt.extract(part))))).toEqual([
        2024, 1, 31, 23, 30, 0, 3,
      ]);
      expect(await value(literal("2024-12-01", date()).extract("dayOfWeek"))).toBe(7);
      expect(await value(literal("13:45:59.9", time()).extract("second"))).toBe(59);
    });

    it("adds, staying inside the month", async () => {
      expect(await first(postedAt.add(1, "month"))).toEqual(new Date("2024-02-29T23:30:00.250Z"));
      expect(await first(postedAt.add(id.negate(), "hour"))).toEqual(new Date("2024-01-31T22:30:00.250Z"));
      expect(await value(literal("2024-02-29", date()).add(1, "year"))).toBe("2025-02-28");
      expect(await value(literal("2024-01-01T00:00:00.999999Z", timestamp({ mode: "string" })).add(2, "day"))).toBe(
        "2024-01-03T00:00:00.999999Z",
      );
    });

    it("truncates", async () => {
      expect(await first(postedAt.truncate("month"))).toEqual(new Date("2024-01-01T00:00:00Z"));
      expect(await first(postedAt.truncate("hour"))).toEqual(new Date("2024-01-31T23:00:00Z"));
      expect(await ids(postedAt.truncate("day").eq(postedAt))).toEqual([2]);
      expect(await value(literal("2024-02-29", date()).truncate("year"))).toBe("2024-01-01");
    });

    it("knows the time in UTC", async () => {
      const before = new Date(Date.now() - 60_000);
      const clock = await t.db.one(select({ now: now(), today: currentDate() }));
      const after = new Date(Date.now() + 60_000);
      expect(clock.now > before && clock.now < after).toBe(true);
      expect([before, after].map((moment) => moment.toISOString().slice(0, 10))).toContain(clock.today);
    });
  });

  it("follows JSON paths, whatever is in their keys", async () => {
    const docs = table("docs", { body: json() });
    await t.create(docs);
    const keys = ["a.b", "it's", 'say "hi"', "back\\slash", "$[0]", "é😀", "", "0", "?", "') OR 1=1 --"];
    const body = {
      list: [1.5, "two😀", true, null, { deep: [] }],
      ...Object.fromEntries(keys.map((key, i) => [key, i])),
    };
    await t.db.execute(insert(docs).values({ body }));
    const read = (value) => t.db.scalar(select({ value }).from(docs));
    const list = docs.c.body.get("list");

    expect(await Promise.all(keys.map((key) => read(docs.c.body.get(key).asNumber())))).toEqual(keys.map((_, i) => i));
    expect(await Promise.all([0, 1, 2, 3, 4, 5].map((i) => read(list.get(i))))).toEqual([...body.list, null]);
    expect(
      await Promise.all(
        [0, 1, 2, 3].map((i) =>
          read({ text: list.get(i).asText(), number: list.get(i).asNumber(), flag: list.get(i).asBoolean() }),
        ),
      ),
    ).toEqual([
      { text: null, number: 1.5, flag: null },
      { text: "two😀", number: null, flag: null },
      { text: null, number: null, flag: true },
      { text: null, number: null, flag: null },
    ]);
    expect(await read(and(list.get(3).isNull(), list.get(1).asText().eq("two😀"), list.get(0).asNumber().gt(1)))).toBe(
      true,
    );
  });

  describe("aggregates", () => {
    it("keeps the type of its argument", async () => {
      const query = select({
        rows: count(),
        views: count(views),
        sum: sum(views),
        total: sum(price),
        mean: avg(userId),
        cost: avg(price),
        first: min(postedAt),
        last: max(title),
        any: max(id.eq(2)),
      });
      expect(await t.db.one(query.from(posts))).toEqual({
        rows: 3,
        views: 2,
        sum: 17,
        total: "12.80",
        mean: expect.closeTo(4 / 3, 12),
        cost: "4.26666667",
        first: new Date("2024-01-31T23:30:00.250Z"),
        last: "Bread",
        any: true,
      });
    });

    it("is null over no rows, except for count", async () => {
      expect(
        await t.db.one(
          select({ n: count(), sum: sum(price), max: max(postedAt) })
            .from(posts)
            .where(false),
        ),
      ).toEqual({ n: 0, sum: null, max: null });
    });

    it("takes distinct values and filters rows", async () => {
      expect(await over(count(userId).distinct())).toBe(2);
      expect(await over(count().filter(userId.eq(1)).filter(id.gt(1)))).toBe(1);
      expect(await over(sum(userId).distinct().filter(id.lt(3)))).toBe(1);
    });
  });

  it("computes over windows", async () => {
    const byId = { orderBy: id };
    expect(await each(rowNumber().over({ partitionBy: userId, orderBy: id.desc() }))).toEqual([2, 1, 1]);
    expect(
      await each({ rank: rank().over({ orderBy: userId }), dense: denseRank().over({ orderBy: userId }) }),
    ).toEqual([
      { rank: 1, dense: 1 },
      { rank: 1, dense: 1 },
      { rank: 3, dense: 2 },
    ]);
    expect(await each(percentRank().over(byId))).toEqual([0, 0.5, 1]);
    expect(await each(ntile(2).over(byId))).toEqual([1, 1, 2]);
    expect(await each(lag(price).over(byId))).toEqual([null, "0.10", "0.20"]);
    expect(await each(lead(title, 2).over(byId))).toEqual(["100%_pure\\", null, null]);
    expect(await each(firstValue(id).over({ orderBy: views.asc().nullsLast() }))).toEqual([3, 3, 3]);
    expect(await each(lastValue(id).over({ ...byId, rows: [0, "unbounded"] }))).toEqual([3, 3, 3]);
    expect(await each(sum(price).over({ ...byId, rows: [-1, 0] }))).toEqual(["0.10", "0.30", "12.70"]);
    expect(
      await each(
        count()
          .filter(id.gt(1))
          .over({ orderBy: userId, range: ["unbounded", 0] }),
      ),
    ).toEqual([1, 1, 2]);
    expect(
      await t.db.scalars(
        select({ all: sum(count()).over() })
          .from(posts)
          .groupBy(userId),
      ),
    ).toEqual([3, 3]);
  });

  it.skipIf(t.driver === "d1")("calls declared functions and aggregates", async () => {
    const power = sqlFunction("power", { args: [double(), double()], returns: double() });
    const greatest = sqlFunction("max", { args: [integer()], returns: integer(), aggregate: true });
    expect(await each(power(id, 2).add(1))).toEqual([2, 5, 10]);
    expect(await over(greatest(id).filter(userId.eq(1)))).toBe(2);
  });

  describe("the sql tag", () => {
    it("binds values, and keeps its text apart from what surrounds it", async () => {
      expect(await ids(sql`${title} = ${"Bread' OR ''='"}`)).toEqual([]);
      expect(await ids(and(sql`${id} = ${1} OR ${id} = ${3} -- either`, userId.eq(2)))).toEqual([3]);
      expect(await ids(sql`${id} IN (${sql.join([1, 2])})`)).toEqual([1, 2]);
      expect(await each(sql`${id} + ${1}`.as(integer()).mul(2))).toEqual([4, 6, 8]);
      expect(await ids(sql`${postedAt} = ${new Date("2024-02-29T00:00:00Z")}`)).toEqual([2]);
    });

    it("is decoded by the type that it is given", async () => {
      expect(await over(sql`sum(${price})`.as(decimal(10, 2)))).toBe("12.80");
      expect(
        await each(sql`(SELECT ${users.c.active} FROM ${users} WHERE ${users.c.id} = ${id})`.as(boolean())),
      ).toEqual([true, true, false]);
    });

    it("runs as a statement, with columns found by name", async () => {
      const query = sql`SELECT id, ${sql.identifier("posted_at")}, title FROM ${posts} WHERE id = ${param("id")}`;
      expect(await t.db.one(query, { params: { id: 2 } })).toMatchObject({ id: 2, title: "Bread" });
      expect(await t.db.one(query.rows({ at: timestamp().named("posted_at") }), { params: { id: 2 } })).toEqual({
        at: new Date("2024-02-29T00:00:00Z"),
      });
      await expect(t.db.all(query.rows({ nope: text() }), { params: { id: 2 } })).rejects.toThrow(
        /no column named 'nope'/,
      );
    });
  });
});
