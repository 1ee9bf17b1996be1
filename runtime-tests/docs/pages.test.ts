// Compiles and runs the `ts` code blocks of README.md and docs/**/*.md. One page: `vitest run pages -t docs/queries.md`.
//
// The blocks of a page are one strict module, in order, so they share a scope: import and declare each name once.
// A page runs in an empty working directory.
//
// Words after the language of a fence:
//   ```ts postgres         Runs only where there is such a server, with the URL of an empty database in
//   ```ts mariadb          process.env.POSTGRES_URL or process.env.MARIADB_URL.
//   ```ts compile-only     Is type-checked and not run.
//   ```ts file=blog.ts     Is a module of its own, which every page in the same folder can import as "./blog.ts".
//                          It is evaluated once for all of them.
//   ```text output         (or any other language) Is what the `ts` block before it prints with console.log. White
//                          space is ignored, so long SQL can be wrapped, and "…" stands for any text.
// A line `<!-- blocks: postgres -->` (or mariadb, compile-only) gives that word to every block of its page.
//
// Comments after an expression statement, on its last line or the next. They go on over the `//` lines that follow.
//   // => [{ id: 1 }]               The value equals this JavaScript expression.
//   // throws UsageError: Text      It throws an error of this name whose message holds the text, if one is given.
// And before a line:
//   // @ts-expect-error Text        The line has a compile error whose message holds the text.
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { format } from "node:util";
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from "vitest";
import { targets } from "../support/targets.ts";
import { createChecks, withChecks } from "./checks.ts";
import { moduleOf, parsePage, SERVERS } from "./page.ts";
import { typeErrors } from "./type-errors.ts";

const root = fileURLToPath(new URL("../..", import.meta.url));
const manual = readdirSync(join(root, "docs"), { recursive: true, encoding: "utf8" });
const pages = ["README.md", ...manual.filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`)]
  .map((path) => parsePage(path, readFileSync(join(root, path), "utf8")))
  .filter(({ blocks }) => blocks.length > 0);

// Inside the repository, so that the examples find its packages.
mkdirSync(join(root, ".scratch"), { recursive: true });
const folder = mkdtempSync(join(root, ".scratch", "docs-"));
afterAll(() => rmSync(folder, { recursive: true }));

function write(path: string, source: string) {
  const file = join(folder, path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, source, { flag: "wx" });
  return file;
}

/** Writes the modules of a page as its reader sees them. */
function writeModules({ path, blocks }) {
  const inline = blocks.filter(({ file }) => !file);
  const files = blocks.filter(({ file }) => file);
  return [
    write(`${path}.ts`, moduleOf(inline)),
    ...files.map((block) => write(join(dirname(path), block.file), moduleOf([block]))),
  ];
}

const targetNamed = (name: string) => targets.find((target) => target.name === name)!;

async function run(page, blocks) {
  for (const name of SERVERS.filter((server) => blocks.some(({ words }) => words.includes(server)))) {
    const database = await targetNamed(name).createDatabase();
    onTestFinished(() => database.drop());
    vi.stubEnv(`${name.toUpperCase()}_URL`, database.url);
  }
  const printed: string[] = [];
  const log = vi.spyOn(console, "log").mockImplementation((...values) => void printed.push(format(...values)));
  vi.stubGlobal("pageChecks", createChecks(page.path, printed));
  process.chdir(mkdtempSync(join(folder, "cwd-")));
  try {
    const source = moduleOf(blocks, ({ output, end }) => `pageChecks.printed(${end}, ${JSON.stringify(output)});`);
    await import(write(`${page.path}.run.ts`, withChecks(source)));
  } finally {
    process.chdir(root);
    log.mockRestore();
    vi.unstubAllEnvs();
  }
}

let modules, errorsIn;
beforeAll(() => {
  modules = new Map(pages.map((page) => [page, writeModules(page)]));
  errorsIn = typeErrors(root, [...modules.values()].flat());
});

describe.each(pages.map((page) => [page.path, page] as const))("%s", (_, page) => {
  it("compiles", () => {
    expect(modules.get(page).flatMap(errorsIn).join("\n")).toBe("");
  });

  const runnable = page.blocks.filter(({ file, words }) => !file && !words.includes("compile-only"));
  const blocks = runnable.filter(({ words }) =>
    SERVERS.every((server) => !words.includes(server) || targetNamed(server).isAvailable),
  );
  if (blocks.length > 0) it("runs", () => run(page, blocks));
  if (blocks.length < runnable.length) it.skip("runs the blocks that need a server");
});
