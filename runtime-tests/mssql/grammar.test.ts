// The check that all other T-SQL goes through must be able to fail.
import { describe, expect, it } from "vitest";
import { syntaxErrors } from "../support/t-sql-grammar.ts";
import { checkLog } from "../support/t-sql-log.ts";

describe("the grammar", () => {
  it.each([
    ["SELECT (a = 1) AS b", "SELECT CASE WHEN a = 1 THEN 1 END AS b"],
    ["SELECT EXISTS (SELECT 1) AS b", "SELECT 1 WHERE EXISTS (SELECT 1)"],
    ["SELECT a FROM t WHERE a", "SELECT a FROM t WHERE a = 1"],
    ["SELECT a FROM t WHERE a = TRUE", "SELECT a FROM t WHERE a = N'TRUE'"],
    ["SELECT a FROM t LIMIT 1", "SELECT TOP (1) a FROM t"],
    ["SELECT a FROM t OFFSET 1 ROWS", "SELECT a FROM t ORDER BY a OFFSET 1 ROWS"],
    ["SELECT a || b FROM t", "SELECT a + b FROM t"],
    ["SELECT 1 FROM t WHERE (a, b) IN (SELECT 1, 2)", "SELECT 1 FROM t WHERE (a) IN (SELECT 1)"],
    ["SELECT count(*) FILTER (WHERE a = 1) FROM t", "SELECT count(CASE WHEN a = 1 THEN 1 END) FROM t"],
    ["SELECT a FROM t FOR UPDATE", "SELECT a FROM t WITH (UPDLOCK)"],
    ["SELECT `a` FROM t", "SELECT [a] FROM t"],
    ["SELECT [a]b] FROM t", "SELECT [a]]b] FROM t"],
    ["SELECT N'it's'", "SELECT N'it''s'"],
    ["SELECT (1", "SELECT (1)"],
    ["INSERT INTO t (a) VALUES (1) RETURNING a", "INSERT INTO t (a) OUTPUT inserted.a VALUES (1)"],
    ["INSERT INTO t (a) VALUES (1) ON CONFLICT DO NOTHING", "INSERT INTO t (a) VALUES (1)"],
    ["MERGE t USING u ON a = b WHEN MATCHED THEN DELETE", "MERGE t USING u ON a = b WHEN MATCHED THEN DELETE;"],
    ["CREATE TABLE t (a int GENERATED ALWAYS AS (1) STORED)", "CREATE TABLE t (a AS (1) PERSISTED)"],
  ])("rejects %s", (wrong, right) => {
    expect(syntaxErrors(wrong)).not.toEqual([]);
    expect(syntaxErrors(right)).toEqual([]);
  });
});

it("finds bad SQL and failures to compile in the log of a run", () => {
  const entries = [
    { test: "good", sql: "SELECT [a] FROM [t]" },
    { test: "same shape", sql: "SELECT [b] FROM [u]" },
    { test: "bad", sql: "SELECT (1 = 1)" },
    { test: "crashed", failure: "TypeError" },
    { test: "refused", refusal: "SQL Server has no DISTINCT ON" },
  ];
  expect(checkLog(entries.map((entry) => `${JSON.stringify(entry)}\n`).join(""))).toEqual({
    parsed: 2,
    problems: ["crashed: TypeError", expect.stringMatching(/^bad: unexpected/)],
    refusals: ["SQL Server has no DISTINCT ON"],
  });
});
