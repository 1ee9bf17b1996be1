// What one database has of its own for finding things: full text, vectors, ranges and table functions.
import {
  alias,
  compareSchema,
  date,
  decimal,
  deleteFrom,
  index,
  insert,
  integer,
  literal,
  not,
  param,
  select,
  sql,
  table,
  tableFunction,
  text,
  timestamp,
  update,
  ValueError,
} from "aludel";
import { migrations } from "aludel/migrate";
import {
  addInterval,
  array,
  interval,
  intervalBetween,
  range,
  rangeOf,
  unnest,
  vector,
  vectorIndex,
} from "aludel/postgres";
import { fts5, highlight, matches, relevance } from "aludel/sqlite";
import { describe, expect, it } from "vitest";
import { scratchFolder } from "../migrate/project.ts";
import { eachDatabase } from "../support/databases.ts";
import * as mysql from "aludel/mysql";

const NOTES = [
  { title: "Baking bread", body: "Flour and water" },
  { title: "Soup", body: "Serve with bread and more bread" },
  { title: "Tea", body: null },
];

eachDatabase(
  (t) => {
    const define = (options?) =>
      fts5("notes", { title: text(), body: text().nullable() }, { tokenize: "porter", ...options });
    const notes = define();
    const found = (words, options?) =>
      select(notes.c.title)
        .from(notes)
        .where(matches(notes, words, options));

    it("finds, ranks and marks words, whatever a user types", async () => {
      await t.create(notes);
      await t.db.execute(insert(notes).values(NOTES));
      expect(await t.db.scalars(found("breads").orderBy(relevance(notes, 10, 1).desc()))).toEqual([
        "Baking bread",
        "Soup",
      ]);
      expect(await t.db.scalars(found(param("words")), { params: { words: 'bread "AND (flour' } })).toEqual([
        "Baking bread",
      ]);
      expect(await t.db.scalars(found(" "))).toEqual([]);
      expect(await t.db.scalars(found("tea OR title:sou*", { syntax: "fts5" }).orderBy(notes.c.rowid))).toEqual([
        "Soup",
        "Tea",
      ]);
      const other = alias(notes, "other");
      const marks = { before: "[", after: "]" };
      const marked = select({
        all: highlight(other.c.body, marks),
        part: highlight(other.c.body, { ...marks, words: 2 }),
      }).from(other);
      expect(await t.db.one(marked.where(matches(other, "serve")))).toEqual({
        all: "[Serve] with bread and more bread",
        part: "[Serve] with…",
      });
      await t.db.execute(update(notes).set({ body: "Bread" }).where(notes.c.rowid.eq(3)));
      await t.db.execute(deleteFrom(notes).where(matches(notes, "soup")));
      expect(await t.db.scalars(found("bread").orderBy(notes.c.rowid))).toEqual(["Baking bread", "Tea"]);
    });

    it("tells the rowids that it gives, and what it cannot do", async () => {
      await t.create(notes);
      expect((await t.db.execute(insert(notes).values(NOTES[0]))).insertedPrimaryKey).toEqual({ rowid: 1 });
      await t.db.execute(insert(notes).values({ rowid: 7, title: "Given" }));
      expect(await t.db.scalars(insert(notes).values(NOTES).returning({ rowid: notes.c.rowid }))).toEqual([8, 9, 10]);
      await expect(t.db.all(deleteFrom(notes).allRows().returning(notes))).rejects.toThrow(/Only an INSERT/);
      await expect(t.db.all(select(notes).where(not(matches(notes, "tea"))))).rejects.toThrow(/in a subquery\(\)/);
    });

    it("calls a table function", async () => {
      const tree = tableFunction("json_each", { args: [text()], columns: { key: text(), kind: text().named("type") } })(
        '{"a":1}',
      );
      expect(await t.db.all(select(tree))).toEqual([{ key: "a", kind: "integer" }]);
    });

    t.needs("transactions")("compares and migrates an FTS5 table", async () => {
      const history = migrations(t.db, scratchFolder());
      await history.generate([notes], { name: "notes" });
      await history.up();
      expect(await compareSchema(t.db, [notes])).toEqual([]);
      const changed = [define({ unindexed: ["body"] })];
      await expect(history.generate(changed, { name: "unindexed" })).rejects.toThrow(/notes/);
      await history.generate(changed, { name: "unindexed", allowDataLoss: true });
      await history.up();
      expect(await compareSchema(t.db, changed)).toEqual([]);
      await history.down({ allowDataLoss: true });
      expect(await compareSchema(t.db, [notes])).toEqual([]);
    });
  },
  ["sqlite"],
);

eachDatabase(
  (t) => {
    it("finds and ranks words by a FULLTEXT index", async () => {
      const notes = table(
        "notes",
        { id: integer().primaryKey().generated(), title: text(), body: text().nullable() },
        (c) => [index(c.title, c.body).using("fulltext")],
      );
      const both = [notes.c.title, notes.c.body];
      await t.create(notes);
      await t.db.execute(insert(notes).values(NOTES));
      const found = (words, options?) =>
        select(notes.c.title)
          .from(notes)
          .where(mysql.matches(both, words, options))
          .orderBy(mysql.relevance(both, words, options).desc());
      expect(await t.db.scalars(found(param("words")), { params: { words: "+bread (" } })).toEqual([
        "Soup",
        "Baking bread",
      ]);
      expect(await t.db.scalars(found("+bread -soup", { syntax: "boolean" }))).toEqual(["Baking bread"]);
      expect(await t.db.explain(found("bread"))).toContain("fulltext");
      expect(() => mysql.matches([notes.c.title], "bread")).toThrow(/none is declared on notes.title/);
    });
  },
  ["mariadb", "mysql"],
);

eachDatabase(
  (t) => {
    const one = (shape) => t.db.one(select(shape));

    describe("ranges", () => {
      const [noon, oneOClock, two] = ["12", "13", "14"].map((hour) => new Date(`2024-02-29T${hour}:00:00Z`));

      it("come back as they were written, or in their canonical form", async () => {
        const spans = table("spans", {
          at: range(timestamp()),
          days: range(date()),
          money: range(decimal(5, 2)),
          n: range(integer()).nullable(),
        });
        await t.create(spans);
        const row = {
          at: { lower: noon, upper: null, bounds: "()" },
          days: "empty",
          money: { lower: "0.10", upper: "2.00", bounds: "(]" },
        };
        await t.db.execute(insert(spans).values({ ...row, n: { lower: 1, upper: 3, bounds: "[]" } }));
        expect(await t.db.one(select(spans))).toEqual({ ...row, n: { lower: 1, upper: 4, bounds: "[)" } });
        expect(await compareSchema(t.db, [spans])).toEqual([]);
        expect(() => insert(spans).values({ ...row, n: { lower: 1.5, upper: 3, bounds: "[]" } })).toThrow(ValueError);
      });

      it("are made from expressions, and compared", async () => {
        const lunch = rangeOf(literal(noon), oneOClock);
        const later = { lower: oneOClock, upper: two, bounds: "[)" };
        const shape = {
          overlaps: lunch.overlaps(later),
          next: lunch.adjacentTo(later),
          has: lunch.has(noon),
          end: lunch.span(later).upper(),
          none: lunch.intersection(later).lower(),
          open: rangeOf(literal(1, integer()), null).has(2 ** 20),
        };
        expect(await one(shape)).toEqual({ overlaps: false, next: true, has: true, end: two, none: null, open: true });
      });
    });

    it("keeps the parts of an interval apart, and computes with it", async () => {
      const given = [
        { months: 14, days: -3, seconds: 14706.5 },
        { months: -1, days: 0, seconds: -0.000001 },
        { months: 0, days: 0, seconds: 0 },
      ];
      for (const value of given) expect(await one({ value: literal(value, interval()) })).toEqual({ value });
      const start = literal(new Date("2024-01-31T12:00:00Z"));
      expect(
        await one({
          between: intervalBetween(start, new Date("2024-02-02T13:00:00Z")).mul(2),
          later: addInterval(start, { months: 1, days: 1, seconds: 60 }),
        }),
      ).toEqual({
        between: { months: 0, days: 4, seconds: 7200 },
        later: new Date("2024-03-01T12:01:00Z"),
      });
    });

    it("reads an array or a table function as a table", async () => {
      const prices = unnest(literal(["1.50", null], array(decimal(5, 2).nullable())), "prices");
      expect(await t.db.all(select(prices))).toEqual([
        { value: "1.50", position: 1 },
        { value: null, position: 2 },
      ]);
      const words = tableFunction("regexp_split_to_table", { args: [text(), text()], returns: text() })("a b", " ");
      const parts = alias(
        tableFunction("ts_token_type", { args: [text()], columns: { alias: text() } })("default"),
        "parts",
      );
      expect(await t.db.all(select({ word: words.c.value }).from(words, parts).where(parts.c.alias.eq("url")))).toEqual(
        [{ word: "a" }, { word: "b" }],
      );
    });

    it("finds the nearest vectors, by an index that is compared like any other", async ({ skip }) => {
      const isThere = (await t.db.all(sql`SELECT 1 FROM pg_available_extensions WHERE name = 'vector'`)).length > 0;
      // The server that the drivers' suites are given has it.
      skip(
        !isThere && !(process.env.ALUDEL_POSTGRES_BIN && process.env.MODE === "drivers" && t.driver === "postgres"),
        "pgvector is not installed",
      );
      const define = (...how) =>
        table("items", { id: integer().primaryKey(), at: vector(2) }, (c) => [
          vectorIndex(c.at, ...how),
          vectorIndex(c.at, "l2Distance", { method: "ivfflat", lists: 1 }).named("flat"),
        ]);
      const items = define("cosineDistance", { m: 8, efConstruction: 32 });
      await t.create(items);
      await t.db.execute(
        insert(items).values(
          [
            [1, 0],
            [0.1, 3],
            [-1, 0],
          ].map((at, id) => ({ id, at })),
        ),
      );
      const { at } = items.c;
      const nearest = select({
        at,
        l2: at.l2Distance([1, 0]).round(),
        l1: at.l1Distance([1, 0]).round(),
        dot: at.negativeInnerProduct([0, 1]),
      })
        .from(items)
        .orderBy(at.cosineDistance([0, 1]))
        .limit(1);
      expect(await t.db.one(nearest)).toEqual({ at: [0.1, 3], l2: 3, l1: 4, dot: -3 });
      expect(await t.db.transaction((tx) => tx.explain(nearest), { settings: { enable_seqscan: "off" } })).toContain(
        "items_at_idx",
      );
      expect(await compareSchema(t.db, [items])).toEqual([]);
      expect(await compareSchema(t.db, [define("l1Distance", { m: 8, efConstruction: 32 })])).not.toEqual([]);
      expect(await compareSchema(t.db, [define("cosineDistance")])).not.toEqual([]);
      expect(() => insert(items).values({ id: 9, at: [1] })).toThrow(/2 finite numbers/);
    });
  },
  ["postgres"],
);
