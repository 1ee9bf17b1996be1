/** Each public module and its source. The build, the tests and the linter all read this. */
export const entryPoints = {
  aludel: "./index.ts",
  "aludel/orm": "./orm/index.ts",
  "aludel/migrate": "./lib/migrate/index.ts",
  "aludel/opentelemetry": "./lib/opentelemetry/index.ts",
  "aludel/mssql": "./dialects/mssql/entries/mssql.ts",
  "aludel/sqlite": "./dialects/sqlite/entries/sqlite.ts",
  "aludel/postgres": "./dialects/postgres/entries/postgres.ts",
  "aludel/mysql": "./dialects/mysql/entries/mysql.ts",
  "aludel/url": "./dialects/url.ts",
  "aludel/driver": "./dialects/driver.ts",
  "aludel/node-sqlite": "./dialects/sqlite/entries/node-sqlite.ts",
  "aludel/bun-sqlite": "./dialects/sqlite/entries/bun-sqlite.ts",
  "aludel/libsql": "./dialects/sqlite/entries/libsql.ts",
  "aludel/d1": "./dialects/sqlite/entries/d1.ts",
  "aludel/pglite": "./dialects/postgres/entries/pglite.ts",
  "aludel/postgres-js": "./dialects/postgres/entries/postgres-js.ts",
};

/** The name of a public module's files in dist/. */
export const outputName = (entryPoint) => entryPoint.split("/")[1] ?? "index";
