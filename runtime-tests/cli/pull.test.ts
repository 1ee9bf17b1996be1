import { deleteFrom, insert, select, sql, validators } from "aludel";
import { beforeAll, expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { MESSY_SCHEMAS, NASTY, statementsIn } from "./messy-schemas.ts";
import { project } from "./project.ts";

const ODD_ROWS = {
  sqlite: {
    anything: new Uint8Array([0, 255]),
    price: 1.5,
    place: "1 2",
    big: 9007199254740993n,
    name: "x",
    kind: "plain",
    flag: false,
    amount: "1.25",
    memo: "m",
    twice: 2,
  },
  postgres: {
    moods: ["so-so"],
    ages: [1],
    pair: '(1,"a b")',
    email: "A@b",
    tags: { a: "b" },
    during: "[1,5)",
    bits: "101",
    grid: [[1], [2]],
    amount: "1.5",
    doc: { a: 1 },
    made: new Date("2024-01-01Z"),
  },
  mariadb: {
    big: 18446744073709551615n,
    flag: true,
    one: true,
    bits: new Uint8Array([8, 1]),
    padded: 7,
    made: 2001,
    extras: ["a", "b's"],
    mood: "it's \\ ok",
    face: "😀",
    never: "0000-00-00 00:00:00",
    day: "0000-00-00",
    hash: new Uint8Array([0, 255, 1]),
    doc: [1],
    address: "::1",
    place: expect.any(Uint8Array),
  },
};

const UNREADABLE = { sqlite: ["blank", "broken"], postgres: ["blank"], mariadb: ["broken"] };

eachDatabase(
  (t) => {
    const schemas = t.name === "postgres" ? ["--schema", "public, Side Car"] : [];

    beforeAll(async () => {
      await using connection = await t.db.connect({ isolation: "autocommit" });
      for (const statement of statementsIn(MESSY_SCHEMAS[t.name])) await connection.execute(sql.unsafe(statement));
    });

    it("writes a messy schema as code that compiles, matches the database and reads and writes its rows", async () => {
      const app = project();
      const pulled = await app.aludel(["pull", t.url, "--orm", ...schemas]);
      expect(pulled).toMatchObject({ status: 0, stdout: "" });
      expect(Array.from(pulled.stderr.matchAll(/warning: Could not read (\w+)/g), ([, name]) => name)).toEqual(
        UNREADABLE[t.name],
      );
      await expect(app.read("schema.ts")).toMatchFileSnapshot(`pulled/messy-${t.name}.txt`);
      expect(await app.typeErrors()).toBe("");
      expect(await app.aludel(["check", t.url])).toMatchObject({ status: 0, stdout: "" });

      const { odd, dates, orderDetails, orderDetailsTable } = await import(app.path("schema.ts"));
      expect([Object.keys(orderDetails.c), await t.db.one(select(orderDetailsTable))]).toEqual([
        ["id", "c"],
        {
          orderId2: 1,
          orderId3: 2,
          orderId: 3,
          prénom: "Zoé",
          _2fa: 5,
          proto: 6,
          constructor_: 7,
          select: 8,
          aBC: 9,
          column: 10,
          名前: 11,
          pk: 12,
        },
      ]);
      await t.db.execute(insert(dates).values({ id: 1 }));
      expect(await t.db.one(select(dates))).toEqual({ id: 1, note: NASTY });

      const row = await t.db.one(select(odd));
      expect(row).toMatchObject(ODD_ROWS[t.name]);
      expect(validators(odd).row["~standard"].validate(row).issues).toBeUndefined();
      if (t.name === "mariadb") {
        expect(await t.db.one(select({ a: odd.c.extras.has("b's"), b: odd.c.extras.eq(["a"]) }).from(odd))).toEqual({
          a: true,
          b: false,
        });
      }
      const { id: _id, twice: _twice, ...values } = row;
      await t.db.execute(deleteFrom(odd).allRows());
      await t.db.execute(insert(odd).values(values));
      expect(await t.db.one(select(odd))).toMatchObject(values);
    });

    it("draws it with no name that Mermaid would take for syntax", async () => {
      const { status, stdout } = await project().aludel(["diagram", t.url, ...schemas]);
      expect(status).toBe(0);
      expect(stdout).toContain('"direction#32;TB #36;#123;x#125; #42;#47; #37;" {');
      expect(stdout).toMatch(/ a_b_c "a#34;b'c, nullable"\n/);
      expect(stdout).toContain('  "class" ||..o{ "text" : "class"');
      expect(stdout).toContain('  "text" |o..o{ "class" : "best"');
    });

    it("keeps the check of an enumeration whose type is overridden", async () => {
      await t.db.execute(sql`CREATE TABLE tickets (state text CHECK (state IN ('open', 'shut')))`);
      onTestFinished(async () => void (await t.db.execute(sql`DROP TABLE tickets`)));
      const config = { include: ["tickets"], columns: { "tickets.state": "text()" } };
      const app = project({ "aludel.config.json": JSON.stringify(config) });
      await app.aludel(["pull", t.url]);
      expect(app.read("schema.ts")).toMatch(/check\(sql`.*'open'.*'shut'/);
      expect(await app.aludel(["check", t.url])).toMatchObject({ status: 0, stdout: "" });
    });

    it.runIf(t.name === "postgres")("warns that a schema in the URL is not the one that is read", async () => {
      const warns = async (schema: string, ...flags: string[]) => {
        const url = new URL(t.url);
        url.searchParams.set("schema", schema);
        return (await project().aludel(["pull", url.href, ...flags])).stderr.includes("in the URL has no effect");
      };
      expect([await warns("shop"), await warns("public"), await warns("shop", ...schemas)]).toEqual([
        true,
        false,
        false,
      ]);
    });

    it("keeps the config's patterns and overrides, and still matches", async () => {
      const config = {
        schemaFile: "db/tables.ts",
        include: ["dates", "class", "text"],
        exclude: ["te*"],
        columns: { "dates.note": 'enumeration(["a", "b"])', "dates.nothing": "text()" },
        types: { int: "counter()" },
        imports: ['import { counter } from "../counter.ts";'],
      };
      const app = project({
        "aludel.config.ts": `import type { Config } from "aludel";\nexport default ${JSON.stringify(config)} satisfies Config;`,
        "counter.ts":
          'import { customType, integer } from "aludel";\nexport const counter = customType({ base: integer(), encode: (n: bigint) => Number(n), decode: BigInt });',
      });
      const { stderr } = await app.aludel(["pull", t.url]);
      expect(stderr).toBe(
        'warning: "text" in include selects no table or view\nwarning: The override "dates.nothing" matches no column\nWrote 2 tables and 0 views to db/tables.ts.\n',
      );
      const code = app.read("db/tables.ts");
      expect(code).toMatch(/note: enumeration\(\["a", "b"\]\)\s*\.sqlType/);
      expect(code).toMatch(/best: counter\(\)\.sqlType/);
      expect(code).toContain("// The foreign key from best to text is left out");
      expect(await app.aludel(["check", t.url])).toMatchObject({ status: 0, stdout: "" });
      if (t.name === "sqlite") expect(await app.typeErrors()).toBe("");
    });
  },
  ["sqlite", "postgres", "mariadb"],
);
