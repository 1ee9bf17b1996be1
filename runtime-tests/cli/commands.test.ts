import { existsSync } from "node:fs";
import { createServer } from "node:net";
import Database from "better-sqlite3";
import { describe, expect, it, onTestFinished } from "vitest";
import { project } from "./project.ts";

const SHOP = `
  CREATE TABLE users (id INTEGER PRIMARY KEY, full_name TEXT NOT NULL UNIQUE);
  CREATE TABLE profiles (user_id INTEGER PRIMARY KEY REFERENCES users, age INTEGER NOT NULL DEFAULT 18 CHECK (age > 0));
`;

function shop(files?) {
  const app = project(files);
  const run = (statements: string) => new Database(app.path("shop.db")).exec(statements).close();
  run(SHOP);
  return { ...app, run };
}

const URL = "sqlite:shop.db";

describe("aludel", () => {
  it("explains itself, and fails on what it does not know", async () => {
    const app = project();
    expect(await app.aludel(["--help"])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/pull.*check.*diagram.*migrate/s),
    });
    expect(await app.aludel(["pull", "--outt", "x"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("Did you mean --out?"),
    });
    expect(await app.aludel(["pull"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("set DATABASE_URL"),
    });
    expect(await app.aludel(["pull", "sqlite:typo.db"])).toMatchObject({
      status: 2,
      stderr: "error: There is no SQLite database at typo.db\n",
    });
    expect(existsSync(app.path("typo.db"))).toBe(false);
  });

  it("takes the URL from an argument, then the environment, then .env as any editor saves it", async () => {
    const app = shop({
      ".env": Buffer.from(`\ufeff# Local\r\n  \r\nexport DATABASE_URL="${URL}" # here\r\n`, "utf16le"),
    });
    expect(await app.aludel(["diagram"])).toMatchObject({ status: 0 });
    expect((await app.aludel(["diagram"], { DATABASE_URL: "sqlite:other.db" })).stderr).toContain("other.db");
    expect(await app.aludel(["diagram", URL], { DATABASE_URL: "sqlite:other.db" })).toMatchObject({ status: 0 });
  });

  it("says how to give a file that stands where a URL belongs", async () => {
    const app = shop();
    for (const command of ["pull", "diagram"]) {
      expect(await app.aludel([command, "shop.db"])).toMatchObject({
        status: 2,
        stderr: "error: shop.db is an SQLite database; give it as sqlite:shop.db\n",
      });
    }
    expect((await app.aludel(["check", "src/schema.ts"])).stderr).toContain("--from src/schema.ts");
  });

  it("never prints a password", async () => {
    const server = createServer((socket) => socket.destroy());
    await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
    onTestFinished(() => void server.close());
    const place = `127.0.0.1:${server.address().port}/db`;
    const app = project();
    for (const args of [
      ["pull", `postgres://me:hunter2@${place}`],
      ["pull", `mysql://me:hunter2@${place}`],
      ["pull", `postgres://me:#a b/hunter2@${place}`],
      [`postgres://me:a hunter2@${place}`],
      ["pull", `--url=mariadb://me@${place}?password=hunter2`],
      ["check", URL, "--from", `postgres://me:hunter2@${place}`],
    ]) {
      const { status, stdout, stderr } = await app.aludel(args);
      expect({ status, stdout, stderr }).toEqual({ status: 2, stdout: "", stderr: expect.stringMatching(/^error: /) });
      expect(stderr).not.toContain("hunter2");
    }
  });

  it("names what is wrong with a config", async () => {
    const app = shop({
      "a.json": '{ "exclud": [] }',
      "b.ts": 'export default { include: "users" };',
      "c.ts": "export default {",
    });
    const errorOf = async (file: string) => (await app.aludel(["pull", URL, "--config", file])).stderr;
    expect(await errorOf("a.json")).toContain('a.json has the unknown setting "exclud"');
    expect(await errorOf("b.ts")).toContain('"include" in b.ts must be an array of strings');
    expect(await errorOf("c.ts")).toContain("Could not load c.ts");
  });
});

describe("aludel pull", () => {
  it("replaces its own file, and another only when forced", async () => {
    const app = shop({ "schema.ts": "// Mine" });
    expect(await app.aludel(["pull", URL])).toMatchObject({ status: 2, stderr: expect.stringContaining("--force") });
    expect(app.read("schema.ts")).toBe("// Mine");
    await app.aludel(["pull", URL, "--force"]);
    const first = app.read("schema.ts");
    expect((await app.aludel(["pull", URL, "--out", "-"])).stdout).toBe(first);

    app.run("CREATE TABLE tags (name TEXT)");
    expect(await app.aludel(["pull", URL])).toMatchObject({
      status: 0,
      stderr: "Wrote 3 tables and 0 views to schema.ts.\n",
    });
    expect(app.read("schema.ts").replace(/export const tags.*?\n\n/s, "")).toBe(first);
  });

  it("never writes over a database, even when forced", async () => {
    const app = shop();
    const before = app.read("shop.db");
    expect(await app.aludel(["pull", URL, "--out", "shop.db", "--force"])).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("shop.db is an SQLite database"),
    });
    expect(app.read("shop.db")).toBe(before);
  });
});

describe("aludel check", () => {
  it("lists each difference and exits with 1", async () => {
    const app = shop();
    await app.aludel(["pull", URL]);
    app.write(
      "schema.ts",
      app
        .read("schema.ts")
        .replace("default(18)", "nullable().default(21)")
        .replace("age > 0", "age > 1")
        .replace(".unique()", ""),
    );
    app.run(
      "ALTER TABLE users ADD email TEXT; CREATE INDEX by_email ON users (email DESC); CREATE TABLE tags (name TEXT)",
    );
    const { status, stdout, stderr } = await app.aludel(["check", URL]);
    expect({ status, stderr }).toEqual({ status: 1, stderr: "6 differences between the database and schema.ts.\n" });
    expect(stdout.trim().split("\n")).toEqual([
      "column users.email is only in the database: TEXT",
      "unique constraint users_full_name_key of users is only in the database: (full_name)",
      "index by_email of users is only in the database: (email desc)",
      "column profiles.age: not null, default 18 in the database, nullable, default 21 in the code",
      "check profiles_age_check of profiles: age > 0 in the database, age > 1 in the code",
      "table tags is only in the database",
    ]);
  });

  it("exits with 2 if the file has no tables", async () => {
    const app = shop({ "schema.ts": "export const answer: number = 42;" });
    expect(await app.aludel(["check", URL])).toMatchObject({
      status: 2,
      stderr: "error: schema.ts exports no table or view\n",
    });
  });
});

describe("aludel diagram", () => {
  it("draws a database and its pulled file alike", async () => {
    const app = shop();
    await app.aludel(["pull", URL, "--orm"]);
    const { stdout } = await app.aludel(["diagram", "schema.ts"]);
    expect(stdout.split("\n").map((line) => line.trim())).toEqual([
      "erDiagram",
      '"profiles" {',
      "integer user_id PK, FK",
      "integer age",
      "}",
      '"users" {',
      "integer id PK",
      "text full_name UK",
      "}",
      '"users" ||--o| "profiles" : "user_id"',
      "",
    ]);
    expect((await app.aludel(["diagram", URL])).stdout).toBe(stdout);
  });
});
