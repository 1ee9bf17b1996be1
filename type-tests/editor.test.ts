// What an editor shows, asked of the same language service that it uses.
import ts from "typescript";
import { beforeAll, describe, expect, it } from "vitest";
import { open, requireFreshBuild } from "./support/project.ts";

beforeAll(requireFreshBuild);

const PRELUDE = `
import * as a from "aludel";
import { array } from "aludel/postgres";
import { byUser, db, posts, samples, users } from "./blog.ts";
const real = a.customType({
  base: a.double(),
  operators: { log: { args: [a.double()], returns: "self", sql: (x, base) => a.sql\`log(\${base}, \${x})\` } },
});
const t = a.table("t", { x: real(), maybe: real().nullable(), list: array(real()), plain: a.double() });
`;

/** Opens all the snippets as one file, and gives the position of the ‸ in each. */
function editing(snippets: string[]) {
  let source = PRELUDE;
  const carets = new Map<string, number>();
  for (const snippet of snippets) {
    carets.set(snippet, source.length + "{".length + snippet.indexOf("‸"));
    source += `{${snippet.replace("‸", "")};}\n`;
  }
  let editor;
  beforeAll(() => {
    editor = open(source);
  });
  return {
    hover: (snippet) =>
      ts
        .displayPartsToString(editor.service.getQuickInfoAtPosition(editor.path, carets.get(snippet)).displayParts)
        .replace(/\s+/g, " "),
    completions: (snippet) =>
      editor.service.getCompletionsAtPosition(editor.path, carets.get(snippet), {}).entries.map(({ name }) => name),
  };
}

describe("hovering over a result shows a plain object type", () => {
  const USER = "{ id: number; name: string; bossId: number | null; }";
  const cases = [
    ["db.all(a.select(users))", `${USER}[]`],
    ["db.first(a.select(users).join(posts).limit(1))", `${USER} | null`],
    ["db.one(a.select(users).rightJoin(posts))", "{ id: number | null; name: string | null; bossId: number | null; }"],
    [
      "db.one(a.select({ t: posts.c.title, n: a.count().over() }).from(users).leftJoin(posts))",
      "{ t: string | null; n: number; }",
    ],
    ["db.one(a.select({ in: { user: users } }).from(posts).leftJoin(users))", `{ in: { user: ${USER} | null; }; }`],
    ["db.one(a.select({ all: a.nested(a.select(users)) }))", `{ all: ${USER}[]; }`],
    ['db.one(a.select(a.cte(a.select({ id: users.c.id }).from(users), "c")))', "{ id: number; }"],
    ["db.one(a.union(a.select(users), a.select(users)))", USER],
    ['db.one(a.select(a.recursiveCte(a.select({ n: 1 }), "r", (self) => a.select(self))))', "{ n: number; }"],
    ['db.one(a.select(a.view("v", a.select(users))))', USER],
    ['db.one(a.insert(users).values({ name: "a" }).returning(users))', USER],
    ["db.one(a.deleteFrom(users).allRows().returning({ id: users.c.id }))", "{ id: number; }"],
    ["db.one(a.sql`SELECT 1`.rows({ n: a.integer() }))", "{ n: number; }"],
    [
      "db.one(a.select({ s: a.coalesce(a.max(samples.c.state), 'none') }).from(samples))",
      '{ s: "draft" | "live" | "none"; }',
    ],
    ["db.one(a.select({ x: t.c.maybe.log(2), list: t.c.list }).from(t))", "{ x: number | null; list: number[]; }"],
    [
      "({} as a.InsertRow<typeof users>)",
      "{ name: string; id?: number | undefined; bossId?: number | null | undefined; }",
    ],
  ].map(([code, shown]) => ({ code, shown, snippet: `const ‸result = await ${code}` }));
  const { hover } = editing(cases.map(({ snippet }) => snippet));

  it.each(cases)("$code", ({ snippet, shown }) => {
    expect(hover(snippet)).toBe(`const result: ${shown}`);
  });
});

describe("autocomplete", () => {
  const ofTheType = [
    "t.c.x.‸",
    "t.c.maybe.‸",
    "t.c.x.log(2).‸",
    "t.c.x.add(1).‸",
    "t.c.x.div(t.c.plain).‸",
    "t.c.x.abs().‸",
    "t.c.list.at(1).‸",
    'a.alias(t, "u").c.x.‸',
    'a.subquery(a.select(t), "s").c.x.‸',
    'a.cte(a.select({ y: t.c.x }).from(t), "c").c.y.‸',
    'a.view("v", a.select(t)).c.x.‸',
    "a.scalar(a.select({ x: t.c.x }).from(t)).‸",
    "a.max(t.c.x).‸",
    "a.sum(t.c.x).over().‸",
    "a.avg(t.c.x).filter(true).‸",
    "a.lag(t.c.x).over().‸",
    "a.coalesce(t.c.maybe, 0).‸",
    "a.nullIf(t.c.x, 0).‸",
    "a.when(true, t.c.x).else(0).‸",
    "a.cast(t.c.plain, real()).‸",
    "a.literal(1, real()).‸",
    'a.param("p", real()).‸',
    "a.sql`1`.as(real()).‸",
    'a.sqlFunction("f", { args: [], returns: real() })().‸',
    "a.union(a.select(t), a.select(t)).orderBy((c) => c.x.‸)",
    "a.insert(t).values([]).onConflict().doUpdate((excluded) => ({ x: excluded.x.‸ }))",
  ];
  const ofOtherTypes = ["t.c.plain.‸", "a.count(t.c.x).‸"];
  const choices = {
    "users.c.‸": ["bossId", "id", "name"],
    "a.insert(users).values({ ‸ })": ["bossId", "id", "name"],
    "a.update(users).set({ ‸ })": ["bossId", "id", "name"],
    'samples.c.state.eq("‸")': ["draft", "live"],
    'samples.c.doc.get("‸")': ["owner", "size", "tags"],
    'db.all(a.select(users).limit(a.param("size")), { params: { ‸ } })': ["size"],
  };
  const { completions } = editing([...ofTheType, ...ofOtherTypes, ...Object.keys(choices)]);

  it.each(ofTheType)("offers a custom type's operator after %s", (snippet) => {
    expect(completions(snippet)).toEqual(expect.arrayContaining(["log", "add", "eq"]));
  });

  it.each(ofOtherTypes)("does not offer it after %s", (snippet) => {
    expect(completions(snippet)).toContain("add");
    expect(completions(snippet)).not.toContain("log");
  });

  it.each(Object.entries(choices))("offers exactly the valid choices at %s", (snippet, names) => {
    expect(completions(snippet).sort()).toEqual(names);
  });
});
