import { Command, Option } from "commander";
import { MigrationError } from "../lib/migrate/error.ts";
import { migrationsSaying, type Migrations } from "../lib/migrate/migrations.ts";
import type { DownOptions, UpOptions } from "../lib/migrate/run/choose.ts";
import type { Config } from "../lib/reflect/config.ts";
import { loadConfig, schemaFile } from "./config.ts";
import { findDatabase, URL_HELP, withDatabase } from "./database.ts";
import { loadSchema } from "./load-module.ts";
import { askRename, statedRenames } from "./migrate-renames.ts";
import { onCommandLine } from "./migrate-wording.ts";
import { note, printable, withProgress } from "./output.ts";

interface Shared {
  readonly config?: string | undefined;
  readonly dir?: string | undefined;
}

interface GenerateFlags extends Shared {
  readonly from?: string;
  readonly name?: string;
  readonly rename?: string[];
  readonly drop?: string[];
  readonly allowDataLoss?: boolean;
}

function print(line: string): void {
  process.stdout.write(`${printable(line)}\n`);
}

/** With `create`, an SQLite file that does not exist yet is an empty database. */
async function withMigrations(
  url: string | undefined,
  flags: Shared,
  create: boolean,
  work: (folder: Migrations, config: Config) => Promise<void>,
): Promise<void> {
  const config = await loadConfig(flags.config);
  await withDatabase(
    findDatabase(url, config),
    (db) => work(migrationsSaying(onCommandLine, db, flags.dir ?? config.migrations), config),
    {
      create,
    },
  );
}

async function generate(url: string | undefined, flags: GenerateFlags): Promise<void> {
  const renames = statedRenames(flags.rename ?? [], flags.drop ?? []);
  await withMigrations(url, flags, true, async (folder, config) => {
    const { schemas, include, exclude } = config;
    const { name, allowDataLoss } = flags;
    const written = await folder.generate(await loadSchema(schemaFile(flags.from, config)), {
      ...{ schemas, include, exclude, name, allowDataLoss, renames },
      askRename: process.stdin.isTTY && process.stderr.isTTY ? askRename : undefined,
    });
    if (written === undefined) return note("The database matches the code: there is nothing to migrate.");
    print(written.path);
    for (const warning of written.warnings) note(`warning: ${warning}`);
    note('Review the file, then run "aludel migrate up".');
  });
}

function runner(direction: "up" | "down") {
  return (url: string | undefined, { config, dir, ...flags }: Shared & UpOptions & DownOptions): Promise<void> =>
    withMigrations(url, { config, dir }, direction === "up", async (folder) => {
      const runs = await withProgress("Migrating", () => folder[direction]({ ...flags, onProgress: note }));
      if (runs.length === 0) note(direction === "up" ? "The database is up to date." : "There is nothing to revert.");
      // A script is printed to the letter, since it may be piped into the database's own client.
      else if (flags.dryRun === true)
        process.stdout.write(runs.map(({ name, sql }) => `-- ${name}\n${sql}\n`).join("\n"));
      else
        note(`${direction === "up" ? "Applied" : "Reverted"} ${runs.length} migration${runs.length === 1 ? "" : "s"}.`);
    });
}

function status(url: string | undefined, flags: Shared): Promise<void> {
  return withMigrations(url, flags, false, async (folder) => {
    const all = await folder.status();
    if (all.length === 0) note("There are no migrations.");
    const width = Math.max(...all.map(({ name }) => name.length));
    for (const { state, name, appliedAt } of all) {
      const time = appliedAt?.toISOString().replace(/T(.{8}).*/, " $1 UTC") ?? "";
      print(`${state.padEnd(11)}  ${name.padEnd(width)}  ${time}`.trimEnd());
    }
    for (const { problem } of all) {
      if (problem === undefined) continue;
      note(`\n${problem}`);
      process.exitCode = 1;
    }
  });
}

function baseline(url: string | undefined, flags: Shared & { to?: string }): Promise<void> {
  return withMigrations(url, flags, false, async (folder, { schemas, include, exclude }) => {
    const names = await folder.baseline({ schemas, include, exclude, to: flags.to, onProgress: note });
    for (const name of names) note(`Recorded ${name} as applied.`);
  });
}

function repair(name: string, url: string | undefined, flags: Shared & { as: "applied" | "pending" }): Promise<void> {
  return withMigrations(url, flags, false, async (folder) => {
    await folder.repair(name, flags.as, { onProgress: note });
    note(`Recorded ${name} as ${flags.as}.`);
  });
}

function seconds(text: string): number {
  if (/^\d+(\.\d+)?$/.test(text)) return Number(text) * 1000;
  throw new MigrationError(`--lock-timeout takes a number of seconds, not '${text}'`);
}

export function migrateCommand(): Command {
  const migrate = new Command("migrate").description("write, apply and revert migrations");
  const command = (usage: string, description: string): Command =>
    migrate
      .command(usage)
      .description(description)
      .argument("[url]", URL_HELP)
      .option("--dir <folder>", "the folder of the migrations (default: migrations)")
      .option("--config <file>", "the config file (default: aludel.config.ts)");
  const running = (direction: "up" | "down", description: string): Command =>
    command(direction, description)
      .option("--to <migration>", "the migration that is to be the last one applied")
      .option("--dry-run", "print the SQL and change nothing")
      .addOption(
        new Option("--interrupted <action>", "for a statement that a killed runner may have finished").choices([
          "retry",
          "skip",
        ]),
      )
      .option("--lock-timeout <seconds>", "how long to wait for another runner (default: 600)", seconds)
      .action(runner(direction));
  const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];

  command("generate", "write the migration that makes the database match the code")
    .option("--from <file>", "the module that exports the tables and views (default: schema.ts)")
    .option("--name <words>", "what the migration does, for its file's name")
    .option("--rename <old=new>", "a renamed table or table.column; can be repeated", collect)
    .option("--drop <name>", "a table or table.column to drop with its data; can be repeated", collect)
    .option("--allow-data-loss", "write steps that can lose data")
    .action(generate);
  running("up", "apply the pending migrations").option(
    "--allow-late",
    "apply migrations that were merged after later ones ran",
  );
  running("down", "revert the migration that was applied last")
    .option("--all", "revert every migration")
    .option("--allow-data-loss", "run steps that can lose data");
  command("status", "list the migrations; exits with 1 if one needs attention").action(status);
  command("baseline", "adopt an existing database: record the first migration as applied, writing it if there is none")
    .option("--to <migration>", "record the migrations up to this one")
    .action(baseline);
  command("repair <migration>", "correct the history, running nothing")
    .addOption(new Option("--as <state>", "what to record").choices(["applied", "pending"]).makeOptionMandatory())
    .action(repair);
  return migrate;
}
