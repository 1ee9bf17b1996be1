// Any name that a database allows works wherever a name goes.
// ALUDEL_SEED and ALUDEL_RUNS explore further than the fixed seed does.
import * as a from "aludel";
import { many, mapped, one, Session } from "aludel/orm";
import fc from "fast-check";
import { afterEach, expect, it, vi } from "vitest";
import { eachDatabase } from "../support/databases.ts";
import { expectSame } from "./same.ts";
import { moveTo, twoZones } from "./time-zones.ts";

const seed = Number(process.env.ALUDEL_SEED ?? 1);
const numRuns = Number(process.env.ALUDEL_RUNS ?? 12);

const WORDS = [
  ...["__proto__", "constructor", "toString", "hasOwnProperty", "then", "length", "c", "0", "1", "1e3"],
  ...["select", "order", "group", "table", "null", "true", "default", "user", "rowid", "excluded"],
  // Names that the compiler gives to its own subqueries and columns.
  ...["item", "rows", "value", "list", "c0", "combined", "branch", "new_rows"],
];
const PIECES = [..."'\"`[] .?%_\\,;:()*@#/\né名😀aZ", "$1", "$&", "${x}", "--", "/*", "''", '""', ":name"];
const ROLES = ["parent", "child", "id", "text", "at", "ref", "alias", "derived", "cte", "param"];
const CONSTRAINTS = ["primary", "unique", "check", "foreign", "index"];
const KEYS = ["key0", "key1", "key2"];

const bytesIn = (text: string) => Buffer.byteLength(text);

/** Names that differ in more than case and accents, as MySQL needs. */
function namesFor(database: string) {
  const isMysql = database === "mysql" || database === "mariadb";
  const anything = (pieces) => {
    const short = fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength: 4 }).map((all) => all.join(""));
    const longest = short.map((name) => "n".repeat(63 - bytesIn(name)) + name);
    return fc.oneof(
      { arbitrary: short, weight: 4 },
      { arbitrary: fc.constantFrom(...WORDS), weight: 2 },
      { arbitrary: longest, weight: 1 },
    );
  };
  // MySQL and MariaDB have no emoji in a name, and no space at its end.
  const stored = isMysql
    ? anything(PIECES.filter((piece) => piece !== "😀")).filter((name) => !/\s$/.test(name))
    : anything(PIECES);
  const distinct = (names, roles) =>
    fc
      .uniqueArray(names, { minLength: roles.length, maxLength: roles.length, selector: (name) => name.toLowerCase() })
      .map((all) => Object.fromEntries(roles.map((role, i) => [role, all[i]])));
  // The keys of a result are JavaScript's, so no database limits them.
  const keys = fc.oneof(
    anything(PIECES),
    anything(PIECES).map((name) => name.repeat(5)),
  );
  return fc
    .tuple(distinct(stored, [...ROLES, ...CONSTRAINTS]), distinct(keys, KEYS))
    .map((both) => Object.assign({}, ...both));
}

/** In `parent` the names are also the keys; in `child` they are given with `named()`. */
function tablesOf(n) {
  const parent = a.table(
    n.parent,
    { [n.id]: a.integer().primaryKey().generated(), [n.text]: a.varchar(20).unique(n.unique), [n.at]: a.timestamp() },
    (c) => [a.check(c[n.text].ne("bad")).named(n.check), a.index(c[n.at]).named(n.index)],
  );
  const child = a.table(
    n.child,
    {
      id: a.integer().named(n.id),
      ref: a
        .integer()
        .named(n.ref)
        .references(() => parent.c[n.id], { name: n.foreign }),
      text: a.varchar(20).named(n.text).unique(),
    },
    (c) => [a.primaryKey(c.id).named(n.primary)],
  );
  return { parent, child };
}

const AT = new Date("2024-03-10T02:30:00Z");

async function writes(t, n, { parent, child }) {
  const row = (text) => ({ [n.text]: text, [n.at]: AT });
  const { insertedPrimaryKey } = await t.db.execute(a.insert(parent).values(row("?")));
  expectSame(insertedPrimaryKey, { [n.id]: 1 }, "inserted key");
  const add = a.insert(child).values({ id: 1, ref: 1, text: "old" });
  if (!t.has("insertReturning")) await t.db.execute(add);
  else expectSame(await t.db.all(add.returning({ [n.key0]: child.c.text })), [{ [n.key0]: "old" }], "RETURNING");
  await t.db.execute(
    a
      .insert(child)
      .values({ id: 1, ref: 1, text: "new" })
      .onConflict(child.c.id)
      .doUpdate((excluded) => ({ text: excluded.text })),
  );
  await t.db.execute(
    a
      .update(child)
      .set({ text: child.c.text.concat("$1") })
      .where(child.c.id.eq(1)),
  );

  const refusal = (statement) =>
    t.db.execute(statement).then(
      () => "accepted",
      (error) => [error.name, error.constraint],
    );
  expect(await refusal(a.insert(parent).values(row("?")))).toEqual(["UniqueViolationError", n.unique]);
  expect(await refusal(a.insert(parent).values(row("bad")))).toEqual(["CheckViolationError", n.check]);
  expect(await refusal(a.insert(child).values({ id: 2, ref: 99, text: "" }))).toEqual([
    "ForeignKeyViolationError",
    t.has("foreignKeyNames") ? n.foreign : undefined,
  ]);
}

async function reads(t, n, { parent, child }) {
  const stored = { [n.id]: 1, [n.text]: "?", [n.at]: AT };
  const byText = a.select(parent).where(parent.c[n.text].eq(a.param(n.param)));
  expectSame(await t.db.all(byText, { params: { [n.param]: "?" } }), [stored], "table");

  const other = a.alias(parent, n.alias);
  const children = a.nested(
    a
      .select({ [n.key0]: child.c.text })
      .from(child)
      .where(child.c.ref.eq(other.c[n.id])),
  );
  expectSame(
    await t.db.all(
      a.select({ [n.key0]: other, [n.key1]: { [n.key2]: children }, [n.key2]: other.c[n.id].add(1) }).from(other),
    ),
    [{ [n.key0]: stored, [n.key1]: { [n.key2]: [{ [n.key0]: "new$1" }] }, [n.key2]: 2 }],
    "alias and nested",
  );

  const shape = { [n.key0]: child.c.text, [n.key1]: a.count(), [n.key2]: a.max(parent.c[n.at]) };
  const grouped = a.select(shape).from(child).join(parent).groupBy(child.c.text);
  const expected = [{ [n.key0]: "new$1", [n.key1]: 1, [n.key2]: AT }];
  const [derived, named] = [a.subquery(grouped, n.derived), a.cte(grouped, n.cte)];
  const combined = a.union(a.select(derived), a.select(named)).orderBy((c) => c[n.key1]);
  expectSame(await t.db.all(combined), expected, "subquery, CTE and union");
  expectSame(await t.db.scalar(a.select({ rows: a.nested(combined) })), expected, "nested union");

  const text = a.sql`SELECT ${a.sql.identifier(n.text)} FROM ${a.sql.identifier(n.parent)} WHERE ${a.sql.identifier(n.id)} = ${1}`;
  // mysql2 cannot read a column that has the name of one of Object's hidden properties.
  if (n.text !== "__proto__" || t.has("transactionalDdl"))
    expectSame(await t.db.all(text), [{ [n.text]: "?" }], "SQL text");
}

async function throughOrm(t, n) {
  const owners = a.table(n.parent, {
    id: a.integer().named(n.id).primaryKey().generated(),
    text: a.varchar(20).named(n.text),
    at: a.timestamp().named(n.at),
  });
  const items = a.table(n.child, {
    id: a.integer().named(n.id).primaryKey(),
    ref: a
      .integer()
      .named(n.ref)
      .references(() => owners.c.id),
    text: a.varchar(20).named(n.text),
  });
  class Owner extends mapped(owners, { items: () => many(Item) }) {}
  class Item extends mapped(items, { owner: () => one(Owner) }) {}

  await using writer = new Session(t.db);
  writer.add(new Owner({ text: "orm", at: AT, items: [new Item({ id: 5, text: "five" })] }));
  (await writer.get(Item, 1)).text = "one";
  await writer.commit();
  await using reader = new Session(t.db);
  const loaded = await reader.all(a.select(Owner.with({ items: true })).orderBy(Owner.c.id));
  expect(loaded.map(({ text, at, items: [item] }) => [text, at, item.text])).toEqual([
    ["?", AT, "one"],
    ["orm", AT, "five"],
  ]);
}

afterEach(() => vi.unstubAllEnvs());

eachDatabase(
  (t) => {
    it("takes awkward names", { timeout: numRuns * 2000 + 120_000 }, async () => {
      const property = fc.asyncProperty(namesFor(t.name), twoZones, async (n, zones) => {
        const tables = tablesOf(n);
        try {
          moveTo(zones[0]);
          await a.createTables(t.db, Object.values(tables));
          await writes(t, n, tables);
          moveTo(zones[1]);
          await reads(t, n, tables);
          await throughOrm(t, n);
        } finally {
          await a.dropTables(t.db, Object.values(tables));
        }
      });
      await fc.assert(property, { seed, numRuns, includeErrorInReport: true });
    });
  },
  ["sqlite", "postgres", "mariadb", "mysql"],
);
