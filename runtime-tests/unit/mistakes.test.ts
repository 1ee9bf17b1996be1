// What a caller without the type checker is told.
import {
  alias,
  and,
  bigint,
  boolean,
  bytes,
  cast,
  compile,
  count,
  createEngine,
  cte,
  date,
  decimal,
  deleteFrom,
  double,
  enumeration,
  except,
  exists,
  insert,
  integer,
  json,
  literal,
  nested,
  not,
  param,
  rowNumber,
  scalar,
  select,
  sql,
  subquery,
  sum,
  table,
  text,
  time,
  timestamp,
  union,
  unionAll,
  update,
  UsageError,
  uuid,
  ValueError,
  varchar,
  when,
} from "aludel";
import { mariadb, mysql } from "aludel/mysql";
import { postgres } from "aludel/postgres";
import { sqlite } from "aludel/sqlite";
import { describe, expect, it } from "vitest";
import { byUser, posts, users } from "../support/blog.ts";

const { id, name } = users.c;
const ids = select({ id }).from(users);
const NOT_IN_FROM = /^Table 'posts' is not in FROM/;

describe("a mistake that the type checker would catch", () => {
  it.each([
    ["a table missing for SELECT", () => select({ title: posts.c.title }).from(users), NOT_IN_FROM],
    ["a cast with no meaning", () => cast(id, timestamp()), /^cast\(\) cannot turn users.id into timestamp/],
    ["a CASE with no end", () => select({ one: when(true, 1) }), /lacks else\(\)/],
    ["a window function with no window", () => select({ n: rowNumber() }), /lacks over\(\)/],
    ["a table missing for WHERE", () => ids.where(byUser), NOT_IN_FROM],
    ["a table missing for GROUP BY", () => ids.groupBy(id, posts.c.id), NOT_IN_FROM],
    ["a table missing for HAVING", () => ids.groupBy(id).having(count(posts.c.id).gt(1)), NOT_IN_FROM],
    ["a table missing for ORDER BY", () => ids.orderBy(posts.c.id), NOT_IN_FROM],
    ["a table missing for SET", () => update(users).set({ name: posts.c.title }).allRows(), NOT_IN_FROM],
    ["a table missing for a subquery", () => select({ any: exists(ids.where(byUser)) }), NOT_IN_FROM],
    ["a table joined too late", () => ids.join(alias(users, "boss"), byUser).join(posts, byUser), /not visible/],
    [
      "a subquery that needs lateral()",
      () => ids.crossJoin(subquery(select(posts).where(byUser), "own")),
      /lateral\(\)/,
    ],
    ["an ungrouped column", () => select({ name, n: count() }).from(users), /users\.name must be in GROUP BY/],
    ["an aggregate in WHERE", () => ids.where(count().gt(1)), /count\(\) cannot be used in WHERE; use having\(\)/],
    ["an aggregate in another", () => select({ n: sum(count()) }).from(users), /inside another aggregate/],
    ["a window function in WHERE", () => ids.where(rowNumber().over().eq(1)), /row_number\(\) cannot be used in WHERE/],
    ["operands of two types", () => id.eq(name), /Expected integer for users\.id, got users\.name, which is text/],
    ["a number as a condition", () => ids.where(id), /takes a condition, got users\.id/],
    ["a set operation of two shapes", () => union(ids, select({ name }).from(users)), /'id' is not in every query/],
    ["a set operation of two types", () => union(ids, select({ id: name }).from(users)), /mixes integer with text/],
    ["a missing column", () => insert(users).values({}), /lacks users\.name/],
    ["an unknown column in values()", () => insert(users).values({ name: "", boss_id: 1 }), /did you mean 'bossId'/],
    ["an unknown column in set()", () => update(users).set({ nmae: "" }), /has no column 'nmae'/],
    ["a missing parameter", () => ids.where(id.eq(param("id"))), /needs the parameter 'id'/],
    ["a DELETE of every row", () => deleteFrom(users).where(and(undefined)), /say allRows\(\)/],
    ["a scalar of two columns", () => scalar(select(users)), /must select one column/],
    ["an unfinished statement", () => insert(users), /lacks values\(\)/],
  ])("is explained: %s", (_, build, message) => {
    const attempt = () => compile(build(), postgres());
    expect(attempt).toThrow(UsageError);
    expect(attempt).toThrow(message);
  });

  it("is explained: a parameter of the wrong type", () => {
    expect(() => compile(ids.where(id.eq(param("id"))), sqlite(), { params: { id: "1" } })).toThrow(
      "Invalid value for parameter 'id': expected a safe integer, got a string",
    );
  });

  it("is explained: a feature that the database lacks", () => {
    const returning = insert(users).values({ name: "Ann" }).returning(users);
    expect(() => compile(returning, mysql())).toThrow("MySQL has no RETURNING on INSERT");
    expect(compile(returning, mariadb()).sql).toContain("RETURNING");
    expect(() => compile(ids.forUpdate(), sqlite())).toThrow("SQLite has no row locks");
  });
});

const circular = {};
circular.self = circular;

describe.each([
  ["integer", integer(), [1.5, 2 ** 53, NaN, "1", 1n]],
  ["double", double(), ["1", 1n]],
  ["bigint", bigint(), [1, "1"]],
  ["decimal", decimal(4, 2), [1.5, "", "1,5", "NaN", "1.005", "100"]],
  ["text", text(), [1, ["a"], "\ud800"]],
  ["varchar", varchar(2), ["abc"]],
  ["enumeration", enumeration(["a"]), ["A"]],
  ["uuid", uuid(), ["123e4567e89b12d3a456426614174000"]],
  ["boolean", boolean(), [0, "true"]],
  ["bytes", bytes(), ["00", [0]]],
  ["date", date(), ["2023-02-29", "2024-1-1", new Date(0)]],
  ["time", time(), ["24:00:00", "12:00:00Z", "12:00:00.0000001"]],
  ["timestamp", timestamp(), ["2024-01-01", 0, new Date(NaN), new Date("+010000-01-01")]],
  ["a timestamp in string mode", timestamp({ mode: "string" }), [new Date(0), "soon"]],
  ["json", json(), [NaN, { a: 1n }, [undefined], new Date(0), new Map(), () => 1, circular]],
])("a bad value for %s", (_, type, values) => {
  it("is refused by its column's name, as a value and as a parameter", () => {
    const box = table("box", { item: type });
    const prepared = insert(box).values({ item: param("item") });
    for (const item of values) {
      expect(() => insert(box).values({ item })).toThrow(/^Invalid value for box\.item: /);
      expect(() => update(box).set({ item })).toThrow(ValueError);
      expect(() => compile(prepared, postgres(), { params: { item } })).toThrow(ValueError);
    }
  });
});

const repeat = (times: number, start, step) => Array.from({ length: times }).reduce(step, start);

describe("nesting", () => {
  const DEEP = {
    arithmetic: (n) => select({ n: repeat(n, literal(1), (inner) => inner.add(1)) }),
    negation: (n) => ids.where(repeat(n, id.eq(1), (inner) => not(inner))),
    "SQL text": (n) => repeat(n, sql`SELECT 1`, (inner) => sql`${inner} `),
    "scalar subqueries": (n) => repeat(n, select({ n: 1 }), (inner) => select({ n: scalar(inner) })),
    "subqueries in FROM": (n) => repeat(n, ids, (inner) => select(subquery(inner, "inner"))),
    collections: (n) => repeat(n, ids, (inner) => select({ rows: nested(inner) })),
    objects: (n) => select(repeat(n, { id }, (inner) => ({ inner }))).from(users),
    CTEs: (n) => repeat(n, ids, (inner, _, i) => select(cte(inner, `step${i}`))),
    "set operations": (n) => repeat(n, ids, (inner, _, i) => (i % 2 ? unionAll : except)(inner, ids)),
  };

  it.each(Object.entries(DEEP))("of %s is refused past the limit", (_, build) => {
    for (const dialect of [sqlite(), postgres(), mysql()]) expect(compile(build(40), dialect).sql).toMatch(/SELECT/);
    expect(() => compile(build(20_000), sqlite())).toThrow(/nested more than 200 levels/);
  });

  it("of a JSON value is refused where the stack would end", () => {
    expect(() =>
      literal(
        repeat(100_000, [], (inner) => [inner]),
        json(),
      ),
    ).toThrow(/nested too deeply/);
  });

  it("is refused by an engine too", async () => {
    await using db = createEngine(sqlite());
    await expect(db.first(DEEP["set operations"](20_000))).rejects.toThrow(/nested more than 200 levels/);
  });
});

describe("compile()", () => {
  const query = ids.where(name.eq("Ann"), users.c.active.eq(param("active")));

  it.each([
    [sqlite(), 'SELECT "users"."id" FROM "users" WHERE "users"."name" = ? AND "users"."active" = ?', ["Ann", 1n]],
    [postgres(), 'SELECT "users"."id" FROM "users" WHERE "users"."name" = $1 AND "users"."active" = $2', ["Ann", true]],
    [mysql(), "SELECT `users`.`id` FROM `users` WHERE `users`.`name` = ? AND `users`.`active` = ?", ["Ann", true]],
  ])("gives the SQL and the driver's values (%#)", (dialect, text, params) => {
    expect(compile(query, dialect, { params: { active: true } })).toEqual({ sql: text, params });
  });

  it("refuses what is not one statement, or not a dialect", () => {
    const many = insert(users).values(Array(40_000).fill({ name: "Ann" }));
    expect(() => compile(many, sqlite())).toThrow(/takes 2 statements/);
    expect(() => compile(ids, "sqlite")).toThrow(/takes a dialect/);
  });
});

it("refuses a range of values over anything but one number", () => {
  const over = (orderBy, range) => () => sum(id).over({ orderBy, range });
  for (const orderBy of [name, [id, id], undefined]) {
    expect(over(orderBy, [-1, 0])).toThrow(/needs one sort key, which is a number/);
    expect(over(orderBy, ["unbounded", 0])).not.toThrow();
  }
});
