// Reflection, from a scripted catalogue.
import { compareSchema, decimal, table } from "aludel";
import { mssql } from "aludel/mssql";
import { describe, expect, it } from "vitest";
import { answering, column, customers, emails, indexPart, object, orderColumns, orders, SHOP } from "./catalogue.ts";
import { startPeer } from "./tds-peer.ts";

const catalog = await mssql().loadCatalog();
const serving = async (catalogue) => (await startPeer(answering(catalogue))).engine();
const read = async (catalogue) => catalog.read(await serving(catalogue), [undefined]);

describe("the catalogue", () => {
  it("is read with its keys, defaults and what a definition cannot state", async () => {
    const { tables, views, problems } = await read(SHOP);
    expect(tables[0]).toMatchObject({
      comment: "Who buys",
      columns: [{ generated: true }, { type: "nvarchar(450)", collation: "Latin1_General_100_BIN2" }],
      primaryKey: { columns: ["id"], unnamed: true },
      uniques: [{ name: "customers_email_key", columns: ["email"] }],
      indexes: [],
    });
    expect(tables[1]).toMatchObject({
      columns: [{ modifiers: "IDENTITY(1000, 5)" }, {}, { default: "N'new'" }, { default: "-1.50" }, {}, {}],
      foreignKeys: [{ target: { schema: undefined, name: "customers" }, onDelete: "cascade", onUpdate: undefined }],
      indexes: [{ keys: [{ column: "placed", descending: true }], modifiers: "INCLUDE ([state])" }],
    });
    expect(views).toMatchObject([{ name: "emails", query: "select customers.email from Customers" }]);
    expect(problems).toEqual([]);
  });

  it("takes as many queries for 200 tables as for one", async () => {
    const queriesFor = async (length: number) => {
      const objects = Array.from({ length }, (_, id) => object(id, `t${id}`));
      const peer = await startPeer(answering({ objects, columns: objects.map(({ id }) => column(id, "n", "int")) }));
      expect((await catalog.read(peer.engine(), [undefined, "it's"])).tables).toHaveLength(length);
      return peer.sql();
    };
    expect(await queriesFor(200)).toEqual(await queriesFor(1));
  });

  it("reports what it cannot read, and reads the rest", async () => {
    const bound = "CREATE VIEW v WITH SCHEMABINDING AS SELECT n FROM dbo.t";
    const { tables, views, problems } = await read({
      objects: [object(1, "t"), object(2, "v", { isView: true, definition: bound })],
      columns: [column(1, "n", "int", { isComputed: true })],
      indexes: [indexPart(1, "wide", "n", { kind: "CLUSTERED COLUMNSTORE", position: 0 })],
      checks: [{ id: 1, name: "secret", unnamed: false, expression: null }],
      partitions: ["< 10", null].map((bound, i) => ({ id: 1, scheme: "tens", column: "n", position: i + 1, bound })),
    });
    expect(problems.map(({ message }) => message)).toEqual([
      "The expression of the column 'n' is hidden: it takes the permission VIEW DEFINITION",
      "The check 'secret' is hidden: it takes the permission VIEW DEFINITION",
      "The clustered columnstore index 'wide' is left out: a definition cannot state it",
    ]);
    expect(tables).toMatchObject([
      { partitionBy: "[tens] ([n])", partitions: [{ bound: "< 10" }, { bound: undefined }] },
    ]);
    expect(views).toMatchObject([{ name: "v", query: undefined }]);
  });
});

describe("a column's type", () => {
  const snapshot = { defaultSchema: "dbo", domains: [{ name: "Phone", type: "nvarchar(25)" }] };
  const zoneless = { withTimeZone: false };

  it.each([
    ["tinyint", false, "integer"],
    ["money", false, "decimal", 19, 4],
    ["numeric(9, 0)", false, "decimal", 9, 0],
    ["real", false, "double"],
    ["char(2)", false, "varchar", 2],
    ["nvarchar(max)", false, "text"],
    ["ntext", false, "text"],
    ["[dbo].[Phone]", false, "varchar", 25],
    ["rowversion", false, "bytes"],
    ["uniqueidentifier", true, "uuid"],
    ["datetime", true, "timestamp", zoneless],
    ["datetimeoffset(7)", false, "timestamp"],
    ["datetime2(6)", true, "timestamp", { mode: "string", ...zoneless }],
    ["datetime2(7)", true, "nativeType", "datetime2", { sqlType: "datetime2(7)" }],
    ["geography", false, "nativeType", "geography"],
  ])("is chosen for %s", (type, isKey, ...call) => {
    const { name, args } = catalog.chooseType({ type }, snapshot, isKey);
    expect([name, ...args]).toEqual(call);
  });
});

describe("comparing", () => {
  it("finds no difference between definitions and the server's spelling of them", async () => {
    expect(await compareSchema(await serving(SHOP), [customers, orders, emails])).toEqual([]);
  });

  it("finds those that there are", async () => {
    const changed = table("orders", { ...orderColumns, price: decimal(11, 2).default("1.50").comment("Net") });
    const differences = await compareSchema(await serving(SHOP), [customers, changed, emails]);
    expect(differences.map(({ kind, before, aspects }) => [kind, before.name, aspects]).sort()).toEqual([
      ["check", "known price", undefined],
      ["column", "price", ["type", "default"]],
      ["index", "recent", undefined],
    ]);
  });

  it.each([
    ["NOT ([a]=(2) OR [a]=(1))", "a NOT IN (1, 2)", "a IN (1, 2)"],
    [
      "[a]>(0) AND [b] IS NOT NULL OR [c]<>(1)",
      "([a] > 0 AND NOT ([b] IS NULL)) OR c != 1",
      "a > 0 AND (b IS NOT NULL OR c <> 1)",
    ],
    ["([a]+[b])*(2)-[c]", "(([a] + [b]) * 2) - [c]", "[a] + [b] * 2 - [c]"],
    ["[a]-([b]-[c])", "a - (b - c)", "a - b - c"],
    ["[a] like N'x%' escape N'\\'", "[a] LIKE N'x%' ESCAPE N'\\'", "[a] LIKE N'X%' ESCAPE N'\\'"],
    ["case when [a]>=(1) then (1) else (0) end", "iif(a >= 1, 1, 0)", "iif(a > 1, 1, 0)"],
    [
      "len((CONVERT([nvarchar](max),[a],(0))) collate X_SC+N'.')",
      "len(CAST([a] AS nvarchar(max)) COLLATE X_SC + N'.')",
      "len(a)",
    ],
    ["datepart(year,getdate())", "year(CURRENT_TIMESTAMP)", "month(CURRENT_TIMESTAMP)"],
    ["1.0000000000000001e-001", "0.1e0", "0.11e0", "float"],
    ["'2024-01-01'", "N'2024-01-01T00:00:00'", "N'2024-01-01T00:00:01'", "datetime2(3)"],
    ["'1'", "1", "0", "bit"],
    ["NEXT VALUE FOR [dbo].[s]", "next value for dbo.s", "next value for dbo.t"],
  ])("knows what %s means", async (found, same, different, type?) => {
    const pairs = [same, different].map((wanted) => ({ found, wanted, type }));
    expect(await catalog.sameExpressions(undefined, undefined, pairs)).toEqual([true, false]);
  });
});
