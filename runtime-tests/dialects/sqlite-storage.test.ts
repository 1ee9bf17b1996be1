import {
  cast,
  date,
  insert,
  integer,
  max,
  nested,
  param,
  select,
  sql,
  table,
  time,
  timestamp,
  update,
  tuple,
} from "aludel";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const early = new Date("2023-12-31T23:30:15Z");
const late = new Date("2024-01-02T00:00:00Z");

/** Each format, with how it stores `early`. */
const FORMATS = [
  [undefined, "2023-12-31 23:30:15"],
  ["epochSeconds", 1704065415],
  ["epochMilliseconds", 1704065415000],
  ["julianDay", expect.closeTo(2460310.47934, 5)],
  [{ pattern: "YYYY-MM-DDTHH:mm:ss.SSSZ" }, "2023-12-31T23:30:15.000Z"],
  [{ pattern: "YYYYMMDDHHmmss" }, "20231231233015"],
  [{ pattern: "DD/MM/YYYY HH:mm:ss.SSSSSS" }, "31/12/2023 23:30:15.000000"],
];

eachDatabase(
  (t) => {
    async function holding(type, ...values) {
      const log = table("log", { at: type });
      await t.create(log);
      await t.db.execute(insert(log).values(values.map((at) => ({ at }))));
      return log;
    }
    const stored = () => t.db.scalars(sql`SELECT at FROM log ORDER BY rowid`);

    describe.each(FORMATS)("the format %j", (storage, earlyStored) => {
      it("stores, reads and sorts", async () => {
        const log = await holding(timestamp({ storage }), early, late);
        expect((await stored())[0]).toEqual(earlyStored);
        const sorted = select(log).orderBy(log.c.at.desc());
        expect(await t.db.scalars(sorted)).toEqual([late, early]);
        expect(await t.db.one(select({ last: max(log.c.at), all: nested(sorted) }).from(log))).toEqual({
          last: late,
          all: [{ at: late }, { at: early }],
        });
      });

      it("compares with a moment that is finer than it", async () => {
        const log = await holding(timestamp({ storage }), early, late);
        const { at } = log.c;
        const justAfter = new Date(+early + 1);
        const where = (condition, params?) => t.db.scalars(select(log).where(condition), { params });
        expect(await where(at.eq(early))).toEqual([early]);
        expect(await where(at.eq(justAfter))).toEqual([]);
        expect(await where(at.lt(justAfter))).toEqual([early]);
        expect(await where(at.gte(param("from")), { from: justAfter })).toEqual([late]);
        expect(await where(at.between(justAfter, late))).toEqual([late]);
        expect(await where(at.in(Array(200).fill(early)))).toEqual([early]);
        for (const list of [
          [justAfter, late],
          [...Array(200).fill(justAfter), late],
        ]) {
          expect(await where(at.in(list))).toEqual([late]);
          expect(await where(at.notIn(param("list")), { list })).toEqual([early]);
          expect(await where(tuple(at, at).in(list.map((moment) => [moment, moment])))).toEqual([late]);
        }
      });

      it("works with date functions", async () => {
        const log = await holding(timestamp({ storage }), early);
        const { at } = log.c;
        expect(
          await t.db.one(
            select({
              hour: at.extract("hour"),
              later: at.add(2, "month"),
              start: at.truncate("month"),
              day: cast(at, date()),
            }).from(log),
          ),
        ).toEqual({
          hour: 23,
          later: new Date("2024-02-29T23:30:15Z"),
          start: new Date("2023-12-01"),
          day: "2023-12-31",
        });
      });

      it("is compared with and assigned from every other", async () => {
        const others = Object.fromEntries(FORMATS.map(([format], i) => [`c${i}`, timestamp({ storage: format })]));
        const log = table("log", { ...others, at: timestamp({ storage }) });
        const each = (make) => Object.fromEntries(Object.keys(others).map((key) => [key, make(log.c[key])]));
        await t.create(log);
        await t.db.execute(insert(log).values({ ...each(() => early), at: late }));
        expect(await t.db.one(select(each((other) => log.c.at.gt(other))).from(log))).toEqual(each(() => true));
        for (const key of Object.keys(others)) {
          await t.db.execute(update(log).set({ at: log.c[key] }).allRows());
          expect(await t.db.one(select(each((other) => log.c.at.eq(other))).from(log))).toEqual(each(() => true));
        }
      });
    });

    it.each([
      [date({ storage: { pattern: "DD.MM.YYYY" } }), "2024-02-29", "29.02.2024"],
      [date({ storage: "epochSeconds" }), "1969-12-31", -86_400],
      [date({ storage: "julianDay" }), "2000-01-01", 2451544.5],
      [time({ storage: { pattern: "HH.mm" } }), "13:45:00", "13.45"],
      [time({ storage: "epochMilliseconds" }), "00:00:01.500", 1500],
    ])("stores a date or a time (%#)", async (type, value, expected) => {
      const log = await holding(type, value);
      expect(await stored()).toEqual([expected]);
      expect(await t.db.scalars(select(log).where(log.c.at.eq(value)))).toEqual([value]);
    });

    it("refuses to store what the format would cut short", async () => {
      await expect(holding(timestamp({ storage: "epochSeconds" }), new Date(1))).rejects.toThrow(
        /log\.at: the storage format epochSeconds is too coarse/,
      );
    });

    it.each([
      "2024-01-02 00:00:00",
      "2024-01-02T00:00:00Z",
      "2024-01-02T00:00",
      "2024-01-02",
      "2024-01-02 00:00:00.000000",
      "2024-01-02T05:45:00.0+05:45",
      "2024-01-01 19:00:00 -0500",
    ])("reads the spelling %s by default", async (spelling) => {
      const log = await holding(timestamp(), sql`${spelling}`);
      expect(await t.db.scalar(select(log))).toEqual(late);
    });

    it.each([
      [timestamp(), "yesterday"],
      [timestamp(), "2023-02-29 00:00:00"],
      [timestamp().sqlType("INTEGER"), 1704065415],
      [date(), "2024-01-02 10:00:00"],
      [time(), "25:00:00"],
      [timestamp({ storage: "epochSeconds" }), "2024-01-02"],
      [date({ storage: { pattern: "DD.MM.YYYY" } }), "2024-01-02"],
      [integer(), "twelve"],
    ])("names the column and the value that it cannot read (%#)", async (type, value) => {
      const log = await holding(type, sql`${value}`);
      await expect(t.db.all(select(log))).rejects.toThrow(`Cannot read ${JSON.stringify(value)} from log.at: `);
    });

    it("refuses a pattern that is not one", () => {
      expect(() => date({ storage: { pattern: "YYYY-MM" } })).toThrow(/lacks DD/);
      expect(() => date({ storage: "epoch" })).toThrow(/storage format is/);
    });
  },
  ["sqlite"],
);
