// The tests of examples/service, over HTTP. package.test.ts declares them, since it has the tarball.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createEngine, sql } from "aludel";
import { postgres } from "aludel/postgres";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { targets } from "../support/targets.ts";
import { lend, root, run, tool } from "./consumer.ts";

const source = join(root, "examples/service");
const target = targets.find(({ name }) => name === "postgres")!;

/** `installed` makes a new project that has the package. */
export function describeService(installed: () => Promise<string>) {
  describe.skipIf(!target.isAvailable)("the example service", () => {
    let project, database, server, origin;
    let log = "";

    async function send(method: string, path: string, body?) {
      const response = await fetch(origin + path, {
        method,
        body: typeof body === "string" ? body : JSON.stringify(body),
      });
      return { status: response.status, body: response.status === 204 ? undefined : await response.json() };
    }
    const addAuthor = async (name: string) => (await send("POST", "/authors", { name })).body;
    const addBook = async (author, title: string) =>
      (await send("POST", `/authors/${author.id}/books`, { title, price: "5" })).body;

    beforeAll(async () => {
      [project, database] = [await installed(), await target.createDatabase()];
      cpSync(source, project, { recursive: true });
      for (const name of ["pg", "tsx", "@types/node"]) lend(project, name);
      const env = { ...process.env, DATABASE_URL: database.url, PORT: "0" };
      server = spawn(process.execPath, ["--import", "tsx", "server.ts"], { cwd: project, env });
      server.stderr.on("data", (text) => (log += text));
      const [line] = await Promise.race([once(server.stdout, "data"), once(server, "close")]);
      origin = /http:\S+/.exec(String(line))?.[0];
      if (origin === undefined) throw new Error(`The service did not start: ${log}`);
    });

    afterAll(async () => {
      server?.kill("SIGKILL");
      await database?.drop();
    });

    it("compiles strictly, with no cast", async () => {
      await tool(project, "typescript-7/bin/tsc");
      for (const file of readdirSync(source).filter((name) => name.endsWith(".ts"))) {
        const code = readFileSync(join(source, file), "utf8").replace(/\/\/ (?!@ts-).*|\/\*\*.*/g, "");
        expect(code, file).not.toMatch(/\b(as|any)\b|[\w)\]]!|@ts-/);
      }
    });

    it("has migrations that make its schema", async () => {
      const aludel = join(project, "node_modules/.bin/aludel");
      await expect(run(project, aludel, ["check", database.url])).resolves.not.toMatch(/only in|in the code/);
    });

    it("saves and reads related objects", async () => {
      const created = await send("POST", "/authors", { name: "Ann" });
      expect(created).toEqual({ status: 201, body: { id: expect.any(Number), name: "Ann" } });
      const ann = created.body;
      const books = [await addBook(ann, "100% Apples"), await addBook(ann, "Bread")];
      expect(books[0]).toEqual({
        id: expect.any(Number),
        authorId: ann.id,
        title: "100% Apples",
        price: "5.00",
        addedAt: expect.stringMatching(/^\d{4}-.*Z$/),
        version: 1,
      });
      expect((await send("GET", `/authors/${ann.id}`)).body).toEqual({ ...ann, books });
      expect((await send("GET", "/books?title=%25+a")).body).toEqual([{ ...books[0], author: ann }]);
    });

    it("keeps concurrent requests apart, and pages through what they saved", async () => {
      const bob = await addAuthor("Bob");
      const titles = Array.from({ length: 30 }, (_, i) => `Volume ${i}`);
      const replies = await Promise.all(
        titles.flatMap((title) =>
          ["1", "-1"].map((price) => send("POST", `/authors/${bob.id}/books`, { title, price })),
        ),
      );
      expect(replies.map(({ status }) => status)).toEqual(titles.flatMap(() => [201, 422]));
      const first = (await send("GET", "/books?title=volume")).body;
      const second = (await send("GET", `/books?title=volume&after=${first.at(-1).id}`)).body;
      expect([first.length, second.length]).toEqual([20, 10]);
      expect([...first, ...second].map(({ title }) => title).sort()).toEqual(titles.sort());
    });

    it("lets one of two changes to a version through", async () => {
      const cy = await addAuthor("Cy");
      const book = await addBook(cy, "Draft");
      const replies = await Promise.all(
        ["Left", "Right"].map((title) => send("PATCH", `/books/${book.id}`, { title, version: 1 })),
      );
      const [won, lost] = replies.sort((a, b) => a.status - b.status);
      expect([won.status, won.body.version, lost.status]).toEqual([200, 2, 409]);
      expect((await send("GET", `/authors/${cy.id}`)).body.books).toEqual([won.body]);
    });

    it("refuses what breaks a key", async () => {
      const [di, ed] = [await addAuthor("Di"), await addAuthor("Ed")];
      const book = await addBook(di, "Moving");
      const conflict = (constraint: string) => ({ status: 409, body: { error: expect.any(String), constraint } });
      expect(await send("POST", "/authors", { name: "Di" })).toEqual(conflict("authors_name_key"));
      expect(await send("DELETE", `/authors/${di.id}`)).toEqual(conflict("books_author_id_fkey"));
      expect(await send("PATCH", `/books/${book.id}`, { authorId: 0 })).toEqual(conflict("books_author_id_fkey"));
      expect((await send("PATCH", `/books/${book.id}`, { authorId: ed.id })).status).toBe(200);
      expect((await send("DELETE", `/authors/${di.id}`)).status).toBe(204);
      expect((await send("GET", `/authors/${di.id}`)).status).toBe(404);
    });

    it("says what is wrong with a body", async () => {
      const { status, body } = await send("POST", "/authors", { id: 99, name: "x".repeat(81) });
      expect([status, body.issues.map(({ path }) => path)]).toEqual([422, [["name"], ["id"]]]);
    });

    it.each([
      [400, "a body that is not JSON", "POST", "/authors", "{"],
      [422, "no body", "POST", "/authors", undefined],
      [422, "text that PostgreSQL cannot hold", "POST", "/authors", { name: "a\0" }],
      [413, "a large body", "POST", "/authors", { name: "x".repeat(70_000) }],
      [400, "an id that is not a number", "GET", "/authors/ann", undefined],
      [404, "an id beyond the column's range", "GET", "/authors/99999999999", undefined],
      [404, "an unknown route", "GET", "/shelves", undefined],
    ])("answers %i to %s", async (status, _, method, path, body) => {
      expect((await send(method, path, body)).status).toBe(status);
    });

    it("logs a fault of its own, and shows the client no SQL", async () => {
      await using db = createEngine(postgres(database.url));
      await db.execute(sql`ALTER TABLE books RENAME TO hidden`);
      const reply = await send("GET", "/books");
      await db.execute(sql`ALTER TABLE hidden RENAME TO books`);
      expect(reply).toEqual({ status: 500, body: { error: "Internal error" } });
      await expect.poll(() => log, { timeout: 30_000 }).toContain('relation "books" does not exist');
    });

    it("ends by itself when it is told to stop", async () => {
      server.kill("SIGTERM");
      expect(await once(server, "exit")).toEqual([0, null]);
    });
  });
}
