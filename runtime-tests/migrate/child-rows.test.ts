import { describe, expect, it } from "vitest";
import { project } from "./project.ts";

const REBUILD = [
  "CREATE TABLE fresh (id INTEGER PRIMARY KEY, name TEXT)",
  "INSERT INTO fresh (id) SELECT id FROM users",
  "DROP /* the old one */ TABLE users",
  "ALTER TABLE fresh RENAME TO users",
];
const KEYS_OFF = "PRAGMA foreign_keys = OFF";
const script = (statements) => statements.join(";\n");
const body = (statements) => statements.map((text) => `await db.execute(sql\`${text}\`);`).join("\n");
const moduleOf = (up, rest = "") => `import { sql } from "aludel";\n${rest}\nexport async function up(db) { ${up} }`;
const plain = REBUILD.map((text) => text.replace(/\/\*.*\*\/ /, ""));
const called = `async function rebuild(db) { ${body(plain)} }`;

async function withChild(name, text) {
  const p = await project("sqlite", { [name]: text });
  await p.run(`CREATE TABLE users (id INTEGER PRIMARY KEY); INSERT INTO users VALUES (1);
    CREATE TABLE posts (user REFERENCES Users ON DELETE CASCADE); INSERT INTO posts VALUES (1)`);
  return p;
}

describe("child rows, when an SQLite table is rebuilt by hand", () => {
  it.each([
    ["SQL with a comment inside the DROP", "1_a.sql", script(REBUILD)],
    ["SQL outside a transaction", "1_a.sql", `-- aludel:no-transaction\n${script([KEYS_OFF, ...REBUILD])}`],
    ["a module", "1_a.mjs", moduleOf(body(plain))],
    ["a function that a module calls", "1_a.mjs", moduleOf(`${body([KEYS_OFF])} await rebuild(db);`, called)],
  ])("survive %s", async (_, name, text) => {
    const p = await withChild(name, text);
    await p.m.up();
    expect(await p.values("SELECT name FROM users")).toEqual([null]);
    expect(await p.values("SELECT user FROM posts")).toEqual([1]);
    expect(await p.values("PRAGMA foreign_keys")).toEqual([1]);
  });

  it.each([
    ["SQL outside a transaction", "1_a.sql", `-- aludel:no-transaction\n${script(REBUILD)}`],
    ["a module outside a transaction", "1_a.mjs", moduleOf(body(plain), "// aludel:no-transaction")],
    ["a function that a module calls", "1_a.mjs", moduleOf("await rebuild(db);", called)],
  ])("stop %s, if foreign keys are left on", async (_, name, text) => {
    const p = await withChild(name, text);
    await expect(p.m.up()).rejects.toThrow(/users.*PRAGMA foreign_keys = OFF/);
    expect(await p.values("SELECT user FROM posts")).toEqual([1]);
  });
});

it("lets a module's DELETE cascade, and a module rename a parent", async () => {
  const p = await withChild("1_a.mjs", moduleOf(body(["DELETE FROM users", "ALTER TABLE users RENAME TO people"])));
  await p.m.up();
  expect(await p.values("SELECT user FROM posts")).toEqual([]);
  expect(await p.values("SELECT name FROM sqlite_temp_schema")).toEqual([]);
});
