/** Each public module and its source. The build, the tests and the linter all read this. */
export const entryPoints = {
  aludel: "./lib/index.ts",
  "aludel/orm": "./orm/index.ts",
  "aludel/migrate": "./lib/migrate/index.ts",
  "aludel/opentelemetry": "./lib/opentelemetry/index.ts",
  "aludel/mssql": "./dialects/mssql/entries/mssql.ts",
  "aludel/sqlite": "./dialects/sqlite/entries/sqlite.ts",
  "aludel/postgres": "./dialects/postgres/entries/postgres.ts",
  "aludel/mysql": "./dialects/mysql/entries/mysql.ts",
  "aludel/url": "./dialects/url.ts",
};

/** The name of a public module's files in dist/. */
export const outputName = (entryPoint) => entryPoint.split("/")[1] ?? "index";
