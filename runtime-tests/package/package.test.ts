import {
  copyFileSync,
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { entryPoints } from "../../scripts/entry-points.js";
import { install, lend, node, offerSqliteBinary, root, run, snapshot, tool } from "./consumer.ts";
import { describeService } from "./service.ts";

const INSTALL_TIMEOUT = 600_000;
const names = Object.keys(entryPoints);
const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));

let home, repository, tarball;

beforeAll(async () => {
  home = realpathSync(mkdtempSync(join(tmpdir(), "aludel-package-")));
  repository = join(home, "repository");
  await snapshot(repository);
  symlinkSync(join(root, "node_modules"), join(repository, "node_modules"), "junction");
  await run(repository, "npm", ["pack", "--pack-destination", home]);
  tarball = join(home, `aludel-${manifest.version}.tgz`);
}, INSTALL_TIMEOUT);

afterAll(() => rmSync(home, { recursive: true, force: true }));

/** Compiles files of a project as a strict user would, with the package's own declarations checked too. */
function compile(project: string, compiler: string, files: string[], options = {}) {
  const compilerOptions = {
    strict: true,
    target: "es2022",
    module: "nodenext",
    skipLibCheck: false,
    types: [],
    ...options,
  };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify({ compilerOptions, files }));
  return tool(project, `${compiler}/bin/tsc`);
}

describe.each([
  { source: "the tarball", folder: "from-tarball", installIn: (project) => install(project, tarball) },
  {
    source: "a git URL",
    folder: "from-git",
    installIn: async (project) =>
      install(project, `git+${pathToFileURL(repository)}`, await offerSqliteBinary(join(home, "binaries"))),
  },
])("installed from $source", ({ folder, installIn }) => {
  let project;

  beforeAll(async () => {
    project = join(home, folder);
    await installIn(project);
    lend(project, "better-sqlite3");
    for (const file of ["start.mts", "start.cts"]) copyFileSync(join(root, "examples/start.ts"), join(project, file));
    await compile(project, "typescript-7", ["start.mts", "start.cts"]);
  }, INSTALL_TIMEOUT);

  it.each([
    ["an ES module", "start.mjs", 'from "aludel"'],
    ["CommonJS", "start.cjs", 'require("aludel")'],
  ])("runs the example as %s", async (_, file, loading) => {
    expect(readFileSync(join(project, file), "utf8")).toContain(loading);
    // Node could otherwise require() the ES modules, and hide a broken CommonJS build.
    const output = await node(project, "--no-experimental-require-module", file);
    expect(output).toContain('FROM "users" LEFT JOIN "posts" ON "posts"."user_id" = "users"."id"');
    expect(output).toContain("{ name: 'Ann', posts: [ { title: 'Hello', price: '2.50' } ] }");
  });

  it("has the aludel command", async () => {
    expect(await run(project, join(project, "node_modules/.bin/aludel"), ["--help"])).toContain("Usage: aludel");
  });
});

describeService(async () => {
  const project = join(home, "service");
  await install(project, tarball);
  return project;
});

describe("the tarball", () => {
  it("passes publint", async () => {
    expect(await tool(home, ".bin/publint", "run", tarball, "--strict")).toContain("All good");
  });

  it("passes are-the-types-wrong", async () => {
    expect(await tool(home, ".bin/attw", tarball, "--no-definitely-typed")).toContain("No problems found");
  });
});

describe("in a project with no driver", () => {
  let project;

  beforeAll(async () => {
    project = join(home, "bare");
    await install(project, tarball);
  }, INSTALL_TIMEOUT);

  it("brings no driver, and only the build, the README and the licence", () => {
    expect(
      Object.keys(manifest.peerDependencies).filter((name) => existsSync(join(project, "node_modules", name))),
    ).toEqual([]);
    expect(readdirSync(join(project, "node_modules/aludel")).sort()).toEqual([
      "LICENSE",
      "README.md",
      "dist",
      "package.json",
    ]);
  });

  it("loads every entry point, with the same exports in both formats", async () => {
    // Drivers are loaded at first use, but aludel/opentelemetry imports its peer.
    lend(project, "@opentelemetry/api");
    onTestFinished(() => rmSync(join(project, "node_modules/@opentelemetry/api")));
    const script = `
      const exportsOf = (module) => Object.keys(module).sort();
      Promise.all(${JSON.stringify(names)}.map(async (name) => [exportsOf(await import(name)), exportsOf(require(name))]))
        .then((pairs) => console.log(JSON.stringify(pairs)));`;
    const pairs = JSON.parse(await node(project, "--eval", script));
    for (const [imported, required] of pairs) expect(required).toEqual(imported);
    expect(pairs[0][0]).toContain("select");
  });

  it("runs a statement that was built by one format on the other's dialect", async () => {
    const script = `
      const { integer, select, table } = require("aludel");
      const query = select(table("t", { id: integer() }));
      Promise.all([import("aludel"), import("aludel/sqlite")])
        .then(([{ compile }, { sqlite }]) => console.log(compile(query, sqlite()).sql));`;
    expect(await node(project, "--eval", script)).toBe('SELECT "t"."id" FROM "t"\n');
  });

  it("imports nothing but its own files for `aludel`", async () => {
    const hooks = `
      import { writeSync } from "node:fs";
      export const resolve = (specifier, context, next) => (writeSync(1, specifier + "\\n"), next(specifier, context));`;
    writeFileSync(join(project, "hooks.mjs"), hooks);
    writeFileSync(
      join(project, "load.mjs"),
      'import { register } from "node:module"; register("./hooks.mjs", import.meta.url); await import("aludel");',
    );
    const spy = `
      const { prototype } = require("node:module");
      const original = prototype.require;
      prototype.require = function (specifier) { console.log(specifier); return original.call(this, specifier); };
      require("aludel");`;
    writeFileSync(join(project, "load.cjs"), spy);
    for (const file of ["load.mjs", "load.cjs"]) {
      const specifiers = (await node(project, file)).trim().split("\n");
      expect(specifiers.length).toBeGreaterThan(1);
      expect(specifiers.filter((specifier) => !specifier.startsWith("."))).toEqual(["aludel"]);
    }
  });

  it.each(["commonjs", "module"])("says which driver to install (%s)", async (type) => {
    const load = type === "module" ? "await import" : "require";
    const script = `
      const { createEngine, sql } = ${load}("aludel");
      const { sqlite } = ${load}("aludel/sqlite");
      createEngine(sqlite()).all(sql\`SELECT 1\`).catch((error) => console.log(error.message));`;
    expect(await node(project, `--input-type=${type}`, "--eval", script)).toContain("npm install better-sqlite3");
  });

  it.each(["typescript", "typescript-7"])(
    "lets a library emit declarations with %s, without any @types",
    async (compiler) => {
      copyFileSync(join(import.meta.dirname, "library.ts"), join(project, "library.cts"));
      // What a CommonJS library exports must be usable from an ES module.
      const user = `
      ${names.map((name, i) => `export * as entry${i} from "${name}";`).join("\n")}
      import { select } from "aludel";
      import { db, users } from "./library.cjs";
      export const rows: { id: number }[] = await db.all(select(users));`;
      writeFileSync(join(project, "user.mts"), user);
      // A generic repository, and copies of objects. Its declarations are then checked by themselves.
      const generic = (name: string) =>
        readFileSync(join(root, "type-tests/orm", name), "utf8").replace("shop.ts", "shop.mjs");
      for (const name of ["shop", "repository"]) writeFileSync(join(project, `${name}.mts`), generic(`${name}.ts`));
      await compile(project, compiler, ["library.cts", "user.mts", "repository.mts"], {
        declaration: true,
        outDir: compiler,
      });
      await compile(project, compiler, [join(compiler, "repository.d.mts")], { noEmit: true });
      const declarations = readFileSync(join(project, compiler, "library.d.cts"), "utf8");
      expect(declarations).toContain('export declare const users: a.Table<"users"');
      expect(declarations).not.toMatch(/node_modules|\bany\b/);
    },
  );
});
