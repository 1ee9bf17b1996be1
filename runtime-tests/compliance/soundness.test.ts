// What comes back has its inferred type, and what a database would refuse is refused before it is sent.
import {
  alias,
  avg,
  bigint,
  boolean,
  cast,
  coalesce,
  count,
  cte,
  date,
  enumeration,
  insert,
  integer,
  literal,
  nested,
  not,
  notNull,
  nullIf,
  param,
  recursiveCte,
  rowNumber,
  scalar,
  select,
  sql,
  subquery,
  sum,
  table,
  union,
  unionAll,
  update,
  ValueError,
  view,
  when,
} from "aludel";
import { beforeAll, describe, expect, it } from "vitest";
import { byUser, createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";

const { id, title, price, views, postedAt } = posts.c;
const sign = when(id.eq(2), -1).else(1);

eachDatabase((t) => {
  beforeAll(() => createBlog(t.db));
  const each = (value) => t.db.scalars(select({ value }).from(posts).orderBy(id));
  const refuses = (statement, message: RegExp) =>
    t
      .statements(() => expect(t.db.execute(statement)).rejects.toThrow(message))
      .then((sent) => expect(sent).toEqual([]));

  describe("money", () => {
    it.each([
      ["an integer times a fraction", () => price.mul(id.mul(1.5)), ["0.150", "0.600", "56.250"]],
      ["the same from the left", () => id.mul(1.5).mul(price), ["0.150", "0.600", "56.250"]],
      ["a fraction in place of null", () => price.mul(coalesce(views, 0.5)), ["1.000", "0.100", "87.500"]],
      ["a CASE of numbers", () => price.mul(sign), ["0.10", "-0.20", "12.50"]],
      ["a literal", () => price.add(literal(0.2)), ["0.30", "0.40", "12.70"]],
      ["a sum of fractions", () => price.add(literal(0.1).add(0.2)), ["0.40", "0.50", "12.80"]],
      ["a divisor with a fraction", () => price.div(id.add(0.5)), ["0.06666667", "0.08000000", "3.57142857"]],
    ])("stays exact beside %s", async (_, value, expected) => {
      expect(await each(value())).toEqual(expected);
    });

    it("stays exact through an aggregate, a subquery and a set operation", async () => {
      expect(await t.db.scalar(select({ total: sum(price.mul(sign)) }).from(posts))).toBe("12.40");
      const rates = subquery(unionAll(select({ rate: 1 }), select({ rate: 0.1 })), "rates");
      const shares = select({ share: price.mul(rates.c.rate) })
        .from(posts, rates)
        .where(id.eq(3));
      expect(await t.db.scalars(shares.orderBy(rates.c.rate))).toEqual(["1.250", "12.500"]);
    });

    it("keeps in a recursive CTE the digits that one column takes from another", async () => {
      const start = select({ n: id, now: price, before: price }).from(posts).where(id.eq(1));
      const years = recursiveCte(start, "years", (self) =>
        select({ n: self.c.n.add(1), now: self.c.now.mul("1.055"), before: self.c.now })
          .from(self)
          .where(self.c.n.lt(3)),
      );
      expect(await t.db.scalars(select(years.c.before).from(years).orderBy(years.c.n))).toEqual([
        "0.10000",
        "0.10000",
        "0.10550",
      ]);
    });

    it("is a number beside a quotient or an average, as its type says", async () => {
      expect(await each(price.mul(id.div(4)).round(4))).toEqual([0.025, 0.1, 9.375]);
      expect(await t.db.scalar(select({ mean: sum(price).mul(avg(id)).round(1) }).from(posts))).toBe(25.6);
    });

    it("keeps every digit of a bigint beside a whole number, and refuses a fraction", async () => {
      const large = literal(9007199254740993n);
      expect(await each(large.mul(sign))).toEqual([9007199254740993n, -9007199254740993n, 9007199254740993n]);
      expect(() => cast(id, bigint()).mul(id.mul(1.5))).toThrow(/combined with a fraction; cast\(\) it/);
    });
  });

  describe("a null that the type does not allow", () => {
    const failing = cast(title, date());
    const rejects = (query) =>
      expect(t.db.all(query)).rejects.toSatisfy(({ name }) => ["ValueError", "DataError"].includes(name));

    it("is an error from a failed cast or an overflow, wherever it is read", async () => {
      const days = select({ day: failing }).from(posts);
      await rejects(days);
      await rejects(select({ at: postedAt.add(9000, "year") }).from(posts));
      await rejects(select(subquery(days, "days")));
      await rejects(select(cte(union(days, days), "days")));
      await rejects(
        select({
          days: nested(
            select({ day: cast(users.c.name, date()) })
              .from(posts)
              .where(byUser),
          ),
        }).from(users),
      );
    });

    it("is an error from a view of such a cast", async () => {
      const days = view("days", select({ day: failing }).from(posts));
      await t.create(days);
      await rejects(select(days));
    });

    it("is no error where the type allows it", async () => {
      const joined = select({ length: title.length() }).from(users).leftJoin(posts).where(users.c.id.eq(3));
      expect(await t.db.scalars(joined)).toEqual([null]);
      expect(await each(views.mul(2))).toEqual([20, null, 14]);
      expect(
        await t.db.scalar(select({ n: scalar(select({ n: count() }).from(posts).having(count().gt(9))) })),
      ).toBeNull();
    });

    it("is an error from an aggregate whose one row is skipped", async () => {
      const total = select({ n: count() }).from(posts);
      for (const query of [total.offset(1), total.limit(0)])
        await expect(t.db.all(select({ n: scalar(query) }))).rejects.toThrow(/'n' is null, but its type has no null/);
    });

    it("is an error from notNull(), which otherwise changes nothing", async () => {
      await expect(each(notNull(views))).rejects.toThrow(ValueError);
      await expect(each(notNull(sql`NULL`.as(integer())))).rejects.toThrow(ValueError);
      await expect(each(notNull(nested.first(select(users).where(false))))).rejects.toThrow(ValueError);
      expect(
        await t.db.scalars(
          select({ n: notNull(views) })
            .from(posts)
            .where(views.gt(8)),
        ),
      ).toEqual([10]);
    });

    it("spreads through the rounds of a recursive CTE, whose type says so", async () => {
      const start = select({ n: id, a: id, b: id.add(0) })
        .from(posts)
        .where(id.eq(1));
      const rounds = recursiveCte(start, "rounds", (self) =>
        select({ n: self.c.n.add(1), a: nullIf(self.c.a, 1), b: self.c.a.mod(5) })
          .from(self)
          .where(self.c.n.lt(3)),
      );
      expect(await t.db.scalars(select(rounds.c.b).from(rounds).orderBy(rounds.c.n))).toEqual([1, 1, null]);
    });

    it("is kept out of what a NOT NULL column is computed from", async () => {
      const sums = table("sums", { a: integer().nullable(), b: integer().computed(() => sums.c.a.add(1)) });
      await t.create(sums);
      for (const write of [
        () => insert(sums).values({ a: null }),
        () => insert(sums).values({}),
        () => update(sums).set({ a: null }),
      ]) {
        expect(write).toThrow(/sums.a cannot be null, since sums.b is computed from it/);
      }
      await t.db.execute(insert(sums).values({ a: 1 }));
      expect(await t.db.all(select(sums))).toEqual([{ a: 1, b: 2 }]);
    });
  });

  it.skipIf(t.name === "mysql" && !t.has("lateral"))(
    "finds null in no empty subquery, whatever the last run found",
    async () => {
      const other = alias(posts, "other");
      const seen = select(other.c.views).from(other).where(param("any", boolean()), other.c.id.ne(id));
      const unseen = select(id)
        .from(posts)
        .where(not(views.in(seen)))
        .orderBy(id);
      await t.db.all(unseen, { params: { any: true } });
      expect(await t.db.scalars(unseen, { params: { any: false } })).toEqual([1, 2, 3]);
    },
  );

  describe("what a database would refuse", () => {
    const start = select({ n: id }).from(posts).where(id.eq(1));
    const recursion = (step) => select(recursiveCte(start, "r", step));
    const next = (self) =>
      select({ n: self.c.n.add(1) })
        .from(self)
        .where(self.c.n.lt(3));

    it("includes a recursive step with an aggregate, or with the CTE in the wrong place", async () => {
      await refuses(
        recursion((self) => select({ n: count() }).from(self)),
        /cannot have aggregates/,
      );
      await refuses(
        recursion((self) => select({ n: id }).from(posts).leftJoin(self, self.c.n.eq(id))),
        /optional side/,
      );
      await refuses(
        recursion((self) =>
          select({ n: id })
            .from(posts)
            .where(id.in(select(self))),
        ),
        /must name the CTE once/,
      );
      await refuses(
        recursion((self) => next(self).crossJoin(alias(self, "again"))),
        /must name the CTE once/,
      );
    });

    it.each([
      ["recursiveLimits", (self) => next(self).orderBy(self.c.n).limit(1)],
      ["recursiveDistinct", (self) => next(self).distinct()],
      [
        "recursiveGroups",
        (self) =>
          select({ n: self.c.n.add(rowNumber().over()) })
            .from(self)
            .where(self.c.n.lt(3)),
      ],
    ])("includes a step that needs %s, where that is lacking", async (feature, step) => {
      if (t.has(feature)) expect(await t.db.scalars(recursion(step))).toEqual([1, 2, 3]);
      else await refuses(recursion(step), /has no .* in the step of a recursive CTE/);
    });

    t.needs("rowLocks").each([
      ["lockOptional", () => select(users).leftJoin(posts).forUpdate()],
      ["lockComputed", () => select({ n: rowNumber().over() }).from(posts).forUpdate()],
      ["lockComputed", () => union(start.forUpdate(), start)],
      ["lockComputed", () => select(subquery(start.distinct(), "ids")).forUpdate()],
    ])("includes a lock that needs %s, where that is lacking", async (feature, query) => {
      if (t.has(feature)) expect(await t.db.all(query())).not.toEqual([]);
      else await refuses(query(), /has no row locks/);
    });

    t.needs("distinctOn")("includes an order that does not start with the keys of DISTINCT ON", async () => {
      const { userId } = posts.c;
      await refuses(select(posts).distinctOn(userId).orderBy(price), /must start with the keys/);
      await refuses(select(posts).orderBy(userId, id, title).distinctOn(userId, title), /must start with the keys/);
      expect(await t.db.all(select(posts).distinctOn(userId, title).orderBy(title))).toHaveLength(3);
    });

    it("includes an aggregate of the enclosing query beside a column that is not grouped", async () => {
      const inner = scalar(
        select({ n: count(users.c.id) })
          .from(posts)
          .limit(1),
      );
      await refuses(select({ name: users.c.name, inner }).from(users), /users.name must be in GROUP BY/);
    });

    it("includes text that is no member of an enumeration", () => {
      const moods = table("moods", { mood: enumeration(["sad", "glad"]) });
      expect(() => update(moods).set({ mood: literal("mad") })).toThrow(ValueError);
      expect(() => insert(moods).select(select({ mood: when(id.eq(1), "sad").else("mad") }).from(posts))).toThrow(
        ValueError,
      );
    });

    it("does not include a set operation of nested rows", async () => {
      const rows = select({ all: nested(select({ id }).from(posts).where(id.eq(1))) });
      expect(await t.db.scalars(unionAll(union(rows, rows), rows))).toEqual([[{ id: 1 }], [{ id: 1 }]]);
    });

    it("does not include CTEs whose names differ only in case", async () => {
      const [a, b] = [cte(select({ n: 1 }), "x"), cte(select({ word: "b" }), "X")];
      expect(await t.db.all(select({ n: a.c.n, word: b.c.word }).from(a, b))).toEqual([{ n: 1, word: "b" }]);
    });

    it("gives an upsert on columns that are not unique an error that says so", async () => {
      const upsert = insert(posts)
        .values({ userId: 1, title: "", postedAt: new Date(0) })
        .onConflict(title)
        .doNothing();
      await expect(t.db.execute(upsert)).rejects.toThrow(/onConflict\(\).*unique/);
    });
  });
});
