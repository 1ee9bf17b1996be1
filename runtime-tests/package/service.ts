// The tests of examples/service, over HTTP. package.test.ts declares them, since it has the tarball.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createEngine, sql } from "aludel";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { targets } from "../support/targets.ts";
import { lend, root, run, tool } from "./consumer.ts";

const source = join(root, "examples/service");

/** `installed` makes a new project that has the package. */
export function describeService(installed: () => Promise<string>) {
  describe("the example service", () => {
    let project;

    beforeAll(async () => {
      project = await installed();
      cpSync(source, project, { recursive: true });
      for (const name of ["pg", "better-sqlite3", "tsx", "@types/node"]) lend(project, name);
    }, 600_000);

    it("compiles strictly, with no cast and no SQL text", async () => {
      await tool(project, "typescript-7/bin/tsc");
      for (const file of readdirSync(source).filter((name) => name.endsWith(".ts"))) {
        const code = readFileSync(join(source, file), "utf8").replace(/\/\/ (?!@ts-).*|\/\*\*.*/g, "");
        expect(code, file).not.toMatch(/\b(as|sql)\b|(?<!\.)\bany\b|[\w)\]]!|@ts-/);
      }
    });

    for (const target of targets.filter(({ driver }) => driver === "sqlite" || driver === "postgres"))
      describe.skipIf(!target.isAvailable)(`on ${target.name}`, () => describeRoutes(target, () => project));
  });
}

function describeRoutes(target, project: () => string) {
  let database, server, origin;
  let log = "";

  /** Sends requests with a token, or with none. */
  const client = (token?: string) => async (method: string, path: string, body?) => {
    const response = await fetch(origin + path, {
      method,
      headers: token ? { authorization: `Bearer ${token}` } : {},
      body: typeof body === "string" ? body : JSON.stringify(body),
    });
    return { status: response.status, body: response.status === 204 ? undefined : await response.json() };
  };
  const send = client();
  const read = async (path: string) => (await send("GET", path)).body;
  const statuses = (replies) => replies.map(({ status }) => status).sort();

  async function signUp(name: string) {
    const { account, token } = (
      await send("POST", "/accounts", { name, email: `${name}@example.com`, password: "a long one" })
    ).body;
    const own = client(token);
    const write = async (title: string, tagNames?) =>
      (await own("POST", "/articles", { title, body: "Text", tagNames })).body;
    return { ...account, send: own, write };
  }

  beforeAll(async () => {
    database = await target.createDatabase();
    const env = { ...process.env, DATABASE_URL: database.url, PORT: "0" };
    server = spawn(process.execPath, ["--import", "tsx", "server.ts"], { cwd: project(), env });
    server.stderr.on("data", (text) => (log += text));
    const [line] = await Promise.race([once(server.stdout, "data"), once(server, "close")]);
    origin = /http:\S+/.exec(String(line))?.[0];
    if (origin === undefined) throw new Error(`The service did not start: ${log}`);
  });

  afterAll(async () => {
    server?.kill("SIGKILL");
    await database?.drop();
  });

  it("has migrations that make its schema", async () => {
    const aludel = join(project(), "node_modules/.bin/aludel");
    await expect(run(project(), aludel, ["check", database.url])).resolves.not.toMatch(/only in|in the code/);
  });

  it("signs up and logs in, counts each login, and never sends a hash", async () => {
    const credentials = { email: " Ann@Example.com", password: "a long one" };
    const account = {
      id: expect.any(Number),
      email: "ann@example.com",
      name: "Ann",
      bio: null,
      role: "writer",
      logins: 0,
    };
    expect(await send("POST", "/accounts", { ...credentials, name: "Ann " })).toEqual({
      status: 201,
      body: { account, token: expect.any(String) },
    });
    expect((await send("POST", "/accounts", { ...credentials, name: "Twin" })).status).toBe(409);
    expect((await send("POST", "/logins", { ...credentials, password: "another one" })).status).toBe(401);
    const logins = await Promise.all([1, 2, 3].map(() => send("POST", "/logins", credentials)));
    expect(await client(logins[0].body.token)("PATCH", "/me", {})).toEqual({
      status: 200,
      body: { ...account, logins: 3 },
    });
  });

  it("lets a client set only what is listed", async () => {
    const bob = await signUp("Bob");
    for (const body of [
      '{ "bio": "x", "role": "admin" }',
      '{ "__proto__": { "role": "admin" } }',
      '{ "name": " " }',
      '{ "bio": 7 }',
    ])
      expect((await bob.send("PATCH", "/me", body)).status).toBe(422);
    expect((await bob.send("PATCH", "/me", { name: "Rob" })).body).toMatchObject({
      name: "Rob",
      bio: null,
      role: "writer",
    });
  });

  it("writes an article with tags, and lets one of two changes to a version through", async () => {
    const cy = await signUp("Cy");
    const article = await cy.write("Bread", ["food", "baking", "food"]);
    expect(article).toEqual({
      id: expect.any(Number),
      title: "Bread",
      body: "Text",
      writtenAt: expect.stringMatching(/^\d{4}-.*Z$/),
      version: 1,
      tagNames: ["baking", "food"],
      author: { id: cy.id, name: "Cy" },
    });
    const path = `/articles/${article.id}`;
    const replies = await Promise.all(
      [{ title: "Buns" }, { tagNames: ["yeast"] }].map((changes) => cy.send("PATCH", path, { ...changes, version: 1 })),
    );
    expect(statuses(replies)).toEqual([200, 409]);
    expect(await read(path)).toEqual({ ...replies.find(({ status }) => status === 200).body, version: 2 });
  });

  it("lets only its author change, delete and restore an article", async () => {
    const [di, ed] = [await signUp("Di"), await signUp("Ed")];
    const path = `/articles/${(await di.write("Mine", ["own"])).id}`;
    expect(
      statuses([await send("DELETE", path), await ed.send("DELETE", path), await ed.send("PATCH", path, {})]),
    ).toEqual([401, 403, 403]);
    await di.send("DELETE", path);
    expect([(await send("GET", path)).status, (await read("/articles?tag=own")).total]).toEqual([404, 0]);
    expect(statuses([await ed.send("POST", `${path}/restore`), await di.send("POST", `${path}/restore`)])).toEqual([
      204, 403,
    ]);
    expect((await read(path)).tagNames).toEqual(["own"]);
  });

  it("counts a favourite once, however often it is sent", async () => {
    const [fay, gus] = [await signUp("Fay"), await signUp("Gus")];
    const path = `/articles/${(await fay.write("Liked")).id}/favourite`;
    expect(statuses(await Promise.all([gus, gus, gus, fay].map((fan) => fan.send("PUT", path))))).toEqual([
      204, 204, 204, 204,
    ]);
    expect(await read(`/articles?favouriteOf=${gus.id}`)).toMatchObject({
      total: 1,
      rows: [{ title: "Liked", favourites: 2 }],
    });
    await gus.send("DELETE", path);
    expect((await read(`/articles?favouriteOf=${fay.id}`)).rows[0].favourites).toBe(1);
  });

  it("pages through what concurrent requests saved, by number and in a feed", async () => {
    const [hal, ivy] = [await signUp("Hal"), await signUp("Ivy")];
    const written = await Promise.all(Array.from({ length: 30 }, (_, i) => hal.write(`Volume ${i}`, ["saga"])));
    const pages = [await read("/articles?tag=saga"), await read("/articles?tag=saga&page=2")];
    expect(pages.map(({ rows, total }) => [rows.length, total])).toEqual([
      [20, 30],
      [10, 30],
    ]);
    expect((await read("/tags"))[0]).toEqual({ name: "saga", uses: 30 });

    expect((await ivy.send("GET", "/feed")).body).toEqual({ rows: [], next: null });
    await ivy.send("PUT", `/accounts/${hal.id}/follow`);
    const latest = written
      .sort((a, b) => b.id - a.id)
      .slice(0, 3)
      .map(({ id, title }) => ({ id, title }));
    expect(await read(`/accounts/${hal.id}`)).toEqual({
      id: hal.id,
      name: "Hal",
      bio: null,
      articleCount: 30,
      followerCount: 1,
      articles: latest,
    });
    const first = (await ivy.send("GET", "/feed")).body;
    await hal.write("Newer");
    const second = (await ivy.send("GET", `/feed?after=${first.next}`)).body;
    expect([first.rows, second.rows, second.next]).toEqual([pages[0].rows, pages[1].rows, null]);
    expect((await ivy.send("GET", `/feed?after=x${first.next}`)).status).toBe(422);
  });

  it.each([
    [400, "a body that is not JSON", "POST", "/accounts", "{"],
    [422, "no body", "POST", "/accounts", undefined],
    [422, "an account with no name", "POST", "/accounts", { email: "x@example.com", password: "a long one" }],
    [413, "a large body", "POST", "/accounts", { name: "x".repeat(70_000) }],
    [400, "an id that is not a number", "GET", "/accounts/ann", undefined],
    [400, "a page before the first", "GET", "/articles?page=0", undefined],
    [404, "an id beyond the column's range", "GET", "/articles/99999999999", undefined],
    [404, "an unknown route", "GET", "/shelves", undefined],
  ])("answers %i to %s", async (status, _, method, path, body) => {
    expect((await send(method, path, body)).status).toBe(status);
  });

  it("logs a fault of its own, and shows the client no SQL", async () => {
    await using db = createEngine(target.dialect(database.url));
    await db.execute(sql`ALTER TABLE favourites RENAME TO hidden`);
    const reply = await send("GET", "/articles");
    await db.execute(sql`ALTER TABLE hidden RENAME TO favourites`);
    expect(reply).toEqual({ status: 500, body: { error: "Internal error" } });
    await expect.poll(() => log, { timeout: 30_000 }).toMatch(/"favourites" does not exist|no such table: favourites/);
  });

  it("ends by itself when it is told to stop", async () => {
    server.kill("SIGTERM");
    expect(await once(server, "exit")).toEqual([0, null]);
  });
}
