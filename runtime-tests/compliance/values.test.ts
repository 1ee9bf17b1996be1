import {
  bigint,
  boolean,
  bytes,
  customType,
  date,
  decimal,
  double,
  enumeration,
  insert,
  integer,
  json,
  literal,
  max,
  nested,
  param,
  select,
  sql,
  subquery,
  sum,
  table,
  text,
  time,
  timestamp,
  unionAll,
  uuid,
  ValueError,
  varchar,
} from "aludel";
import { Decimal } from "decimal.js";
import { describe, expect, it } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const SAMPLES = {
  integer: [integer(), [0, -1, 2147483647, -2147483648]],
  double: [double(), [0.1 + 0.2, -1.7976931348623157e308, 1e-300, 3, 123456789.12345679]],
  bigint: [bigint(), [0n, 9007199254740993n, -9223372036854775808n, 9223372036854775807n]],
  decimal: [decimal(10, 2), ["2.30", "-0.01", "99999999.99", "0.00", "500.00"]],
  wideDecimal: [decimal(38, 20), ["500.00000000000000000000", "18728.40000000000000000000"]],
  text: [
    text(),
    ["", 'it\'s "quoted" `ticked` \\ ? $1 :x %_', "é😀\u2028\n\t", "NULL", "null", "123", '{"a":1}', "{a,b}"],
  ],
  varchar: [varchar(3), ["é😀", "abc"]],
  enumeration: [enumeration(["it's", "b\\"]), ["it's", "b\\"]],
  uuid: [uuid(), ["123e4567-e89b-12d3-a456-426614174000"]],
  boolean: [boolean(), [true, false]],
  bytes: [
    bytes(),
    [new Uint8Array([]), new Uint8Array([0, 255, 39, 92]), Uint8Array.from({ length: 256 }, (_, i) => i)],
  ],
  date: [date(), ["2000-01-01", "0001-01-01", "9999-12-31", "2024-02-29"]],
  time: [time(), ["00:00:00", "23:59:59.999999", "12:00:00.500"]],
  timestamp: [
    timestamp(),
    [
      new Date(0),
      new Date("2024-03-10T02:30:00.001Z"),
      new Date("1850-06-01T00:00:00Z"),
      new Date("9999-12-31T23:59:59.999Z"),
    ],
  ],
  zoneless: [timestamp({ withTimeZone: false }), [new Date("2024-03-10T02:30:00.001Z")]],
  microseconds: [
    timestamp({ mode: "string" }),
    ["2024-01-01T00:00:00.000001Z", "2024-01-01T00:00:00.000000Z", "1969-12-31T23:59:59.999900Z"],
  ],
  json: [json(), [{ a: [1, { b: null }], "é😀": '"\\' }, [], ["one"], {}, "text", '{"a":1}', "", 0.1, 12, true, false]],
};

eachDatabase((t) => {
  describe.each(Object.entries(SAMPLES))("%s", (name, [type, samples]) => {
    const values = [...samples, null];
    const box = table("box", { id: integer().primaryKey(), value: type.nullable() });
    const rows = values.map((value, id) => ({ id, value }));
    const all = select(box).orderBy(box.c.id);

    it("is the same on every path", async () => {
      await t.create(box);
      const add = insert(box).values(rows);
      if (t.has("insertReturning"))
        expect((await t.db.all(add.returning(box))).sort((a, b) => a.id - b.id)).toStrictEqual(rows);
      else await t.db.execute(add);

      expect(await t.db.all(all)).toStrictEqual(rows);
      expect(await t.db.scalar(select({ rows: nested(all) }))).toStrictEqual(rows);
      const inner = subquery(unionAll(select(box), select(box).where(false)), "inner");
      expect(await t.db.all(select(inner).orderBy(inner.c.id))).toStrictEqual(rows);
      for await (const part of t.db.stream(all).partitions(100)) expect(part).toStrictEqual(rows);
      for (const value of values)
        expect(await t.db.scalar(select({ value: literal(value, type) }))).toStrictEqual(value);
    });

    it.skipIf(name === "json")("finds its row by the value that was read", async () => {
      await t.create(box);
      await t.db.execute(insert(box).values(rows));
      const ids = select({ id: box.c.id }).from(box).orderBy(box.c.id);
      for (const { id, value } of rows.slice(0, -1)) {
        // Under a collation that ignores case, "NULL" also finds "null".
        const expected = /^null$/i.test(String(value)) ? expect.arrayContaining([id]) : [id];
        expect(await t.db.scalars(ids.where(box.c.value.eq(value)))).toEqual(expected);
        expect(await t.db.scalars(ids.where(box.c.value.in(param("list"))), { params: { list: [value] } })).toEqual(
          expected,
        );
      }
    });

    it("is a column's default", async () => {
      const columns = Object.fromEntries(samples.map((value, i) => [`c${i}`, type.default(value)]));
      const defaults = table("defaults", columns);
      await t.create(defaults);
      await t.db.execute(insert(defaults).values({}));
      expect(Object.values(await t.db.one(select(defaults)))).toStrictEqual(samples);
    });
  });

  t.needs("lengthInCharacters")("fills a varchar with as many emoji as its length", async () => {
    const box = table("box", { value: varchar(3) });
    await t.create(box);
    await t.db.execute(insert(box).values({ value: "😀😀😀" }));
    expect(await t.db.scalar(select(box))).toBe("😀😀😀");
  });

  it("tells neighbouring bigints apart", async () => {
    const box = table("box", { value: bigint() });
    await t.create(box);
    await t.db.execute(insert(box).values([{ value: 9007199254740992n }, { value: 9007199254740993n }]));
    expect(await t.db.scalars(select(box).where(box.c.value.add(0n).eq(9007199254740993n)))).toEqual([
      9007199254740993n,
    ]);
    expect(await t.db.scalar(select({ sum: sum(box.c.value) }).from(box))).toBe(18014398509481985n);

    const asInteger = table("box", { value: integer() });
    for (const query of [select(asInteger), select({ rows: nested(select(asInteger)) })]) {
      await expect(t.db.all(query)).rejects.toThrow(
        ["node-sqlite", "libsql"].includes(t.driver)
          ? /a number cannot hold it exactly/
          : /from box\.value: a number cannot hold it exactly/,
      );
    }
  });

  it("keeps every digit of a decimal, or refuses it", async () => {
    const box = table("box", { value: decimal(30, 10) });
    await t.create(box);
    const value = "12345678901234567890.0123456789";
    const add = t.db.execute(insert(box).values({ value }));
    if (!t.has("exactDecimals")) return expect(add).rejects.toThrow(/box\.value.*would round/);
    await add;
    expect(await t.db.scalar(select({ rows: nested(select(box).where(box.c.value.eq(value))) }))).toEqual([{ value }]);
  });

  it("stores JSON null in a column that cannot be NULL", async () => {
    const box = table("box", { value: json() });
    await t.create(box);
    await t.db.execute(insert(box).values({ value: null }));
    expect(await t.db.one(select({ value: box.c.value, isNull: box.c.value.isNull() }).from(box))).toEqual({
      value: null,
      isNull: false,
    });
  });

  it("never lets an object stand for SQL", async () => {
    const box = table("box", { name: text() });
    await t.create(box);
    const query = select(box).where(box.c.name.eq(param("name")));
    for (const name of [
      { name: 1 },
      ["a", "b"],
      0,
      true,
      { toSqlString: () => "name" },
      { kind: "constant", constant: true },
    ]) {
      await expect(t.db.all(query, { params: { name } })).rejects.toThrow(ValueError);
      expect(() => box.c.name.eq(name)).toThrow(/Invalid value for box\.name: expected a string/);
    }
  });

  describe("a custom type", () => {
    const money = customType({
      base: decimal(12, 2),
      encode: (value: Decimal) => value.toFixed(),
      decode: (stored) => new Decimal(stored),
    });
    const numeric = customType({
      base: double(),
      operators: {
        log: { args: [double()], returns: "self", sql: (value, base) => sql`log(${value}) / log(${base})` },
      },
    });
    const caseless = customType({
      base: text(),
      operators: {
        eq: { args: ["self"], returns: boolean(), sql: (a, b) => sql`trim(lower(${a})) = trim(lower(${b}))` },
      },
    });
    const box = table("box", { price: money(), size: numeric(), name: caseless() });

    it("converts on every path, and has its operators on every expression", async () => {
      await t.create(box);
      await t.db.execute(
        insert(box).values([
          { price: new Decimal("1.10"), size: 7, name: " Ann" },
          { price: new Decimal(2), size: 1, name: "Bob" },
        ]),
      );
      expect(await t.db.scalar(select({ total: sum(box.c.price.mul(new Decimal("0.5"))) }).from(box))).toStrictEqual(
        new Decimal("1.55"),
      );
      expect(
        await t.db.scalar(
          select({
            rows: nested(
              select({ price: box.c.price })
                .from(box)
                .where(box.c.price.in([new Decimal(2)])),
            ),
          }),
        ),
      ).toStrictEqual([{ price: new Decimal(2) }]);
      expect(await t.db.scalar(select({ log: max(box.c.size.add(1)).log(2).mul(2) }).from(box))).toBeCloseTo(6);
      expect(await t.db.scalars(select({ size: box.c.size }).from(box).where(box.c.name.eq("ANN")))).toEqual([7]);
      expect(() => box.c.price.eq("2")).toThrow(/Invalid value for box\.price/);
    });
  });
});
