import { existsSync, mkdirSync, realpathSync, renameSync, statSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { Command } from "commander";
import { UsageError } from "../lib/errors.ts";
import { HEADER, pull } from "../lib/reflect/pull/pull.ts";
import { schemaFile } from "./config.ts";
import { isSqliteFile, findDatabase, URL_HELP, withDatabase } from "./database.ts";
import { configOption, schemaOption, settingsFor, type CommonOptions } from "./options.ts";
import { counted, note, withProgress } from "./output.ts";
import { readText } from "./text-file.ts";

interface PullOptions extends CommonOptions {
  readonly out?: string;
  readonly orm?: boolean;
  readonly force?: boolean;
}

const DIALECTS: Record<string, [module: string, load: () => Promise<object>]> = {
  SQLite: ["aludel/sqlite", () => import("../dialects/sqlite/entries/sqlite.ts")],
  PostgreSQL: ["aludel/postgres", () => import("../dialects/postgres/entries/postgres.ts")],
  MySQL: ["aludel/mysql", () => import("../dialects/mysql/entries/mysql.ts")],
  MariaDB: ["aludel/mysql", () => import("../dialects/mysql/entries/mysql.ts")],
  "SQL Server": ["aludel/mssql", () => import("../dialects/mssql/entries/mssql.ts")],
};

/** What the generated file, or a file that uses it, may import. */
async function exportsFor(dialectName: string): Promise<Record<string, string[]>> {
  const [module, load] = DIALECTS[dialectName]!;
  return {
    aludel: Object.keys(await import("../index.ts")),
    "aludel/orm": Object.keys(await import("../orm/index.ts")),
    [module]: Object.keys(await load()),
  };
}

function refuseOthersFile(path: string): void {
  if (readText(path).includes(HEADER.split(".")[0]!)) return;
  throw new UsageError(`${path} was not written by pull; name another file with --out, or replace it with --force`);
}

/** A reader sees the old file or the new one, never a part. */
function replaceFile(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  const target = existsSync(path) ? realpathSync(path) : path;
  const draft = `${target}.${process.pid}.tmp`;
  writeFileSync(draft, text);
  renameSync(draft, target);
}

async function run(argument: string | undefined, options: PullOptions): Promise<void> {
  const settings = await settingsFor(options);
  const config = { ...settings, orm: options.orm ?? settings.orm };
  const source = findDatabase(argument, config);
  const out = schemaFile(options.out, config);
  const stats = out === "-" ? undefined : statSync(out, { throwIfNoEntry: false });
  if (stats?.isFile() === false) throw new UsageError(`${out} is not a file; for standard output, use --out -`);
  if (isSqliteFile(out)) throw new UsageError(`${out} is an SQLite database; --out names the TypeScript file to write`);
  if (stats !== undefined && stats.size > 0 && options.force !== true) refuseOthersFile(out);
  const { code, tables, views, warnings } = await withDatabase(source, (db) =>
    withProgress("Reading the database", async () => pull(db, config, await exportsFor(db.dialect.name))),
  );
  for (const warning of warnings) note(`warning: ${warning}`);
  if (tables + views === 0)
    throw new UsageError("Found no table or view; check the URL, --schema, and the config's include and exclude");
  if (out === "-") return void process.stdout.write(code);
  replaceFile(out, code);
  note(`Wrote ${counted(tables, "table")} and ${counted(views, "view")} to ${out}.`);
}

export function pullCommand(): Command {
  return new Command("pull")
    .description("write a database's tables and views as TypeScript")
    .argument("[url]", URL_HELP)
    .option("--out <file>", "the file to write, or - for standard output (default: schema.ts)")
    .option("--orm", "add mapped classes with their relationships")
    .addOption(schemaOption())
    .addOption(configOption())
    .option("--force", "replace a file that pull did not write")
    .addHelpText("after", "\nExample:\n  aludel pull postgres://localhost/shop --out src/schema.ts --orm")
    .action(run);
}
