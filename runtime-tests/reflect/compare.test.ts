import {
  alias,
  and,
  bigint,
  boolean,
  bytes,
  check,
  comment,
  compareSchema,
  count,
  createTables,
  cte,
  currentDate,
  date,
  decimal,
  double,
  dropTables,
  enumeration,
  exists,
  foreignKey,
  index,
  integer,
  json,
  not,
  now,
  or,
  primaryKey,
  scalar,
  schema,
  select,
  sql,
  table,
  text,
  time,
  timestamp,
  unionAll,
  unique,
  uuid,
  varchar,
  view,
  when,
} from "aludel";
import { set } from "aludel/mysql";
import { array, enumType, hstore, jsonb } from "aludel/postgres";
import { describe, expect, it, onTestFinished } from "vitest";
import { eachDatabase } from "../support/databases.ts";

const LOCAL = ["sqlite", "postgres", "mariadb", "mysql"];

function summary({ kind, before, after, aspects }) {
  const change = before === undefined ? "add" : after === undefined ? "drop" : "alter";
  return [change, kind, ...(aspects ?? [])].join(" ");
}

eachDatabase((t) => {
  const differences = async (objects, selection?) => (await compareSchema(t.db, objects, selection)).map(summary);

  /** Each variant must equal itself once it is created, and differ from the next in the expected way. */
  async function tellsApart(variants, expected: string[]) {
    for (const [i, variant] of variants.entries()) {
      await createTables(t.db, variant);
      try {
        expect(await compareSchema(t.db, variant), `variant ${i}`).toEqual([]);
        const next = variants[(i + 1) % variants.length];
        expect(await differences(next), `variant ${i} and the next`).toEqual(expected);
      } finally {
        await dropTables(t.db, variant);
      }
    }
  }

  const moment = new Date("2024-02-29T13:45:00.120Z");
  const defaults = {
    integer: [integer(), -1, 0, 1, sql`1 + 2`],
    bigint: [bigint(), -9007199254740993n, -9007199254740992n],
    double: [double(), 1e21, -0.5, 1.5e-7, 3],
    decimal: [decimal(10, 2), "0", "-1.5", "12.25"],
    text: [text(), "", " ", "it's \\ a\n(test) é😀", "NULL", "null", "1", "1.0", sql`lower('A')`],
    varchar: [varchar(30), "", "it's \\ é😀", "a", "A"],
    boolean: [boolean(), true, false],
    bytes: [bytes(), new Uint8Array([0, 255, 39]), new Uint8Array([0, 254, 39]), new Uint8Array()],
    json: [json(), {}, [], { b: 1, a: ["it's", "\\"] }, "text", null, 1],
    uuid: [uuid(), "00000000-0000-0000-0000-00000000000A", "00000000-0000-0000-0000-00000000000b"],
    date: [date(), "2024-02-29", "2024-03-01", currentDate()],
    time: [time(), "13:45:00", "13:45:00.5"],
    timestamp: [timestamp(), moment, new Date(0), now()],
    "timestamp without a zone": [timestamp({ withTimeZone: false }), moment, now()],
    enumeration: [enumeration(["a", "it's", "b\\c"]), "a", "it's", "b\\c"],
    ...(t.name === "postgres" && {
      array: [array(text()), [], ["a", 'b "c"'], [""]],
      matrix: [array(integer(), { dimensions: 2 }), [], [[1], [2]]],
      jsonb: [jsonb(), {}, { a: 1 }],
      hstore: [hstore(), {}, { a: "b" }],
      enumType: [enumType("Mood", ["sad", "ok"])(), "sad", "ok"],
    }),
    ...(t.name.startsWith("m") && {
      set: [set(["a", "b's"]), [], ["b's", "a"]],
      varbinary: [bytes().sqlType("binary(4)"), new Uint8Array([0, 255]), new Uint8Array([1])],
    }),
  };

  it.each(Object.entries(defaults))("tells defaults of %s apart", (_, [type, ...values]) =>
    tellsApart(
      values.map((value) => [table("t", { a: type.default(value) })]),
      ["alter column default"],
    ),
  );

  it("tells types apart", () => {
    const types = [
      integer(),
      bigint(),
      integer().sqlType("smallint"),
      double(),
      decimal(10, 2),
      decimal(10),
      text(),
      varchar(5),
      varchar(6),
      boolean(),
      bytes(),
      json(),
      uuid(),
      date(),
      time(),
      timestamp(),
    ];
    return tellsApart(
      types.map((a) => [table("t", { a })]),
      ["alter column type"],
    );
  });

  it("takes DEFAULT NULL for no default", async () => {
    await t.create(table("t", { a: varchar(5).nullable().default(null) }));
    expect(await differences([table("t", { a: varchar(5).nullable().default(null) })])).toEqual([]);
    expect(await differences([table("t", { a: varchar(5).nullable() })])).toEqual([]);
    expect(await differences([table("t", { a: varchar(5).default("") })])).toEqual(["alter column nullable default"]);
  });

  const columns = {
    a: integer(),
    b: varchar(20).named("B b"),
    c: decimal(8, 2),
    d: timestamp(),
    e: boolean(),
    f: json(),
  };

  it("tells checks apart", () => {
    const conditions = [
      (c) => c.a.gt(-1),
      (c) => c.a.gte(-1),
      (c) => c.a.between(1, 5),
      (c) => c.a.in([1, 2]),
      (c) => c.a.in([1]),
      (c) => not(c.b.in(["x", "it's \\ 😀"])),
      (c) => c.b.like("a%"),
      (c) => c.b.like("A%"),
      (c) => c.b.lower().ne(""),
      (c) => c.b.length().gt(2),
      (c) => and(or(c.a.eq(1), c.a.eq(2)), c.e),
      (c) => or(c.a.eq(1), and(c.a.eq(2), c.e)),
      (c) => c.c.gt("0.5"),
      (c) => c.d.gt(moment),
      (c) => not(c.e),
      (c) => c.e.eq(true),
      (c) => c.b.isNotNull(),
      (c) => when(c.e, c.a).else(0).lt(9),
      () => sql`a % 2 != 0`,
    ];
    return tellsApart(
      conditions.map((condition) => [table("t", columns, (c) => [check(condition(c))])]),
      ["alter check"],
    );
  });

  it("tells indexes apart", () => {
    const indexes = [
      (c) => index(c.a),
      (c) => index(c.a.desc()),
      (c) => index(c.a, c.b),
      (c) => index(c.b, c.a),
      (c) => index(c.b.desc(), c.a).unique(),
      ...(t.has("partialIndex")
        ? [
            (c) => index(c.a).where(c.b.eq("x")),
            (c) => index(c.a).where(c.b.in(["x", "y"])),
            (c) => index(c.a).where(c.e),
          ]
        : []),
      ...(t.has("expressionIndex")
        ? [
            (c) => index(c.b.lower()),
            (c) => index(c.b.upper().desc()),
            (c) => index(c.a.add(1), c.b),
            (c) => index(c.a.add(2), c.b),
          ]
        : []),
      ...(t.name === "postgres"
        ? [
            (c) => index(c.f).using("GIN"),
            (c) => index(c.a.asc().nullsFirst()),
            (c) => index(c.a.desc().nullsFirst()).using("btree"),
          ]
        : []),
    ];
    return tellsApart(
      indexes.map((make) => [table("t", columns, (c) => [make(c).named("i")])]),
      ["alter index"],
    );
  });

  it("tells computed columns apart", () => {
    const define = (make, options?) => {
      const defined = table("t", { a: integer(), b: integer().computed(() => make(defined.c), options) });
      return [defined];
    };
    const variants = [
      define((c) => c.a.add(1)),
      define((c) => c.a.mul(-2), { stored: false }),
      define(() => sql`abs(a)`),
    ];
    return tellsApart(variants, ["alter column computed"]);
  });

  it("tells the members of enumerations apart", () => {
    const variants = [["a"], ["a", "b"], ["a", "B", "it's 😀"]].map((members) => [
      table("t", { a: enumeration(members) }),
    ]);
    return tellsApart(variants, [t.name.startsWith("m") ? "alter column type" : "alter check"]);
  });

  const parent = table("parent", { x: integer(), y: text(), z: integer().unique() }, (c) => [
    primaryKey(c.y, c.x),
    unique(c.x, c.z).named("xz"),
  ]);
  const child = (...constraints) =>
    table("child", { id: integer().primaryKey().generated(), a: integer().nullable(), b: text().nullable() }, (c) =>
      constraints.map((make) => make(c)),
    );
  const toParent = (options?) => (c) => foreignKey([c.b, c.a], () => [parent.c.y, parent.c.x], options);

  it("tells foreign keys apart", () => {
    const options = [
      { name: "k" },
      { name: "other" },
      { onDelete: "cascade" },
      { onDelete: "no action", onUpdate: "set null" },
      { onDelete: "restrict", onUpdate: "cascade" },
      ...(t.has("deferrableForeignKey") ? [{ deferred: true }] : []),
    ];
    return tellsApart(
      options.map((option) => [parent, child(toParent(option))]),
      ["alter foreignKey"],
    );
  });

  it("tells primary keys apart", () => {
    const keys = [(c) => primaryKey(c.a, c.b), (c) => primaryKey(c.b, c.a), (c) => primaryKey(c.b)];
    return tellsApart(
      keys.map((key) => [table("t", columns, (c) => [key(c)])]),
      ["alter primaryKey"],
    );
  });

  it("finds what only one side has, with both descriptions of its table", async () => {
    await t.create(
      parent,
      child(toParent(), (c) => index(c.a).unique()),
    );
    const other = table("other", { id: integer() });
    const found = await compareSchema(t.db, [
      other,
      table("child", { id: integer().primaryKey(), a: integer().nullable(), n: text() }),
    ]);
    const implied = t.name.startsWith("m")
      ? ["drop unique", "drop foreignKey", "drop index"]
      : ["drop foreignKey", "drop index"];
    expect(found.map(summary)).toEqual([
      "add table",
      "alter column generated",
      "add column",
      "drop column",
      ...implied,
      "drop table",
    ]);
    const { before, after } = found[1].table;
    expect([before, after].map((side) => side.columns.map(({ name }) => name).join())).toEqual(["id,a,b", "id,a,n"]);
  });

  it("compares a constraint's name only where the code gives one", async () => {
    await t.create(table("t", columns, (c) => [unique(c.a).named("theirs"), check(c.a.gt(0)), check(c.a.gt(1))]));
    const define = (name, ...limits) => [
      table("t", columns, (c) => [
        name ? unique(c.a).named(name) : unique(c.a),
        ...limits.map((n) => check(c.a.gt(n))),
      ]),
    ];
    expect(await differences(define(undefined, 1, 0))).toEqual([]);
    expect(await differences(define("ours", 0, 1))).toEqual(["alter unique"]);
    const [
      {
        table: { after },
      },
    ] = await compareSchema(t.db, define(undefined, 1, 2));
    expect(new Set(after.checks.map(({ name }) => name)).size).toBe(2);
  });

  it("compares comments where the database keeps them", async () => {
    const define = (note) => [table("t", { a: integer().comment(note) }, () => [comment(note)])];
    await t.create(...define("it's 😀"));
    expect(await differences(define("it's 😀"))).toEqual([]);
    expect(await differences(define("other"))).toEqual(
      t.name === "sqlite" ? [] : ["alter column comment", "alter comment"],
    );
  });

  it("tells views apart", () => {
    const people = table("people", { id: integer().primaryKey(), name: varchar(20), boss: integer().nullable() });
    const { id, name, boss } = people.c;
    const other = alias(people, "other");
    const named = cte(select({ id }).from(people).where(name.ne("")), "named");
    const queries = [
      select({ a: id }).from(people).where(id.eq(1)),
      select({ a: id }).from(people).where(id.eq(2)),
      select({ a: name.lower() })
        .from(people)
        .where(name.in(["x", "it's"])),
      select({ a: count() }).from(people).groupBy(boss),
      select({ a: count() }).from(people).groupBy(name),
      select({ a: other.c.name }).from(people).leftJoin(other, other.c.id.eq(boss)),
      select({ a: other.c.name }).from(people).join(other, other.c.id.eq(boss)),
      select({ a: id })
        .from(people)
        .where(exists(select(other).where(other.c.boss.eq(id)))),
      select({ a: scalar(select({ n: count() }).from(people)) })
        .from(people)
        .orderBy(id.desc())
        .limit(3),
      select({ a: named.c.id }).from(named),
      unionAll(select({ a: id }).from(people), select({ a: id.add(1) }).from(people)),
    ];
    return tellsApart(
      queries.map((query) => [people, view("v", query)]),
      ["alter view"],
    );
  });

  it("compares a view that is described by its columns by their names and kinds", async () => {
    await t.create(parent, view("v", select({ x: parent.c.x }).from(parent)));
    expect(await differences([parent, view("v", { x: bigint().nullable() })])).toEqual([]);
    expect(await differences([parent, view("v", { x: text() })])).toEqual(["alter view"]);
    expect(await differences([parent, view("v", { y: integer() })])).toEqual(["alter view"]);
    expect(await differences([parent])).toEqual(["drop view"]);
  });

  it("leaves alone what is excluded, the keys that lead there, and the migrations' history", async () => {
    await t.create(parent, child(toParent()), table("aludel_migrations", { id: integer() }));
    const alone = table("child", {
      id: integer().primaryKey().generated(),
      a: integer().nullable(),
      b: t.name.startsWith("m") ? varchar(255).nullable() : text().nullable(),
    });
    expect(await differences([alone], { exclude: ["par*"] })).toEqual([]);
    expect(await differences([alone])).toContain("drop foreignKey");
  });

  it("does not harm the transaction that it runs in", async () => {
    await t.create(table("t", { a: integer() }, (c) => [check(c.a.gt(0))]));
    const wider = table("t", { a: integer(), b: integer() }, (c) => [check(c.b.gt(0)), check(c.a.gt(0))]);
    await t.db.transaction(async (tx) => {
      expect((await compareSchema(tx, [wider])).map(summary)).toEqual(["add column", "add check"]);
      expect(await tx.scalar(select({ n: count() }).from(wider))).toBe(0);
    });
  });

  describe.runIf(t.name === "postgres")("types and schemas", () => {
    const define = (...members) => [
      schema("Side Car").table("t", { a: array(enumType("mood", members, { schema: "kinds" })()) }),
    ];

    it("finds missing schemas, and enums that are new, changed or no longer used", async () => {
      expect(await differences(define("a"))).toEqual(["add schema", "add schema", "add enum", "add table"]);
      await t.create(...define("a", "b"));
      expect(await differences(define("a", "b"))).toEqual([]);
      expect(await differences(define("b", "a"))).toEqual(["alter enum"]);
      expect(await differences([schema("Side Car").table("t", { a: text() })])).toEqual([
        "alter column type",
        "drop enum",
      ]);
    });

    it("takes serial for generated(), and the default schema by its name", async () => {
      await t.db.execute(sql`CREATE TABLE t (id serial PRIMARY KEY)`);
      onTestFinished(() => t.db.execute(sql`DROP TABLE t`));
      expect(await differences([schema("public").table("t", { id: integer().primaryKey().generated() })])).toEqual([]);
      expect(
        await differences([
          table("t", {
            id: integer()
              .primaryKey()
              .default(sql`nextval('t_id_seq')`),
          }),
        ]),
      ).toEqual([]);
      expect(await differences([table("t", { id: integer().primaryKey() })])).toEqual(["alter column generated"]);
    });
  });
}, LOCAL);
