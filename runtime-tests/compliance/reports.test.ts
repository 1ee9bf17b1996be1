import { setTimeout } from "node:timers/promises";
import {
  alias,
  and,
  boolean,
  bytes,
  coalesce,
  count,
  cube,
  date,
  decimal,
  deleteFrom,
  exists,
  grouping,
  groupingSets,
  insert,
  integer,
  json,
  jsonElements,
  literal,
  max,
  mergeInto,
  nested,
  param,
  position,
  rank,
  rollup,
  scalar,
  select,
  series,
  sql,
  sum,
  table,
  text,
  timestamp,
  update,
  UsageError,
  ValueError,
  values,
  when,
} from "aludel";
import { beforeAll, describe, expect, it } from "vitest";
import { createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

const { id, userId, title, price, views, postedAt } = posts.c;
const last = (key) => key.asc().nullsLast();

eachDatabase((t) => {
  beforeAll(() => createBlog(t.db));
  const rows = async (query, options?) => (await t.db.all(query, options)).map(Object.values);

  describe("values()", () => {
    it("is a table of typed rows, to join", async () => {
      const columns = {
        title: text(),
        rate: decimal(5, 2),
        at: timestamp().nullable(),
        on: boolean(),
        data: bytes(),
        tags: json(),
      };
      const given = [
        { title: "Apples", rate: "1.50", at: null, on: true, data: new Uint8Array([0, 255]), tags: ["a"] },
        { title: "Bread", rate: "10.00", at: new Date(5), on: false, data: new Uint8Array(), tags: {} },
      ];
      const rates = values(columns, given, "rates");
      expect(await t.db.all(select(rates).orderBy(rates.c.rate))).toEqual(given);
      const priced = select({ cost: price.mul(rates.c.rate) })
        .from(posts)
        .join(rates, rates.c.title.eq(title));
      expect(await t.db.scalars(priced.orderBy(id))).toEqual(["0.1500", "2.0000"]);
    });

    it("may have no rows, or many, and checks each value", async () => {
      const numbers = (n: number) =>
        values(
          { n: integer() },
          Array.from({ length: n }, (_, i) => ({ n: i })),
          "numbers",
        );
      for (const n of [0, 90]) expect(await t.db.scalar(select({ n: count() }).from(numbers(n)))).toBe(n);
      expect(() => values({ n: integer() }, [{ n: "1" }], "v")).toThrow(ValueError);
    });
  });

  describe("series()", () => {
    const all = (source, options?) => t.db.scalars(select(source).orderBy(source.c.value), options);

    it("counts up, down or not at all, between values or expressions", async () => {
      expect(await all(series(1, 7, "n", { step: 3 }))).toEqual([1, 4, 7]);
      expect(await all(series(2, 0, "n", { step: -1 }))).toEqual([0, 1, 2]);
      expect(await all(series(2, 1, "n"))).toEqual([]);
      expect(
        await all(series(param("from"), scalar(select({ n: max(id) }).from(posts)), "n"), { params: { from: 2 } }),
      ).toEqual([2, 3]);
      expect(await t.db.scalar(select({ n: count() }).from(series(2 ** 31 - 1000, 2 ** 31 + 1000, "n")))).toBe(2001);
    });

    it("counts each date from the first, and fills the gaps of a report", async () => {
      expect(await all(series(literal("2024-01-31", date()), "2024-03-31", "m", { unit: "month" }))).toEqual([
        "2024-01-31",
        "2024-02-29",
        "2024-03-31",
      ]);
      const months = series(literal(new Date("2024-01-01")), new Date("2024-03-01"), "months", { unit: "month" });
      const report = select({ n: count(id) })
        .from(months)
        .leftJoin(posts, postedAt.truncate("month").eq(months.c.value))
        .groupBy(months.c.value);
      expect(await t.db.scalars(report.orderBy(months.c.value))).toEqual([1, 1, 0]);
    });
  });

  describe("jsonElements()", () => {
    const docs = table("docs", { id: integer().primaryKey(), list: json().nullable() });
    const items = jsonElements(docs.c.list, "items");
    const mixed = ['a"b', 1.5, true, null, { k: [1] }, "7"];
    const fill = async () => {
      await t.create(docs);
      await t.db.execute(insert(docs).values([mixed, { k: 1 }, null, ["7"]].map((list, i) => ({ id: i, list }))));
    };

    it("gives each element as the JSON that it is, and nothing of what is no array", async () => {
      await fill();
      const found = await rows(
        select({ id: docs.c.id, index: items.c.index, value: items.c.value })
          .from(docs, items)
          .orderBy(docs.c.id, items.c.index),
      );
      expect(found).toEqual([...mixed.map((value, i) => [0, i, value]), [3, 0, "7"]]);
    });

    it("can be outer-joined, grouped, renamed and asked about", async () => {
      await fill();
      const counts = select({ n: count(items.c.index) })
        .from(docs)
        .leftJoin(items, true)
        .groupBy(docs.c.id);
      expect(await t.db.scalars(counts.orderBy(docs.c.id))).toEqual([6, 0, 0, 1]);
      const word = items.c.value.asText();
      expect(
        await rows(
          select({ word, n: count() }).from(docs, items).where(word.isNotNull()).groupBy(word).orderBy(count()),
        ),
      ).toEqual([
        ['a"b', 1],
        ["7", 2],
      ]);
      const other = alias(items, "other");
      expect(
        await t.db.scalars(
          select(docs.c.id)
            .from(docs)
            .where(exists(select(other).where(other.c.value.asNumber().eq(1.5)))),
        ),
      ).toEqual([0]);
      await expect(t.db.all(select(docs).rightJoin(items, true))).rejects.toThrow(/cannot be in a right join/);
    });
  });

  describe("grouping sets", () => {
    const seen = views.isNotNull();
    const report = (...keys) =>
      select({ userId, seen, total: sum(price), level: grouping(userId).add(grouping(seen)) })
        .from(posts)
        .groupBy(...keys)
        .orderBy(last(userId), last(seen));
    const fine = [
      [1, false, "0.20", 0],
      [1, true, "0.10", 0],
      [1, null, "0.30", 1],
      [2, true, "12.50", 0],
      [2, null, "12.50", 1],
    ];
    const total = [null, null, "12.80", 2];

    it("add the totals of a rollup, a cube or any sets", async () => {
      expect(await rows(report(rollup(userId, seen)))).toEqual([...fine, total]);
      expect(await rows(report(cube(userId, seen)))).toEqual([
        ...fine,
        [null, false, "0.20", 1],
        [null, true, "12.60", 1],
        total,
      ]);
      expect(await rows(report(userId, rollup(seen)))).toEqual(fine);
      expect(
        await rows(
          report(groupingSets([userId, seen], []))
            .limit(2)
            .offset(2),
        ),
      ).toEqual([fine[3], total]);
    });

    it("tell a total from a key that is null, and have a total of no rows", async () => {
      const label = when(grouping(views).eq(1), -1).else(coalesce(views, 0));
      const counts = select({ label, n: count() }).from(posts).groupBy(rollup(views)).orderBy(label);
      expect(await rows(counts)).toEqual([
        [-1, 3],
        [0, 1],
        [7, 1],
        [10, 1],
      ]);
      expect(await rows(counts.where(false))).toEqual([[-1, 0]]);
    });

    it("go with HAVING, windows, bound values, pages and subqueries", async () => {
      const band = id.mod(2);
      const ranked = select({ band: id.mod(2), place: rank().over({ orderBy: count() }) })
        .from(posts)
        .groupBy(rollup(band))
        .having(count().gt(1))
        .orderBy(last(band));
      expect(await rows(ranked)).toEqual([
        [1, 1],
        [null, 2],
      ]);
      expect((await t.db.page(ranked, { size: 1 })).total).toBe(2);
      expect(await t.db.scalar(select({ all: nested(ranked) }))).toEqual([
        { band: 1, place: 1 },
        { band: null, place: 2 },
      ]);
      const named = select({ name: scalar(select(users.c.name).from(users).where(users.c.id.eq(userId))) })
        .from(posts)
        .groupBy(rollup(userId));
      expect(await t.db.scalars(named.orderBy(last(userId)))).toEqual(["Ann", "Bob", null]);
    });

    it("know a key that is written again", async () => {
      const place = () => position(title, "e");
      const counts = select({ place: place(), n: count() }).from(posts).where(id.eq(1)).groupBy(rollup(place()));
      expect(await rows(counts.orderBy(last(place())))).toEqual([
        [5, 1],
        [null, 1],
      ]);
    });

    it("refuse a column that is in no set, and a place outside GROUP BY", async () => {
      await expect(t.db.all(select({ title }).from(posts).groupBy(rollup(id)))).rejects.toThrow(
        /posts.title must be in GROUP BY/,
      );
      await expect(
        t.db.all(
          select({ g: grouping(title) })
            .from(posts)
            .groupBy(rollup(id)),
        ),
      ).rejects.toThrow(UsageError);
      await expect(t.db.all(select({ g: rollup(id) }).from(posts))).rejects.toThrow(/belong in groupBy/);
      expect(() => rollup(id, literal(1))).toThrow(/must use a column/);
    });
  });

  describe("writes", () => {
    const jobs = table("jobs", {
      queue: integer().primaryKey(),
      n: integer().primaryKey(),
      state: text().default("new"),
    });
    const { queue, n, state } = jobs.c;
    const fill = async () => {
      await t.create(jobs);
      await t.db.execute(insert(jobs).values([1, 2, 3, 4].map((i) => ({ queue: i % 2, n: i }))));
    };
    const states = () => rows(select({ n, state }).from(jobs).orderBy(n));

    it("take a batch of rows in order", async () => {
      await fill();
      const taken = update(jobs).set({ state: "taken" }).where(state.eq("new")).orderBy(n.desc()).limit(param("size"));
      expect((await t.db.execute(taken, { params: { size: 3 } })).rowCount).toBe(3);
      expect((await t.db.execute(deleteFrom(jobs).where(state.eq("taken")).orderBy(n).limit(2))).rowCount).toBe(2);
      expect(await states()).toEqual([
        [1, "new"],
        [4, "taken"],
      ]);
      await expect(t.db.execute(deleteFrom(jobs).limit(1))).rejects.toThrow(/say allRows/);
      expect(() => deleteFrom(table("bag", { n: integer() })).limit(1)).toThrow(/primary key/);
    });

    it("take a batch of the rows that join another table", async () => {
      await fill();
      await t.db.execute(
        update(jobs)
          .set({ state: users.c.name })
          .from(users)
          .where(users.c.id.eq(n))
          .orderBy(users.c.name.desc())
          .limit(1),
      );
      await t.db.execute(deleteFrom(jobs).using(users).where(users.c.id.eq(n)).orderBy(n).limit(1));
      expect(await states()).toEqual([
        [2, "new"],
        [3, "Cy"],
        [4, "new"],
      ]);
    });

    t.needs("deleteReturning")("return the batch", async () => {
      await fill();
      expect(await t.db.scalars(deleteFrom(jobs).allRows().orderBy(n.desc()).limit(1).returning({ n }))).toEqual([4]);
    });

    const news = values(
      { n: integer(), state: text() },
      [
        { n: 1, state: "done" },
        { n: 3, state: "held" },
        { n: 5, state: "late" },
        { n: 7, state: "done" },
      ],
      "news",
    );
    const merge = mergeInto(jobs).using(news, and(queue.eq(1), n.eq(news.c.n)));
    const whole = merge
      .whenMatched(news.c.state.eq("done"))
      .delete()
      .whenMatched()
      .update({ state: news.c.state })
      .whenNotMatched(news.c.state.ne("done"))
      .insert({ queue: 1, n: news.c.n });

    t.needs("merge")("merge a source into a table", async () => {
      await fill();
      expect((await t.db.execute(whole)).rowCount).toBe(3);
      expect(await states()).toEqual([
        [2, "new"],
        [3, "held"],
        [4, "new"],
        [5, "new"],
      ]);
      expect(() => merge.whenMatched().delete().whenMatched().update({ state: "" })).toThrow(/leaves none for update/);
      await expect(t.db.execute(merge.whenNotMatched().insert({ queue, n: 1 }))).rejects.toThrow(UsageError);
    });

    t.needs("merge")("merge from a recursive CTE", async () => {
      await fill();
      const low = series(1, 2, "low");
      const odd = series(1, 9, "odd", { step: 2 });
      const matched = mergeInto(jobs)
        .using(low, low.c.value.eq(n))
        .whenMatched(n.in(select(odd)));
      expect((await t.db.execute(matched.update({ state: "low" }))).rowCount).toBe(1);
    });

    t.needs("server")("go on to the next rows where another transaction has taken the first", async () => {
      await fill();
      const take = (by: string) => update(jobs).set({ state: by }).where(state.eq("new")).orderBy(queue, n).limit(2);
      let second;
      await t.db.transaction(async (tx) => {
        await tx.execute(take("first"));
        second = t.db.execute(take("second")).then(({ rowCount }) => rowCount);
        // If the second has not started by then, it meets no lock and gives the same.
        await setTimeout(100);
      });
      expect(await second).toBe(2);
    });

    t.lacks("merge")("say that there is no MERGE", () => expect(t.db.execute(whole)).rejects.toThrow(/has no MERGE/));
  });

  describe("explain()", () => {
    t.needs("explain")("gives the plan of a query or a write, and changes nothing", async () => {
      expect(await t.db.explain(select(posts).where(title.eq(param("title"))), { params: { title: "x" } })).toContain(
        "posts",
      );
      expect(await t.db.explain(deleteFrom(posts).where(title.ne("")))).toContain("posts");
      await expect(t.db.explain(deleteFrom(posts).allRows(), { analyze: true })).rejects.toThrow(/would carry it out/);
      await expect(t.db.explain(sql`DELETE FROM ${posts}`, { analyze: true })).rejects.toThrow(/would carry it out/);
      expect(await t.db.scalar(select({ n: count() }).from(posts))).toBe(3);
    });

    // MariaDB, where it stands in for MySQL, spells this otherwise.
    it.runIf(t.has("explainAnalyze") && (t.name !== "mysql" || t.has("lateral")))(
      "adds what running it took",
      async () => {
        expect(await t.db.explain(select(posts), { analyze: true })).toMatch(/actual time|r_total_time_ms/);
      },
    );
  });
});
