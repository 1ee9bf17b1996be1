import {
  check,
  comment,
  compareSchema,
  count,
  createEngine,
  createTables,
  customType,
  decimal,
  foreignKey,
  index,
  insert,
  inspectDatabase,
  integer,
  json,
  primaryKey,
  reflectTables,
  schema,
  select,
  sql,
  table,
  text,
  unique,
  varchar,
  view,
} from "aludel";
import { sqlite } from "aludel/sqlite";
import { dialectFor } from "aludel/url";
import { describe, expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const shops = table(
  "shops",
  { region: varchar(9), number: integer(), name: varchar(40).named("shop_name").comment("On the door") },
  (c) => [
    primaryKey(c.number, c.region).named("shops_key"),
    unique(c.name, c.region).named("one_name"),
    comment("Where we sell"),
  ],
);
const sales = table(
  "sales",
  {
    id: integer().primaryKey().generated(),
    region: varchar(9),
    shop: integer().named("shop_number"),
    price: decimal(8, 2).default("1.50"),
    twice: decimal(9, 2)
      .nullable()
      .computed(sql`price * 2`),
    extra: json().nullable(),
  },
  (c) => [
    foreignKey([c.shop, c.region], () => [shops.c.number, shops.c.region], { name: "sold_at", onDelete: "cascade" }),
    check(c.price.gt("0")).named("positive"),
    index(c.price.desc(), c.id).named("by_price"),
  ],
);
const dear = view("dear", select({ id: sales.c.id }).from(sales).where(sales.c.price.gt("9")));

eachDatabase(
  (t) => {
    const isMysql = t.name.startsWith("m");
    const run = async (...statements: string[]) => {
      for (const statement of statements) await t.db.execute(sql.unsafe(statement));
    };

    it("describes tables, keys, indexes and views", async () => {
      await t.create(shops, sales, dear);
      const inspector = await inspectDatabase(t.db);
      expect(inspector.tables.map(({ name }) => name)).toEqual(["sales", "shops"]);
      expect(inspector.schemas).toContain(inspector.defaultSchema);
      expect(inspector.table("shops")).toMatchObject({
        primaryKey: { name: isMysql ? "PRIMARY" : "shops_key", columns: ["number", "region"] },
        uniques: [{ name: "one_name", columns: ["shop_name", "region"] }],
        ...(t.name !== "sqlite" && { comment: "Where we sell", columns: [{}, {}, { comment: "On the door" }] }),
      });
      const found = inspector.table("sales", inspector.defaultSchema);
      expect(found).toMatchObject({
        columns: [
          { name: "id", generated: true, identity: "by default", nullable: false },
          { name: "region" },
          { name: "shop_number" },
          { name: "price", default: expect.stringMatching(/^1\.50?$/) },
          { name: "twice", computed: { stored: true, expression: expect.stringMatching(/price.* \* 2/) } },
          { name: "extra", type: expect.stringMatching(/^json/i), nullable: true },
        ],
        foreignKeys: [
          {
            name: "sold_at",
            columns: ["shop_number", "region"],
            target: { name: "shops" },
            targetColumns: ["number", "region"],
            onDelete: "cascade",
          },
        ],
        checks: [{ name: "positive" }],
      });
      expect(found.indexes[0]).toMatchObject({
        name: "by_price",
        unique: false,
        keys: [
          { column: "price", descending: true },
          { column: "id", descending: false },
        ],
      });
      expect(inspector.view("dear")).toMatchObject({
        materialized: false,
        columns: [{ name: "id" }],
        query: expect.stringMatching(/price/),
      });
      expect(() => inspector.table("Sales")).toThrow(
        "No table 'Sales' was found in the database; did you mean 'sales'?",
      );
    });

    it("sends as many queries for many tables as for one", async () => {
      await t.create(shops);
      const few = await t.statements(() => inspectDatabase(t.db));
      await t.create(
        sales,
        dear,
        ...["a", "b", "c"].map((name) => table(name, { id: integer().references(() => sales.c.id) })),
      );
      expect(await t.statements(() => inspectDatabase(t.db))).toHaveLength(few.length);
    });

    it("selects by pattern, and refuses a schema that does not exist", async () => {
      await t.create(shops, sales, dear);
      const { tables, views } = await inspectDatabase(t.db, { include: ["s*"], exclude: ["*.sales"] });
      expect([...tables, ...views].map(({ name }) => name)).toEqual(["shops"]);
      await expect(inspectDatabase(t.db, { schemas: ["nowhere"] })).rejects.toThrow("There is no schema 'nowhere'");
      await expect(inspectDatabase(t.db, { include: "s*" })).rejects.toThrow('"include" must be an array of strings');
    });

    t.needs("schemas")("follows a foreign key into another schema", async () => {
      const name = `side${t.url.slice(-12)}`;
      const { defaultSchema } = await inspectDatabase(t.db);
      const target = schema(defaultSchema).table("sales", { id: integer().primaryKey() });
      const notes = schema(name).table("notes", { sale: integer().references(() => target.c.id) });
      onTestFinished(() => run(`DROP SCHEMA ${name}`));
      await t.create(shops, sales);
      await t.create(notes);
      const vague = schema(name).table("vague", { sale: integer().references(() => sales.c.id) });
      if (isMysql) await expect(createTables(t.db, [vague])).rejects.toThrow("define 'sales' with schema()");
      const inspector = await inspectDatabase(t.db, { schemas: [name] });
      expect(inspector.tables).toMatchObject([
        { schema: name, foreignKeys: [{ target: { schema: undefined, name: "sales" } }] },
      ]);
      expect(await compareSchema(t.db, [shops, sales, notes])).toEqual([]);
    });

    it("makes tables that can be written, joined and compared", async () => {
      await t.create(shops, sales, dear);
      const found = await reflectTables(t.db);
      const [shop, sale] = [found.table("shops"), found.table("sales")];
      await t.db.execute(insert(shop).values({ region: "north", number: 1, shopName: "Corner" }));
      const { insertedPrimaryKey } = await t.db.execute(
        insert(sale).values({ region: "north", shopNumber: 1, extra: { a: [1] } }),
      );
      expect(insertedPrimaryKey).toEqual({ id: 1 });
      expect(
        await t.db.all(
          select({ sale, name: shop.c.shopName }).from(sale).join(shop, shop.c.number.eq(sale.c.shopNumber)),
        ),
      ).toEqual([
        {
          name: "Corner",
          sale: { id: 1, region: "north", shopNumber: 1, price: "1.50", twice: "3.00", extra: { a: [1] } },
        },
      ]);
      expect(await t.db.all(select(found.table("dear")))).toEqual([]);
      expect(await compareSchema(t.db, [...found.tables, ...found.views])).toEqual([]);
    });

    it("lets a hook change each column", async () => {
      await t.create(shops, sales);
      const shouted = customType({
        base: text(),
        encode: (value: string) => value.toLowerCase(),
        decode: (value) => value.toUpperCase(),
      });
      const seen: string[] = [];
      const found = await reflectTables(t.db, {
        async onColumn(column, { table: owner, inspector }) {
          seen.push(`${owner.name}.${column.key}`);
          expect(inspector.table(owner.name)).toMatchObject({ name: owner.name });
          if (column.name === "shop_name") return { key: "title", type: shouted().clientDefault(() => "NEW") };
          if (column.name === "number") return { key: "n", type: integer().primaryKey() };
        },
      });
      expect(seen).toHaveLength(9);
      await t.db.execute(insert(found.table("shops")).values({ region: "x", n: 2 }));
      expect(await t.db.all(select(found.table("shops")))).toEqual([{ region: "x", n: 2, title: "NEW" }]);
      expect(await t.db.scalar(select({ name: shops.c.name }).from(shops))).toBe("new");
      await expect(reflectTables(t.db, { onColumn: () => ({ key: "same" }) })).rejects.toThrow(
        "two columns of 'sales' with the key 'same'",
      );
    });

    it.runIf(t.name !== "postgres")("reports a broken view and reads the rest", async () => {
      await t.create(shops, sales, dear);
      await run("CREATE TABLE gone (a int)", "CREATE VIEW broken AS SELECT a FROM gone", "DROP TABLE gone");
      onTestFinished(() => run("DROP VIEW broken"));
      const found = await reflectTables(t.db);
      expect([found.tables.length, found.views.length]).toEqual([2, 1]);
      expect(found.problems).toEqual([{ name: "broken", message: expect.stringMatching(/gone|invalid table/) }]);
      expect(() => found.table("broken")).toThrow("'broken' could not be read");
      expect(await compareSchema(t.db, [shops, sales, dear])).toEqual([]);
    });

    t.needs("server")("compares as a user who may only read", async () => {
      await t.create(shops, sales, dear);
      const url = new URL(t.url);
      const user = (url.username = url.pathname.slice(1));
      url.password = "secret";
      if (t.name === "mysql") url.search = "allowPublicKeyRetrieval=true";
      await (isMysql
        ? run(`CREATE USER ${user} IDENTIFIED BY 'secret'`, `GRANT SELECT, SHOW VIEW ON ${user}.* TO ${user}`)
        : run(
            `CREATE USER ${user} PASSWORD 'secret'`,
            `GRANT SELECT ON ALL TABLES IN SCHEMA public TO ${user}`,
            `ALTER USER ${user} SET default_transaction_read_only = on`,
          ));
      const reader = createEngine(dialectFor(url.href));
      try {
        expect(await reader.scalar(select({ n: count() }).from(sales))).toBe(0);
        expect(await compareSchema(reader, [shops, sales, dear])).toEqual([]);
        const dearer = view("dear", select({ id: sales.c.id }).from(sales).where(sales.c.price.gt("10")));
        expect(await compareSchema(reader, [shops, sales, dearer])).toMatchObject([{ kind: "view" }]);
      } finally {
        await reader.close();
        await run(...(isMysql ? [] : [`DROP OWNED BY ${user}`]), `DROP USER ${user}`);
      }
    });

    it.runIf(t.name === "postgres")(
      "describes enums, domains, arrays, identities, partitions and materialized views",
      async () => {
        await run(`
      CREATE SCHEMA more;
      CREATE TYPE more.mood AS ENUM ('sad', 'glad');
      ALTER TYPE more.mood ADD VALUE 'fine' BEFORE 'glad';
      CREATE DOMAIN more.age AS smallint NOT NULL DEFAULT 1 CHECK (VALUE > 0);
      CREATE TABLE more.log (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, moods more.mood[][], age more.age) PARTITION BY RANGE (id);
      CREATE TABLE more.log_1 PARTITION OF more.log FOR VALUES FROM (0) TO (10);
      CREATE TABLE more.note (log int REFERENCES more.log);
      CREATE MATERIALIZED VIEW more.ages AS SELECT age FROM more.log;
      CREATE UNIQUE INDEX by_age ON more.ages (age)`);
        const inspector = await inspectDatabase(t.db, { schemas: ["more"] });
        expect(inspector.enums).toEqual([{ schema: "more", name: "mood", values: ["sad", "fine", "glad"] }]);
        expect(inspector.domains).toEqual([
          { schema: "more", name: "age", type: "smallint", nullable: false, default: "1", checks: ["VALUE > 0"] },
        ]);
        expect(inspector.table("log", "more")).toMatchObject({
          columns: [{ identity: "always" }, { type: "more.mood[][]" }, { type: "more.age" }],
          partitionBy: "RANGE (id)",
          partitions: [{ name: "log_1", bound: "FOR VALUES FROM (0) TO (10)" }],
        });
        expect(inspector.table("log_1", "more").partitionOf).toEqual({ schema: "more", name: "log" });
        expect(inspector.table("note", "more").foreignKeys).toHaveLength(1);
        expect(inspector.view("ages", "more")).toMatchObject({
          materialized: true,
          indexes: [{ name: "by_age", unique: true, keys: [{ column: "age" }] }],
        });
        expect((await reflectTables(t.db, { schemas: ["more"] })).tables).toHaveLength(2);
        expect((await reflectTables(t.db, { schemas: ["more"], include: ["log_1"] })).tables).toHaveLength(1);
      },
    );

    it.runIf(t.name === "mariadb")("leaves the database's own name out of a sequence default", async () => {
      await run("CREATE SEQUENCE serials", "CREATE TABLE bills (id int NOT NULL DEFAULT nextval(serials))");
      onTestFinished(() => run("DROP TABLE bills", "DROP SEQUENCE serials"));
      expect((await inspectDatabase(t.db)).table("bills").columns[0].default).toBe("nextval(`serials`)");
      const bills = table("bills", { id: integer().default(sql`nextval(serials)`) });
      const pulled = (await reflectTables(t.db)).table("bills");
      for (const wanted of [bills, pulled])
        expect(await compareSchema(t.db, [wanted], { include: ["bills"] })).toEqual([]);
    });

    it.runIf(isMysql)("describes partitions, and says what to do about a zero date", async () => {
      await run(
        "CREATE TABLE log (id int, day date) PARTITION BY RANGE (id) (PARTITION low VALUES LESS THAN (10))",
        "INSERT IGNORE INTO log VALUES (1, '0000-00-00')",
      );
      onTestFinished(() => run("DROP TABLE log"));
      expect((await inspectDatabase(t.db)).table("log")).toMatchObject({
        partitionBy: "RANGE (`id`)",
        partitions: [{ name: "low", bound: "10" }],
      });
      await expect(t.db.all(select((await reflectTables(t.db)).table("log")))).rejects.toThrow(/zero date.*nativeType/);
    });
  },
  ["sqlite", "postgres", "mariadb", "mysql"],
);

describe("SQLite", () => {
  it("reads an attached database", async () => {
    const db = createEngine(sqlite());
    onTestFinished(() => db.close());
    await db.execute(sql`ATTACH ':memory:' AS side`);
    await db.execute(sql`CREATE TABLE side.t (id INTEGER PRIMARY KEY, up REFERENCES T)`);
    expect((await inspectDatabase(db, { schemas: ["side"] })).tables).toMatchObject([
      {
        schema: "side",
        columns: [{ identity: "rowid" }, { type: "" }],
        foreignKeys: [{ target: { schema: "side", name: "t" }, targetColumns: ["id"] }],
      },
    ]);
  });
});
