import {
  bigint,
  boolean,
  bytes,
  customType,
  date,
  decimal,
  double,
  insert,
  integer,
  json,
  literal,
  nested,
  param,
  select,
  sql,
  table,
  text,
  time,
  timestamp,
  update,
  uuid,
  ValueError,
  varchar,
} from "aludel";
import {
  array,
  enumType,
  hstore,
  jsonb,
  plainToTsquery,
  toTsquery,
  toTsvector,
  tsvector,
  websearchToTsquery,
} from "aludel/postgres";
import { Decimal } from "decimal.js";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const mood = enumType("Mood's", ["sad", "so, so", "glad"]);
const money = customType({
  base: decimal(10, 2),
  encode: (value) => value.toFixed(),
  decode: (text) => new Decimal(text),
});
const AWKWARD = ["", "NULL", " a ", 'q"\\', "{a,b}", "=>", "é😀\n"];

const ELEMENTS = {
  integer: [integer(), [0, -2147483648]],
  double: [double(), [0.1 + 0.2, -0, Infinity, NaN]],
  bigint: [bigint(), [9007199254740993n]],
  decimal: [decimal(30, 2), ["2.30", "1234567890123456789012345678.01"]],
  text: [text(), AWKWARD],
  varchar: [varchar(3), ["abc"]],
  uuid: [uuid(), ["123e4567-e89b-12d3-a456-426614174000"]],
  boolean: [boolean(), [true, false]],
  bytes: [bytes(), [new Uint8Array([0, 92, 34]), new Uint8Array([])]],
  date: [date(), ["2000-01-01"]],
  time: [time(), ["23:59:59.999999"]],
  timestamp: [timestamp(), [new Date("2024-03-10T02:30:00.001Z")]],
  zoneless: [timestamp({ withTimeZone: false }), [new Date("2024-03-10T02:30:00.001Z")]],
  microseconds: [timestamp({ mode: "string" }), ["2024-01-01T00:00:00.000001Z"]],
  json: [json(), [{ a: ['"'] }, [1], "NULL"]],
  enum: [mood(), ["so, so", "sad"]],
  hstore: [hstore(), [{ 'a"': null }, {}]],
  custom: [money(), [new Decimal("2.3")]],
};

eachDatabase(
  (t) => {
    const value = (expression) => t.db.scalar(select({ expression }));
    const values = (shape) => t.db.one(select(shape));

    async function store(type, stored) {
      const box = table("box", { id: integer().primaryKey(), value: type });
      const rows = stored.map((item, id) => ({ id, value: item }));
      await t.create(box);
      expect(await t.db.all(insert(box).values(rows).returning(box))).toStrictEqual(rows);
      expect(await t.db.all(select(box).orderBy(box.c.id))).toStrictEqual(rows);
      expect(await value(nested(select(box).orderBy(box.c.id)))).toStrictEqual(rows);
      return box;
    }

    describe("array()", () => {
      it.each(Object.entries(ELEMENTS))("holds %s on every path, and finds it", async (_, [type, items]) => {
        const box = await store(array(type.nullable()).nullable(), [[...items, null], [], null]);
        const shape = {
          first: box.c.value.at(1),
          has: box.c.value.has(items[0]),
          same: box.c.value.eq([...items, null]),
        };
        expect(await t.db.all(select(shape).from(box).orderBy(box.c.id))).toStrictEqual([
          { first: items[0], has: true, same: true },
          { first: null, has: false, same: false },
          { first: null, has: null, same: null },
        ]);
      });

      it("has a fixed number of dimensions", async () => {
        const grid = array(integer(), { dimensions: 2 });
        const box = await store(grid, [
          [
            [1, 2],
            [3, 4],
          ],
          [],
        ]);
        const shape = { cell: box.c.value.at(2, 1), size: box.c.value.cardinality() };
        expect(await t.db.one(select(shape).from(box).where(box.c.id.eq(0)))).toEqual({ cell: 3, size: 4 });
        for (const bad of [[1], [[1], [2, 3]], [[]], [[[1]]], [[null]], "{{1}}"]) {
          expect(() => insert(box).values({ id: 9, value: bad })).toThrow(/^Invalid value for box\.value/);
        }
        await expect(value(sql`'{1}'::int[]`.as(grid))).rejects.toThrow(/1 more dimension/);
        await expect(value(sql`'{{{1}}}'::int[]`.as(grid))).rejects.toThrow(/more than 2 dimension/);
        await expect(value(sql`'{{NULL}}'::int[]`.as(grid))).rejects.toThrow(/declare the element type nullable/);
        expect(() => array(array(integer()))).toThrow(/1 to 6 dimensions/);
      });

      it("has operators", async () => {
        const list = literal([1, 2], array(integer()));
        expect(
          await values({
            a: list.contains([2]),
            b: list.containedBy([2]),
            c: list.overlaps([2, 9]),
            d: list.concat([3]).at(3),
          }),
        ).toEqual({ a: true, b: false, c: true, d: 3 });
        expect(await value(sql`'[0:1]={7,8}'::int[]`.as(array(integer())))).toEqual([7, 8]);
      });

      it("is found in a list of any length", async () => {
        const box = await store(array(integer()), [[1, 2], [3]]);
        const ids = select({ id: box.c.id }).from(box);
        expect(await t.db.scalars(ids.where(box.c.value.in([[3], [4]])))).toEqual([1]);
        expect(
          await t.db.scalars(ids.where(box.c.value.in(param("list"))), { params: { list: [[3], [4, 5]] } }),
        ).toEqual([1]);
      });
    });

    describe("hstore()", () => {
      it("holds any keys and values, and nothing else", async () => {
        const box = await store(hstore(), [
          {},
          { a: null },
          ...[...AWKWARD, "__proto__"].map((word) => ({ [word]: word })),
        ]);
        for (const bad of [{ a: 1 }, new Map(), ["a"], "a=>b"]) {
          expect(() => insert(box).values({ id: 99, value: bad })).toThrow(ValueError);
        }
      });

      it("has operators", async () => {
        await store(hstore(), [{}]);
        const pairs = literal({ a: "1", b: null }, hstore());
        expect(
          await values({
            get: pairs.get("a"),
            hasKey: pairs.hasKey("b"),
            all: pairs.hasAllKeys(["a", "z"]),
            any: pairs.hasAnyKey(["a", "z"]),
            contains: pairs.contains({ a: "1" }),
            containedBy: pairs.containedBy({ a: "1" }),
            changed: pairs.concat({ c: "3" }).without("a"),
            keys: pairs.keys(),
            values: pairs.values(),
          }),
        ).toEqual({
          get: "1",
          hasKey: true,
          all: false,
          any: true,
          contains: true,
          containedBy: false,
          changed: { b: null, c: "3" },
          keys: ["a", "b"],
          values: ["1", null],
        });
      });
    });

    describe("jsonb()", () => {
      it("encodes once, by the column's type", async () => {
        const box = await store(jsonb(), [{ a: 1 }, [], ["one"], '{"a":1}', 1, true, null]);
        const kinds = select({ kind: sql`jsonb_typeof(${box.c.value})` })
          .from(box)
          .orderBy(box.c.id);
        expect(await t.db.scalars(kinds)).toEqual(["object", "array", "array", "string", "number", "boolean", "null"]);
        const change = update(box).set({ value: box.c.value.concat({ b: [] }).without("a") });
        expect(await t.db.one(change.where(box.c.id.eq(0)).returning(box))).toEqual({ id: 0, value: { b: [] } });
      });

      it("has operators", async () => {
        const doc = literal({ a: [1, 2], b: "x" }, jsonb());
        expect(
          await values({
            eq: doc.eq({ b: "x", a: [1, 2] }),
            ne: doc.ne({}),
            contains: doc.contains({ a: [2] }),
            containedBy: doc.containedBy({}),
            hasKey: doc.hasKey("b"),
            all: doc.hasAllKeys(["a", "z"]),
            any: doc.hasAnyKey(["a", "z"]),
            path: doc.pathExists("$.a[*] ? (@ > 1)"),
            get: doc.get("a").get(1).asNumber(),
          }),
        ).toEqual({
          eq: true,
          ne: true,
          contains: true,
          containedBy: false,
          hasKey: true,
          all: false,
          any: true,
          path: true,
          get: 2,
        });
      });
    });

    it("sorts an enum by its members, and refuses other values", async () => {
      const box = await store(mood(), ["glad", "sad", "so, so"]);
      const moods = select({ mood: box.c.value }).from(box).orderBy(box.c.value);
      expect(await t.db.scalars(moods.where(box.c.value.gt("sad")))).toEqual(["so, so", "glad"]);
      expect(await t.db.scalars(moods.where(box.c.value.in(Array(200).fill("sad"))))).toEqual(["sad"]);
      expect(() => box.c.value.eq("mad")).toThrow(/box\.value: expected one of "sad"/);
    });

    it("searches and ranks text", async () => {
      const pages = table("pages", {
        title: text(),
        body: text(),
        words: tsvector().computed(() =>
          toTsvector("english", pages.c.title).setWeight("A").concat(toTsvector("english", pages.c.body)),
        ),
      });
      await t.create(pages);
      await t.db.execute(
        insert(pages).values([
          { title: "Dogs", body: "They chase cats" },
          { title: "Cats", body: "They sleep" },
        ]),
      );
      const { title, words } = pages.c;
      const found = (query) =>
        t.db.scalars(
          select({ title }).from(pages).where(words.matches(query)).orderBy(words.rank(query).desc(), title),
        );
      const [cat, dog] = ["cat", "dog"].map((word) => plainToTsquery("english", word));
      expect(await found(cat)).toEqual(["Cats", "Dogs"]);
      expect(await found(cat.and(dog))).toEqual(["Dogs"]);
      expect(await found(cat.and(dog.not()))).toEqual(["Cats"]);
      expect(await found(dog.or(toTsquery("english", "sleeping")))).toEqual(["Dogs", "Cats"]);
      expect(await found(websearchToTsquery("english", 'cats -dogs "'))).toEqual(["Cats"]);
    });
  },
  ["postgres"],
);
