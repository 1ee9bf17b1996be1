import { Command } from "commander";
import { UsageError } from "../lib/errors.ts";
import type { Config } from "../lib/reflect/config.ts";
import { diagram } from "../lib/reflect/diagram.ts";
import { infoOf } from "../lib/reflect/draft.ts";
import { reflectTables } from "../lib/reflect/reflect-tables.ts";
import { selectionTest } from "../lib/reflect/selection.ts";
import { byName } from "../lib/reflect/snapshot.ts";
import type { TableInfo } from "../lib/schema/table-info.ts";
import { isSqliteFile, findDatabase, withDatabase, type DatabaseSource } from "./database.ts";
import { loadSchema } from "./load-module.ts";
import { configOption, schemaOption, settingsFor, type CommonOptions } from "./options.ts";
import { warnOfProblems, withProgress } from "./output.ts";

function draw(tables: readonly TableInfo[], typeOf?: Parameters<typeof diagram>[1]): void {
  if (tables.length === 0) throw new UsageError("Found no table or view to draw");
  process.stdout.write(diagram(tables.toSorted(byName), typeOf));
}

async function drawFile(path: string, config: Config): Promise<void> {
  const isSelected = selectionTest(config, "");
  const isInSchemas = ({ schema }: TableInfo): boolean =>
    schema === undefined || (config.schemas?.includes(schema) ?? true);
  draw((await loadSchema(path)).map(infoOf).filter((table) => isSelected(table) && isInSchemas(table)));
}

function drawDatabase(source: DatabaseSource, config: Config): Promise<void> {
  return withDatabase(source, async (db) => {
    const { tables, views, problems } = await withProgress("Reading the database", () => reflectTables(db, config));
    warnOfProblems(problems);
    const ddl = db.dialect.createDdl();
    draw([...tables, ...views].map(infoOf), (column) => ddl.columnType(column));
  });
}

async function run(source: string | undefined, options: CommonOptions): Promise<void> {
  const config = await settingsFor(options);
  // One letter before the colon is a drive.
  const isFile = source !== undefined && !/^\s*[a-z][a-z\d+]+:/i.test(source) && !isSqliteFile(source);
  await (isFile ? drawFile(source, config) : drawDatabase(findDatabase(source, config), config));
}

export function diagramCommand(): Command {
  return new Command("diagram")
    .description("print an entity-relationship diagram in Mermaid's language")
    .argument("[source]", "a database's URL, or a file that exports tables (default: DATABASE_URL, also from .env)")
    .addOption(schemaOption())
    .addOption(configOption())
    .addHelpText("after", "\nExample:\n  aludel diagram src/schema.ts > schema.mmd")
    .action(run);
}
