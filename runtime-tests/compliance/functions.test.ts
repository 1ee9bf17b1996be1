import {
  arrayAgg,
  bigint,
  boolAnd,
  boolOr,
  cast,
  count,
  date,
  dateDiff,
  decimal,
  epoch,
  exp,
  fromEpoch,
  fromTimeZone,
  greatest,
  integer,
  inTimeZone,
  lag,
  lead,
  least,
  literal,
  ln,
  log10,
  lpad,
  param,
  percentileCont,
  percentileDisc,
  position,
  power,
  regexpLike,
  regexpReplace,
  regexpSubstr,
  repeat,
  rpad,
  select,
  sign,
  sqrt,
  stringAgg,
  text,
  time,
  timestamp,
  UsageError,
  ValueError,
  values,
} from "aludel";
import { beforeAll, describe, expect, it } from "vitest";
import { createBlog, posts, users } from "../support/blog.ts";
import { eachDatabase } from "../support/databases.ts";
import { loadBerlin } from "../support/time-zones.ts";

const { id, title, price, views, postedAt } = posts.c;
const day = (value: string) => literal(value, date());
const at = (value: string) => literal(new Date(value));
const noText = literal(null, text());

eachDatabase((t) => {
  // Where MariaDB stands in for MySQL, it lacks its own spellings and workarounds.
  const isStandIn = t.name === "mysql" && !t.has("lateral");
  beforeAll(() => createBlog(t.db));
  const one = (shape) => t.db.one(select(shape));
  /** Each pair is an expression and its value. */
  const gives = async (...pairs) =>
    expect(Object.values(await one({ ...pairs.map(([expression]) => expression) }))).toEqual(
      pairs.map(([, value]) => value),
    );
  const each = (value) => t.db.scalars(select({ value }).from(posts).orderBy(id));

  describe("dates", () => {
    it.each([
      ["2021-01-03", 53, 2020, 1, 3, "2020-12-28", "2021-01-01"],
      ["2024-12-30", 1, 2025, 4, 365, "2024-12-30", "2024-10-01"],
      ["2024-05-31", 22, 2024, 2, 152, "2024-05-27", "2024-04-01"],
    ])("has the week and quarter of %s", async (value, week, isoYear, quarter, dayOfYear, monday, start) => {
      for (const moment of [day(value), at(`${value}T23:59:59.999Z`)]) {
        const parts = Object.entries({ week, isoYear, quarter, dayOfYear }).map(([part, n]) => [
          moment.extract(part),
          n,
        ]);
        await gives(
          ...parts,
          [epoch(moment.truncate("week")), Date.parse(monday) / 1000],
          [epoch(moment.truncate("quarter")), Date.parse(start) / 1000],
        );
      }
    });

    it("adds weeks and quarters", () =>
      gives([day("2024-02-22").add(1, "week"), "2024-02-29"], [day("2024-05-31").add(-1, "quarter"), "2024-02-29"]));

    it("counts the whole units between two moments, toward zero", () =>
      gives(
        [dateDiff(day("2000-02-29"), "2024-02-28", "year"), 23],
        [dateDiff(day("2000-02-29"), "2024-02-29", "year"), 24],
        [dateDiff(day("2024-01-31"), "2024-02-29", "month"), 0],
        [dateDiff(day("2024-07-15"), day("2024-01-16"), "quarter"), -1],
        [dateDiff(day("2024-01-01"), "2024-01-14", "week"), 1],
        [dateDiff(at("2024-01-01T12:00:00.001Z"), new Date("2024-01-03T12:00:00Z"), "day"), 1],
        [dateDiff(at("2024-01-03T12:00:00Z"), new Date("2024-01-01T12:00:00.001Z"), "hour"), -47],
        [dateDiff(at("1900-01-01T00:00:00Z"), new Date("2100-01-01T00:00:00Z"), "second"), 6311433600],
        [dateDiff(literal("08:15:00.5", time()), "17:00:00", "minute"), 524],
        [dateDiff(literal(null, date()), "2024-01-01", "month"), null],
      ));

    it("converts to and from seconds since 1970", () =>
      gives(
        [epoch(at("2024-02-29T12:00:00.25Z")), 1709208000.25],
        [epoch(at("1969-12-31T23:59:59.5Z")), -0.5],
        [epoch(literal("2024-02-29T12:00:00.000123Z", timestamp({ mode: "string" }))), 1709208000.000123],
        [fromEpoch(1709208000.25), new Date("2024-02-29T12:00:00.25Z")],
        [fromEpoch(-0.5), new Date(-500)],
        [fromEpoch(literal(4102444800n)), new Date("2100-01-01T00:00:00Z")],
      ));

    t.needs("timeZones")("goes by the clocks of a named zone", async () => {
      if (t.name !== "postgres") await loadBerlin(t.dialect());
      const local = inTimeZone(postedAt, "Europe/Berlin");
      expect(await each(cast(local, date()))).toEqual(["2024-02-01", "2024-02-29", "2024-12-01"]);
      expect((await each(fromTimeZone(local.truncate("day"), "Europe/Berlin")))[0]).toEqual(
        new Date("2024-01-31T23:00:00Z"),
      );
      await gives(
        [inTimeZone(at("2024-07-01T10:00:00.25Z"), "Europe/Berlin"), new Date("2024-07-01T12:00:00.25Z")],
        [inTimeZone(literal(null, timestamp()), "Europe/Berlin"), null],
      );
    });

    t.needs("timeZones")("fails for a zone that is not known, rather than give null", async () => {
      expect(() => inTimeZone(postedAt, "Europe/Atlantis")).toThrow(ValueError);
      expect(() => inTimeZone(postedAt, "UTC+3")).toThrow(ValueError);
      const unknown = select({ n: inTimeZone(postedAt, param("zone")).isNull() }).from(posts);
      for (const zone of ["Europe/Atlantis", "+02:00"])
        await expect(t.db.all(unknown, { params: { zone } })).rejects.toThrow(/time zone/);
    });

    t.lacks("timeZones")("says that it has no named zones", () =>
      expect(each(inTimeZone(postedAt, "UTC"))).rejects.toThrow(/has no named time zones/),
    );
  });

  describe("text", () => {
    it("is padded, cut and repeated by characters", () =>
      gives(
        [lpad("7", 3, "0"), "007"],
        [rpad("é", 4, "xy"), "éxyx"],
        [lpad("abcd", 2), "ab"],
        [rpad("a", literal(-1, integer())), ""],
        [lpad(noText, 2), null],
        [repeat("00", 2), "0000"],
        [repeat("a", 0), ""],
        [repeat(noText, 0), null],
      ));

    it("is searched with its case", () =>
      gives(
        [position("héllo", "l"), 3],
        [position("Hello", "h"), 0],
        [position("a", ""), 1],
        [position("a", noText), null],
      ));

    t.needs("regularExpressions")("is matched with regular expressions", () =>
      gives(
        [regexpLike("Apples", "^a"), false],
        [regexpLike("Apples", "^a", { ignoreCase: true }), true],
        [regexpLike("a\nb", "a.b"), true],
        [regexpSubstr("tel 555-12", "[0-9]+"), "555"],
        [regexpSubstr("tel", "[0-9]+"), null],
        [regexpReplace("(555) 12-34", "[^0-9]", ""), "5551234"],
        [regexpReplace("a-b c-d", "(\\w)-(\\w)", "$2$10\\$$'"), "ba0\\$' dc0\\$'"],
      ),
    );
  });

  describe("numbers", () => {
    it("have powers and logarithms, and null where there are none", () =>
      gives(
        [power(2, 10), 1024],
        [power(-8, 0.5), null],
        [power(0, -1), null],
        [power(-2, 3), -8],
        [sqrt(literal("6.25", decimal(4, 2))), 2.5],
        [sqrt(-1), null],
        [ln(1), 0],
        [ln(0), null],
        [log10(100), 2],
        [exp(0), 1],
        [sign(literal(-3n)), -1],
      ));

    it("have a greatest and a least, as text and dates do, which are null beside null", async () => {
      expect(await each(greatest(views, 8))).toEqual([10, null, 8]);
      expect(await each(least(price, "0.15", "9"))).toEqual(["0.10", "0.15", "0.15"]);
      await gives(
        [greatest(literal("a"), "b"), "b"],
        [least(day("2024-01-02"), day("2023-12-31")), "2023-12-31"],
        [greatest(at("2024-01-01T00:00:00Z"), null), null],
      );
    });
  });

  describe("aggregates", () => {
    const over = (shape, where?) => t.db.one(select(shape).from(posts).where(where));
    const words = values(
      { n: integer(), word: text().nullable() },
      ["", "b,\\c", null, "a", "b,\\c"].map((word, n) => ({ n, word })),
      "words",
    );
    const ofWords = (value) => t.db.scalar(select({ value }).from(words));

    it("join texts in order", async () => {
      expect(await ofWords(stringAgg(words.c.word, "'; ", words.c.n))).toBe("'; b,\\c'; a'; b,\\c");
      expect(await over({ all: stringAgg(title, "|", views.desc().nullsFirst()).filter(id.lt(3)) })).toEqual({
        all: "Bread|Apples",
      });
      expect(await over({ all: stringAgg(title, "|") }, false)).toEqual({ all: null });
    });

    it.skipIf(isStandIn)("leave no two equal rows under DISTINCT", async () => {
      const rows = select({ n: count().add(1), mark: stringAgg(literal("a"), ",") })
        .from(posts)
        .groupBy(id)
        .distinct();
      for (const query of [rows, rows.orderBy(count().add(1)).limit(2)])
        expect(await t.db.all(query)).toEqual([{ n: 2, mark: "a" }]);
    });

    t.needs("listAggregates")("take each value once", async () => {
      expect(await ofWords(stringAgg(words.c.word, ",\\b").distinct())).toBe(",\\ba,\\bb,\\c");
      expect(await ofWords(arrayAgg(words.c.word).distinct())).toEqual(["", "a", "b,\\c"]);
      expect(() => stringAgg(title, "", id).distinct()).toThrow(UsageError);
    });

    t.needs("listAggregates")("gather arrays of decoded values, without nulls", async () => {
      const lists = {
        prices: arrayAgg(price, id.desc()),
        views: arrayAgg(views, views),
        first: arrayAgg(postedAt).filter(id.eq(1)),
        big: arrayAgg(literal(9007199254740993n).add(id), id).filter(id.eq(2)),
      };
      expect(await over(lists)).toEqual({
        prices: ["12.50", "0.20", "0.10"],
        views: [7, 10],
        first: [new Date("2024-01-31T23:30:00.250Z")],
        big: [9007199254740995n],
      });
      const own = select({ ids: arrayAgg(id, id) })
        .from(users)
        .leftJoin(posts)
        .groupBy(users.c.id);
      expect(await t.db.scalars(own.orderBy(users.c.id))).toEqual([[1, 2], [3], []]);
    });

    t.needs("listAggregates")("have percentiles, exact for decimals", async () => {
      const shape = {
        median: percentileCont(views, 0.5),
        money: percentileCont(price, 0.75),
        ends: percentileCont(price, 1).filter(id.lt(3)),
        low: percentileDisc(price, 0),
        middle: percentileDisc(views, 0.5),
        high: percentileDisc(cast(id, bigint()), 0.67),
      };
      expect(await over(shape)).toEqual({
        median: 8.5,
        money: "6.35000000",
        ends: "0.20000000",
        low: "0.10",
        middle: 7,
        high: 3n,
      });
      expect(Object.values(await over(shape, false))).toEqual(Array(6).fill(null));
      expect(() => percentileCont(price, 50)).toThrow(UsageError);
    });

    it("ask about all rows or any", async () => {
      expect(await over({ all: boolAnd(views.gt(7)), any: boolOr(views.gt(7)) })).toEqual({ all: false, any: true });
    });

    it.skipIf(isStandIn)("fall back on a value where there is no neighbour, but not where that has null", async () => {
      expect(await each(lag(views, 1, -1).over({ orderBy: id }))).toEqual([-1, 10, null]);
      expect(await each(lead(price, 2, price).over({ orderBy: id }))).toEqual(["12.50", "0.20", "12.50"]);
    });
  });
});
