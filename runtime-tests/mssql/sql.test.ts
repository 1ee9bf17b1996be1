// What T-SQL needs that a grammar cannot tell. Names are shown without their brackets.
import {
  alias,
  boolean,
  cast,
  coalesce,
  compile,
  count,
  decimal,
  deleteFrom,
  exists,
  firstValue,
  insert,
  integer,
  json,
  lateral,
  literal,
  nested,
  not,
  param,
  recursiveCte,
  rowNumber,
  scalar,
  select,
  sql,
  subquery,
  sum,
  table,
  text,
  timestamp,
  tuple,
  union,
  update,
} from "aludel";
import { mssql } from "aludel/mssql";
import { describe, expect, it } from "vitest";
import { syntaxErrors } from "../support/t-sql-grammar.ts";

const t = table("t", {
  id: integer().primaryKey().generated(),
  code: text().nullable().unique(),
  ok: boolean().default(true),
  price: decimal(10, 4).default("1.5"),
  at: timestamp().nullable(),
  doc: json().nullable(),
});
const u = table("u", { n: integer() });
const { id, code, ok, price, at, doc } = t.c;
const ids = select({ id }).from(t);

function written(statement, params?) {
  const { sql } = compile(statement, mssql(), { params });
  expect(syntaxErrors(sql), sql).toEqual([]);
  return sql.replace(/(?<!\$)\[(\w+)\]/g, "$1");
}
const value = (v) => /^SELECT (.*) AS v FROM t$/s.exec(written(select({ v }).from(t)))![1];
const condition = (test) => written(ids.where(test)).replace("SELECT t.id FROM t WHERE ", "");

it("quotes names in brackets, and writes strings as Unicode that keeps a backslash before a line break", () => {
  const odd = table("a]b", { "c[d": json() });
  expect(compile(select(odd), mssql()).sql).toBe("SELECT [a]]b].[c[d] FROM [a]]b]");
  expect(value(doc.get("é'\\\n").asText())).toContain("WHERE key = N'é''\\\\\n\n'");
});

describe("conditions and values", () => {
  it("makes a bit of a condition, which is null where the condition is unknown", () => {
    expect(value(exists(select(u)))).toBe("CAST(CASE WHEN EXISTS (SELECT u.n FROM u) THEN 1 ELSE 0 END AS bit)");
    expect(value(code.eq("a"))).toBe("CAST(CASE WHEN t.code = @p1 THEN 1 WHEN NOT (t.code = @p1) THEN 0 END AS bit)");
  });

  it("makes a condition of a bit, and leaves a comparison with a subquery alone", () => {
    expect([ok, not(ok), true].map(condition)).toEqual(["t.ok = 1", "NOT (t.ok = 1)", "1 = 1"]);
    expect(condition(id.eq(scalar(select(u))))).toBe("t.id = (SELECT u.n FROM u)");
  });

  it.each([
    ["a > 1", true],
    ["((a IS NULL))", true],
    ["CONTAINS(a, 'b')", true],
    ["iif(a > 1, 1, 0)", false],
    ["CASE WHEN a > 1 THEN 1 END", false],
    ["(SELECT a FROM u WHERE a = 1)", false],
    ["dbo.f('=', [in])", false],
  ])("tells whether the text %s is a condition", (words, isCondition) => {
    const flag = sql.unsafe(words).as(boolean());
    expect([condition(flag).endsWith(") = 1"), value(flag).startsWith("CAST(CASE")]).toEqual([
      !isCondition,
      isCondition,
    ]);
  });

  it("keeps a condition one inside SQL text", () => {
    expect(value(sql`iif(${id.gt(1)}, 1, 2)`)).toBe("iif((t.id > @p1), 1, 2)");
  });

  it("groups by a condition", () => {
    const query = select({ big: id.gt(1), n: count() }).from(t);
    expect(written(query.groupBy(id.gt(1)))).toMatch(/^SELECT (CAST.* AS bit\)) AS big.* GROUP BY \1$/);
  });

  it("refuses so many conditions in one another that the SQL would explode", () => {
    expect(() =>
      value(
        Array(60)
          .fill(ok)
          .reduce((inner, next) => inner.eq(next)),
      ),
    ).toThrow(/more than 10 levels/);
  });
});

describe("queries", () => {
  it("limits with TOP, and fetches no rows without asking FETCH for none", () => {
    expect(written(ids.distinct().limit(1))).toBe("SELECT DISTINCT TOP (@p1) t.id FROM t");
    const page = "@p1 > 0 ORDER BY (SELECT NULL) OFFSET @p2 ROWS FETCH NEXT iif(@p1 > 0, @p1, 1) ROWS ONLY";
    expect(written(ids.limit(0).offset(1))).toBe(`SELECT t.id FROM t WHERE ${page}`);
    expect(written(select({ n: count() }).from(t).limit(0).offset(0))).toBe(
      `SELECT count_big(*) AS n FROM t HAVING ${page}`,
    );
  });

  it("sorts no subquery in vain, and by no column twice", () => {
    expect(written(select(subquery(ids.orderBy(id), "q")))).toBe("SELECT q.id FROM (SELECT t.id FROM t) AS q");
    expect(written(ids.orderBy(id.desc(), id))).toBe("SELECT t.id FROM t ORDER BY t.id DESC");
    expect(value(rowNumber().over({ rows: [-1, 0] }))).toBe("row_number() OVER (ORDER BY (SELECT NULL))");
  });

  it("makes text of decimals only after they are compared and sorted as numbers", () => {
    const prices = select({ price }).from(t);
    expect(written(prices.distinct().orderBy(price).limit(2))).toBe(
      "SELECT TOP (@p1) CONVERT(varchar(50), rows.c0, 2) AS price FROM (SELECT DISTINCT t.price AS c0, t.price AS c1 FROM t) AS rows ORDER BY rows.c1",
    );
    expect(written(union(prices, prices))).toBe(
      "SELECT CONVERT(varchar(50), rows.price, 2) AS price FROM (SELECT t.price FROM t UNION SELECT t.price FROM t) AS rows",
    );
    expect(() => written(prices.distinct().orderBy(id))).toThrow(/must also be selected/);
  });

  it("applies a lateral subquery, with its condition inside", () => {
    const mine = lateral(select(u).where(u.c.n.eq(id)), "mine");
    const rows = "(SELECT u.n FROM u WHERE u.n = t.id) AS mine";
    expect(written(select(mine).from(t).crossJoin(mine))).toBe(`SELECT mine.n FROM t CROSS APPLY ${rows}`);
    expect(written(select(mine).from(t).leftJoin(mine, mine.c.n.gt(1)))).toBe(
      `SELECT mine.n FROM t OUTER APPLY (SELECT * FROM ${rows} WHERE mine.n > @p1) AS mine`,
    );
  });

  it("moves a subquery out of an aggregate and out of GROUP BY", () => {
    const mine = scalar(select(u).where(u.c.n.eq(id)));
    const from = "FROM t CROSS APPLY (SELECT (SELECT u.n FROM u WHERE u.n = t.id) AS applied_value) AS applied_1";
    expect(written(select({ n: count(mine) }).from(t))).toBe(`SELECT count_big(applied_1.applied_value) AS n ${from}`);
    const kind = doc.get("kind").asText();
    expect(written(select({ kind }).from(t).groupBy(kind).orderBy(kind))).toMatch(
      /^SELECT (applied_1.applied_value) AS kind FROM t CROSS APPLY .*OPENJSON.* GROUP BY \1 ORDER BY \1$/,
    );
    expect(() => written(select({ mine }).from(t).groupBy(kind))).toThrow(/t.id must be in GROUP BY/);
  });

  it("moves what mixes an outer column with an inner one out of an aggregate", () => {
    const inner = (v) => value(scalar(select({ v }).from(u)));
    expect(inner(sum(u.c.n.mul(id)))).toBe(
      "(SELECT sum(CAST(applied_1.applied_value AS bigint)) FROM u CROSS APPLY (SELECT u.n * t.id AS applied_value) AS applied_1)",
    );
    expect(inner(count().filter(u.c.n.eq(id)))).toBe(
      "(SELECT count_big(applied_1.applied_value) FROM u CROSS APPLY (SELECT CASE WHEN u.n = t.id THEN 1 END AS applied_value) AS applied_1)",
    );
    expect(inner(count(u.c.n.mul(u.c.n)).add(id))).toBe("(SELECT count_big(u.n * u.n) + t.id FROM u)");
  });

  it("groups by a constant through a column", () => {
    const kind = literal("sale");
    expect(written(select({ kind, n: count() }).from(t).groupBy(kind, ok))).toBe(
      "SELECT @p1 AS kind, count_big(*) AS n FROM t CROSS APPLY (SELECT @p1 AS applied_value) AS applied_1 GROUP BY applied_1.applied_value, t.ok",
    );
  });

  it("sorts distinct rows outside, unless its keys are columns", () => {
    const kind = doc.get("kind").asText();
    expect(written(select({ kind }).from(t).distinct().orderBy(kind))).toMatch(
      /^SELECT rows.c0 AS kind FROM \(SELECT DISTINCT .*OPENJSON.* FROM t\) AS rows ORDER BY rows.c1$/,
    );
    expect(written(ids.distinct().orderBy(id))).toBe("SELECT DISTINCT t.id FROM t ORDER BY t.id");
  });

  it("nests with FOR JSON", () => {
    expect(value(nested(select(u).orderBy(u.c.n)))).toBe(
      "coalesce((SELECT u.n AS 0 FROM u ORDER BY u.n FOR JSON PATH, INCLUDE_NULL_VALUES), N'[]')",
    );
  });

  it("locks with hints on the query's own tables", () => {
    const both = ids.crossJoin(u).where(exists(select(alias(u, "v"))));
    expect(written(both.forUpdate({ of: [u], ifLocked: "skip" }))).toBe(
      "SELECT t.id FROM t CROSS JOIN u WITH (UPDLOCK, ROWLOCK, READPAST) WHERE EXISTS (SELECT v.n FROM u AS v)",
    );
    expect(written(ids.forShare({ ifLocked: "fail" }))).toBe(
      "SELECT t.id FROM t WITH (REPEATABLEREAD, ROWLOCK, NOWAIT)",
    );
    expect(() => written(select(subquery(ids, "q")).forUpdate())).toThrow(/no row locks on the subquery 'q'/);
  });

  it("recurses without a limit, in one type", () => {
    const chain = (options?) =>
      select(recursiveCte(select({ s: code }).from(t), "r", (r) => select({ s: r.c.s }).from(r), options));
    const column = (name) => `SELECT CAST(${name} AS nvarchar(max)) COLLATE DATABASE_DEFAULT`;
    expect(written(chain())).toBe(
      `WITH r (s) AS (${column("t.code")} FROM t UNION ALL ${column("r.s")} FROM r) SELECT r.s FROM r OPTION (MAXRECURSION 0)`,
    );
    expect(() => written(chain({ distinct: true }))).toThrow(/no distinct recursive CTEs/);
  });

  it("has no outer join in a recursive step, and no count() in a tuple that is looked for", () => {
    const chain = (join) =>
      select(recursiveCte(select({ id }).from(t), "r", (r) => select({ id: r.c.id }).from(r)[join](t, id.eq(r.c.id))));
    expect(written(chain("leftJoin"))).toContain("FROM r OUTER APPLY (SELECT * FROM t WHERE t.id = r.id) AS t)");
    expect(() => written(chain("fullJoin"))).toThrow(/optional side of an outer join/);
    const grouped = (total) =>
      select({ id })
        .from(t)
        .groupBy(id)
        .having(tuple(id, total).in(select({ a: 1, b: 2 })));
    expect(written(grouped(sum(id)))).toContain("HAVING (EXISTS");
    expect(() => written(grouped(count()))).toThrow(/no count\(\) or window function in a tuple/);
  });

  it("frames by rows where ties do not matter, since a range cannot sort by long text", () => {
    const frame = (v) => /ORDER BY t.code ?(.*)\)$/.exec(value(v))![1];
    expect(frame(firstValue(id).over({ orderBy: code }))).toBe("ROWS BETWEEN UNBOUNDED PRECEDING AND CURRENT ROW");
    expect(frame(count().over({ orderBy: code, range: ["unbounded", "unbounded"] }))).toMatch(/^ROWS/);
    expect(frame(count().over({ orderBy: code, range: ["unbounded", 0] }))).toMatch(/^RANGE/);
    expect(frame(count().over({ orderBy: code }))).toBe("");
  });

  it("refuses a range with an offset, and more than 2,098 values", () => {
    expect(() => value(count().over({ orderBy: id, range: [-1, 0] }))).toThrow(/no window range with an offset/);
    const binding = (length) => compile(sql`SELECT ${sql.join(Array(length).fill(1))}`, mssql());
    expect(binding(2098).params).toHaveLength(2098);
    expect(() => binding(2099)).toThrow(/binds 2099 values, and SQL Server allows 2098/);
  });
});

describe("expressions", () => {
  it("keeps the scale of a decimal that the server would round", () => {
    const exact = (v) => /^CONVERT\(varchar\(50\), \((.*)\), 2\)$/.exec(value(v))![1];
    expect(exact(price.mul(price))).toBe("t.price * t.price");
    expect(exact(sum(price).add("0.00001"))).toBe("CAST(sum(t.price) AS decimal(38, 5)) + @p1");
    expect(exact(coalesce(sum(price), "0.00001"))).toBe("coalesce(CAST(sum(t.price) AS decimal(38, 5)), @p1)");
    expect(exact(price.mul(price.abs().add(price)))).toBe(
      "CAST(t.price AS decimal(10, 4)) * CAST((abs(t.price) + t.price) AS decimal(27, 4))",
    );
    expect(exact(price.div(price))).toBe("round(CAST(t.price AS decimal(38, 16)) / t.price, 10)");
    const fine = cast(price, decimal(38, 20));
    expect(() => value(fine.mul(fine))).toThrow(/cannot multiply to 40 digits/);
  });

  it("takes the parts of a moment in UTC, whatever offset it is stored with", () => {
    expect(value(at.extract("hour"))).toBe("datepart(hour, switchoffset(t.at, '+00:00'))");
    expect(value(cast(at, timestamp({ withTimeZone: false })))).toBe(
      "CAST(switchoffset(t.at, '+00:00') AS datetime2(3))",
    );
  });

  it("takes [ in a pattern for a plain character", () => {
    const [given, escaped] = [String.raw`[a]\[\\[%`, String.raw`\[a]\[\\\[%`];
    expect(compile(ids.where(code.like(given)), mssql()).params).toEqual([escaped]);
    expect(compile(ids.where(code.ilike(param("p"))), mssql(), { params: { p: given } }).params).toEqual([escaped]);
    const replacements = [...condition(code.like(code)).matchAll(/, N'(.*?)', N'(.*?)'\)/g)];
    expect(replacements.reduce((pattern, [, from, to]) => pattern.replaceAll(from, to), given)).toBe(escaped);
  });
});

describe("writes", () => {
  const two = insert(t).values([{ code: "a" }, { code: "b" }]);
  const rows = "(VALUES (@p1, 0), (@p2, 1))";

  it("numbers rows in their order, and returns them through a variable", () => {
    expect(written(two.returning({ id, price })).split("; ")).toEqual([
      "DECLARE @returned TABLE (id bigint, price decimal(38, 4))",
      `INSERT INTO t (code) OUTPUT inserted.id, inserted.price INTO @returned SELECT code FROM ${rows} AS rows (code, position) ORDER BY position`,
      "SELECT t.id, CONVERT(varchar(50), t.price, 2) FROM @returned AS t",
    ]);
    const ranked = table("r", { id: integer().generated(), Position: integer() });
    expect(written(insert(ranked).values([{ Position: 2 }, { Position: 1 }]))).toMatch(/ORDER BY position_2$/);
  });

  it("rounds a fraction that it stores as a whole number", () => {
    expect(
      written(
        update(u)
          .set({ n: u.c.n.div(2) })
          .allRows(),
      ),
    ).toBe("UPDATE u SET n = round((CAST(u.n AS float) / @p1), 0)");
  });

  it("allows a given key for that statement alone", () => {
    expect(written(insert(t).values({ id: 1 }))).toBe(
      "SET IDENTITY_INSERT t ON; INSERT INTO t (id) VALUES (@p1); SET IDENTITY_INSERT t OFF",
    );
  });

  it("upserts under a lock, with the default for what the rows leave out", () => {
    expect(written(two.onConflict(code).doUpdate((row) => ({ price: row.price, at: row.at }), { where: ok }))).toBe(
      `MERGE INTO t WITH (UPDLOCK, HOLDLOCK) USING ${rows} AS excluded (code, position) ON t.code = excluded.code` +
        " WHEN MATCHED AND (t.ok = 1) THEN UPDATE SET price = CAST(1.5000 AS decimal(38, 4)), at = CAST(NULL AS datetimeoffset(3))" +
        " WHEN NOT MATCHED THEN INSERT (code) VALUES (excluded.code);",
    );
  });

  it("skips a row that meets any unique key, or repeats the only one", () => {
    expect(written(insert(t).values({ id: 1, code: "a" }).onConflict().doNothing())).toContain(
      "ON t.id = excluded.id OR t.code = excluded.code WHEN NOT MATCHED THEN",
    );
    expect(written(two.onConflict().doNothing())).toMatch(
      /PARTITION BY code ORDER BY position\) AS turn .* WHEN NOT MATCHED AND \(excluded.turn = 1 OR excluded.code IS NULL\)/,
    );
  });

  it("changes a table whose name is too long to qualify its columns", () => {
    const long = table("x".repeat(100), { n: integer() });
    for (const statement of [update(long).set({ n: 1 }), deleteFrom(long)]) {
      expect(written(statement.where(long.c.n.gt(1)))).toMatch(
        /^(?:UPDATE|DELETE FROM) (\w+) .*FROM x{100} AS \1 WHERE \1\.n >/,
      );
    }
  });
});
