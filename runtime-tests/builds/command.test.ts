// The command, on the drivers that only its config can name.
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { lend, run } from "../package/consumer.ts";
import { database, project, runtimes } from "./project.ts";

const SCHEMA =
  'import { integer, table } from "aludel";\nexport const notes = table("notes", { id: integer().primaryKey() });';

it.each([
  ["pglite", "@electric-sql/pglite", "{ PGlite }", 'new PGlite("data")'],
  ["libsql", "@libsql/client", "{ createClient }", 'createClient({ url: "file:app.db" })'],
  ["postgres-js", "postgres", "postgres", "postgres(process.env.DATABASE_URL, { max: 1, onnotice() {} })"],
])("migrates, checks and pulls through aludel/%s", async (entry, name, imported, client) => {
  const folder = project("runtime-tests/builds/apps/script", ["commander", "jiti"]);
  lend(folder, name, runtimes);
  writeFileSync(join(folder, "schema.ts"), SCHEMA);
  writeFileSync(
    join(folder, "aludel.config.mjs"),
    `import ${imported} from "${name}";
     import * as entry from "aludel/${entry}";
     export default { dialect: () => Object.values(entry)[0](${client}) };`,
  );
  const env = { DATABASE_URL: await database("postgres") };
  const aludel = (...args) => run(folder, process.execPath, ["node_modules/aludel/dist/es/cli.js", ...args], env);
  await aludel("migrate", "generate");
  await aludel("migrate", "up");
  await aludel("check");
  await aludel("pull", "--out", "pulled.ts");
  expect(readFileSync(join(folder, "pulled.ts"), "utf8")).toContain('export const notes = table("notes"');
});
