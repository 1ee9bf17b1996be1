// Values on their way through the real tedious client, to and from a scripted peer.
import {
  bigint,
  boolean,
  bytes,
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
  tuple,
  update,
  uuid,
  varchar,
} from "aludel";
import { describe, expect, it } from "vitest";
import { startPeer } from "./tds-peer.ts";
import { affected, error, result, TYPES } from "./tds-tokens.ts";

const ID = "123e4567-e89b-12d3-a456-426614174000";
const NOON = new Date("2024-02-29T12:00:00.001Z");
const boxOf = (type) => table("box", { value: type });

async function sent(statement, options?) {
  const peer = await startPeer();
  await peer.engine().execute(statement, options);
  const [{ declared, values }] = peer.requests;
  return [declared, ...values];
}

async function received(query, ...tokens) {
  return (await startPeer(() => tokens.flat())).engine().all(query);
}

describe("a parameter", () => {
  it.each([
    [integer(), -7, "int", -7],
    [bigint(), 9007199254740993n, "bigint", 9007199254740993n],
    [double(), 0.1 + 0.2, "float", 0.1 + 0.2],
    [decimal(18, 9), "18728.4", "decimal(18, 9)", "18728.400000000"],
    [decimal(19, 4).sqlType("money"), "922337203685477.5807", "decimal(19, 4)", "922337203685477.5807"],
    [text(), "é😀'", "nvarchar(4000)", "é😀'"],
    [varchar(9).sqlType("varchar(9)"), "plain", "varchar(8000)", "plain"],
    [json(), { a: [1] }, "nvarchar(4000)", '{"a":[1]}'],
    [uuid(), ID.toUpperCase(), "uniqueidentifier", ID],
    [boolean(), false, "bit", false],
    [bytes(), Uint8Array.of(9, 0, 255).subarray(1), "varbinary(8000)", Uint8Array.of(0, 255)],
    [date(), "0001-01-01", "date", "0001-01-01"],
    [time(), "23:59:59.999999", "time(7)", "23:59:59.999999"],
    [timestamp(), NOON, "datetimeoffset(7)", "2024-02-29T12:00:00.001"],
    [timestamp({ withTimeZone: false }), NOON, "datetime2(7)", "2024-02-29T12:00:00.001"],
    [timestamp().sqlType("datetime"), new Date("2024-02-29T12:00:00.007Z"), "datetime", "2024-02-29T12:00:00.007"],
    [
      timestamp({ mode: "string" }),
      "2024-01-01T05:45:00.000001+05:45",
      "datetimeoffset(7)",
      "2024-01-01T00:00:00.000001",
    ],
  ])("has its column's type, null or not: %#", async (type, value, declared, onWire) => {
    const rows = insert(boxOf(type.nullable())).values([{ value }, { value: null }]);
    expect(await sent(rows)).toStrictEqual([`@p1 ${declared}, @p2 ${declared}`, onWire, null]);
  });

  it.each([
    [integer(), 3_000_000_000, "bigint", 3_000_000_000n],
    [timestamp().sqlType("datetime"), NOON, "datetime2(7)", "2024-02-29T12:00:00.001"],
    [decimal(10, 2), "0.105", "decimal(3, 3)", "0.105"],
    [decimal(3, 1), "-12345", "decimal(6, 1)", "-12345"],
    [varchar(9).sqlType("varchar(9)"), "日本", "nvarchar(4000)", "日本"],
    [text(), "x".repeat(9001), "nvarchar(max)", "x".repeat(9001)],
    [bytes(), new Uint8Array(9001), "varbinary(max)", new Uint8Array(9001)],
  ])("has a larger type where a compared value needs one: %#", async (type, value, declared, onWire) => {
    const box = boxOf(type);
    const query = select(box).where(box.c.value.eq(param("value")));
    expect(await sent(query, { params: { value } })).toStrictEqual([`@p1 ${declared}`, onWire]);
  });

  it("has the type of its value in SQL text", async () => {
    const query = sql`SELECT ${sql.join(["a", "b", "c", "d", "e"].map((name) => param(name)))}`;
    expect(await sent(query, { params: { a: 1, b: 1.5, c: NOON, d: null, e: true } })).toEqual([
      "@p1 int, @p2 float, @p3 datetimeoffset(7), @p4 nvarchar(4000), @p5 bit",
      ...[1, 1.5, NOON.toISOString(), null, true],
    ]);
  });

  it("is one JSON value for a list, without the decimals that would match only when rounded", async () => {
    const box = table("box", { big: bigint(), price: decimal(5, 2), data: bytes() });
    const query = select(box).where(tuple(box.c.big, box.c.price, box.c.data).in(param("rows")));
    const rows = ["0.1", "0.105"].map((price) => [9007199254740993n, price, Uint8Array.of(255)]);
    expect(await sent(query, { params: { rows } })).toEqual([
      "@p1 nvarchar(4000)",
      '[["9007199254740993","0.1","ff"]]',
    ]);
  });

  it("is refused if the server could not hold it", () =>
    Promise.all(
      [
        [double(), NaN, /cannot store NaN/],
        [bigint(), 2n ** 63n, /has 64 bits/],
        [decimal(), "1".repeat(39), /at most 38 digits/],
      ].map(([type, value, message]) => expect(sent(select({ value: literal(value, type) }))).rejects.toThrow(message)),
    ));
});

describe("a result", () => {
  it.each([
    [integer(), TYPES.bigint, 3_000_000_000n, 3_000_000_000],
    [bigint(), TYPES.bigint, -9223372036854775808n, -9223372036854775808n],
    [double(), TYPES.float, 0.1 + 0.2, 0.1 + 0.2],
    [decimal(38, 20), TYPES.nvarchar, "500.00000000000000000000", "500.00000000000000000000"],
    [text(), TYPES.nvarchar, "é😀".repeat(9000), "é😀".repeat(9000)],
    [uuid(), TYPES.uniqueidentifier, ID, ID],
    [boolean(), TYPES.bit, true, true],
    [bytes(), TYPES.varbinary, Uint8Array.of(0, 255), Uint8Array.of(0, 255)],
    [date(), TYPES.date, "0001-01-01", "0001-01-01"],
    [time(), TYPES.time, "23:59:59.999999", "23:59:59.999999"],
    [timestamp(), TYPES.datetime2, "2024-02-29T12:00:00.001", NOON],
    [timestamp(), TYPES.datetimeoffset, ["2024-02-29T12:00:00.001", -480], NOON],
    [
      timestamp({ mode: "string" }),
      TYPES.datetimeoffset,
      ["1969-12-31T23:59:59.9999", 345],
      "1969-12-31T23:59:59.999900Z",
    ],
    [timestamp({ mode: "string" }), TYPES.datetime2, "2024-01-01T00:00:00.0000001", "2024-01-01T00:00:00.0000001Z"],
  ])("is decoded exactly: %#", async (type, onWire, stored, value) => {
    const rows = await received(select(boxOf(type.nullable())), result({ value: onWire }, [stored], [null]));
    expect(rows).toStrictEqual([{ value }, { value: null }]);
  });

  it("is decoded from what FOR JSON writes", async () => {
    const box = table("box", {
      big: bigint(),
      size: double(),
      id: uuid(),
      data: bytes(),
      at: timestamp(),
      doc: json(),
    });
    const row = [
      "9007199254740993",
      "3.0000000000000004e-001",
      ID.toUpperCase(),
      "\\x00FF",
      "2024-02-29T13:00:00.001+01:00",
      "[1]",
    ];
    const answer = result({ rows: TYPES.nvarchar }, [JSON.stringify([{ ...row }])]);
    expect(await received(select({ rows: nested(select(box)) }), answer)).toStrictEqual([
      { rows: [{ big: 9007199254740993n, size: 0.1 + 0.2, id: ID, data: Uint8Array.of(0, 255), at: NOON, doc: [1] }] },
    ]);
  });

  it("has the exact digits of a decimal in SQL text, or is an error", async () => {
    const types = { price: TYPES.decimal(2), cash: TYPES.money, id: TYPES.uniqueidentifier };
    expect(await received(sql`SELECT * FROM box`, result(types, [-230n, 12345n, ID], [null, null, null]))).toEqual([
      { price: "-2.30", cash: "1.2345", id: ID },
      { price: null, cash: null, id: null },
    ]);
    const wide = result({ price: TYPES.decimal(20) }, [500n * 10n ** 20n]);
    await expect(received(sql`SELECT * FROM box`.rows({ price: decimal(38, 20) }), wide)).rejects.toThrow(
      /column 'price' has more digits than tedious reads exactly/,
    );
  });
});

describe("a write", () => {
  const items = table("items", { id: integer().primaryKey().generated(), a: integer(), b: integer(), c: integer() });
  const row = { a: 1, b: 2, c: 3 };

  it("reports its own count and key, not those of a trigger", async () => {
    const trigger = [affected(40), ...result({ noise: TYPES.decimal(20) }, [10n ** 30n])];
    const peer = await startPeer(({ sql }) => [
      ...trigger,
      affected(2),
      ...(sql.includes("OUTPUT") ? result({ id: TYPES.bigint }, [7n]) : []),
    ]);
    const db = peer.engine();
    expect(await db.execute(update(items).set({ a: 0 }).allRows())).toMatchObject({ rows: [], rowCount: 2 });
    expect(await db.execute(insert(items).values(row))).toEqual({
      rows: [],
      rowCount: 1,
      insertedPrimaryKey: { id: 7 },
    });
  });

  it("gives no rows if it fails after sending some", async () => {
    const statement = insert(items).values(row).returning({ id: items.c.id });
    await expect(received(statement, result({ id: TYPES.int }, [1]), error(50000, "No."))).rejects.toThrow("No.");
  });

  it("is split to 2,098 parameters, in one transaction", async () => {
    const peer = await startPeer(({ values }) => (values.length > 0 ? [affected(values.length / 3)] : undefined));
    expect((await peer.engine().execute(insert(items).values(Array(1500).fill(row)))).rowCount).toBe(1500);
    expect(peer.requests.map(({ values, inTransaction }) => [values.length, inTransaction])).toEqual([
      [0, false],
      [2097, true],
      [2097, true],
      [306, true],
      [0, true],
    ]);
  });
});
