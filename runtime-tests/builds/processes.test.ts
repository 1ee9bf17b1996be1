// What else a process may have loaded beside the package.
import { symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { lend, node } from "../package/consumer.ts";
import { database, project, runtimes } from "./project.ts";

const SCRIPT = "runtime-tests/builds/apps/script";

it("gives the same results under OpenTelemetry's instrumentation of pg with SQL comments", async () => {
  const folder = project(SCRIPT, ["pg"]);
  lend(folder, "@opentelemetry", runtimes);
  expect(JSON.parse(await node(folder, "commented.cjs", await database("postgres")))).toEqual({
    rowCount: 2,
    row: { commented: true, doc: '{"n": 1}', n: 7 },
    streamed: [1, 2],
  });
});

it("mixes the tables, classes, sessions and errors of the ES modules and of CommonJS", async () => {
  const folder = project(SCRIPT);
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  expect(await node(folder, "copies.js")).toBe("true true Anna DatabaseError,UniqueViolationError\n".repeat(2));
});

it.each([
  ["pg", "postgres", "needs pg 8.11 or later"],
  ["mysql2", "mariadb", "need mysql2 3.25 or later"],
])("says that a %s from before the floor is too old", async (driver, name, message) => {
  const folder = project(SCRIPT);
  symlinkSync(join(runtimes, "node_modules", `${driver}-too-old`), join(folder, "node_modules", driver));
  expect(await node(folder, "main.cjs", await database(name))).toContain(message);
});
