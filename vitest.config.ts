import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";
import { entryPoints } from "./scripts/entry-points.js";

// Tests import the public entry points, which here resolve to the source.
const alias = Object.entries(entryPoints).map(([name, source]) => ({
  find: new RegExp(`^${name}$`),
  replacement: fileURLToPath(new URL(source, import.meta.url)),
}));

// Row decoders and copiers are generated code, except where the runtime forbids that. This mode runs the other path.
const noCodegen = {
  execArgv: ["--disallow-code-generation-from-strings"],
  include: [
    "runtime-tests/{compliance,orm,orm/laws}/*.test.ts",
    "runtime-tests/*/{values,drivers,postgres-types}.test.ts",
  ],
  // mysql() has the same driver as mariadb(), and the SQL is the same as in the usual run.
  env: { ALUDEL_TARGETS: process.env.ALUDEL_TARGETS ?? "sqlite,postgres,mariadb", ALUDEL_T_SQL_LOG: "" },
};

// These start, break and stop servers of their own, and take minutes.
const production = {
  include: ["runtime-tests/production/*.test.ts"],
  exclude: [],
  globalSetup: [],
  hookTimeout: 300_000,
  execArgv: ["--expose-gc"],
};

// The suites on other drivers and runtimes: see runtime-tests/drivers/main.ts.
const drivers = {
  include: [
    "runtime-tests/{compliance,orm,orm/laws,drivers}/*.test.ts",
    "runtime-tests/{reflect/{inspect,compare},migrate/{runner,generate,child-rows,values}}.test.ts",
    "runtime-tests/{properties/values,dialects/{corners,long-lists,notifications,postgres-types,search,sqlite-storage}}.test.ts",
  ],
  env: { ALUDEL_T_SQL_LOG: "" },
  // Loading the source again for each file would take as long as the tests.
  isolate: false,
};

// Applications that are built on the package, and then run.
const builds = { include: ["runtime-tests/builds/*.test.ts"], exclude: [], env: { ALUDEL_T_SQL_LOG: "" } };

// For the other drivers, pg and mysql2 are the oldest that are supported, and better-sqlite3 is built for those runtimes.
const otherVersions = Object.entries({
  pg: "pg-oldest",
  mysql2: "mysql2-oldest",
  "better-sqlite3": "better-sqlite3",
}).map(([name, folder]) => ({
  find: new RegExp(`^${name}(?=$|/)`),
  replacement: fileURLToPath(new URL(`runtime-tests/runtimes/node_modules/${folder}`, import.meta.url)),
}));

// And the ORM is the build's, with a copy of the rest of the package beneath it that is not the one that the tests import.
const secondCopy = { find: /^aludel\/orm$/, replacement: fileURLToPath(new URL("dist/es/orm.js", import.meta.url)) };

export default defineConfig(({ mode }) => ({
  resolve: { alias: mode === "drivers" ? [secondCopy, ...alias, ...otherVersions] : alias },
  test: {
    include: ["runtime-tests/**/*.test.ts", "type-tests/**/*.test.ts"],
    exclude: ["runtime-tests/{production,builds}/**", "**/node_modules/**"],
    globalSetup: ["runtime-tests/support/global-setup.ts"],
    // By default two cores get one worker, which spends much of its time waiting for a server.
    maxWorkers: Math.min(availableParallelism() + 1, 8),
    chaiConfig: { truncateThreshold: 400 },
    testTimeout: 120_000,
    hookTimeout: 120_000,
    // The teardown parses the T-SQL that the tests logged.
    teardownTimeout: 300_000,
    ...(mode === "drivers" && drivers),
    ...(mode === "builds" && builds),
    ...(mode === "no-codegen" && noCodegen),
    ...(mode === "production-faults" && production),
  },
}));
