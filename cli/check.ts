import { Command } from "commander";
import { UsageError } from "../lib/errors.ts";
import { compareSnapshot, schemasOf } from "../lib/reflect/compare.ts";
import { explainDifference } from "../lib/reflect/explain.ts";
import { checkSchemasExist, readSnapshot } from "../lib/reflect/read.ts";
import { selectionTest } from "../lib/reflect/selection.ts";
import { displayName } from "../lib/reflect/snapshot.ts";
import { schemaFile } from "./config.ts";
import { findDatabase, URL_HELP, withDatabase } from "./database.ts";
import { loadSchema } from "./load-module.ts";
import { configOption, schemaOption, settingsFor, type CommonOptions } from "./options.ts";
import { counted, note, printable, warnOfProblems, withProgress } from "./output.ts";

async function run(argument: string | undefined, options: CommonOptions & { readonly from?: string }): Promise<void> {
  if (argument !== undefined && /^[^:]*\.[cm]?[jt]s$/.test(argument))
    throw new UsageError(`The argument is the database's URL; give the file as --from ${argument}`);
  const config = await settingsFor(options);
  const source = findDatabase(argument, config);
  const file = schemaFile(options.from, config);
  const objects = await withProgress(`Loading ${file}`, () => loadSchema(file));
  const differences = await withDatabase(source, (db) =>
    withProgress("Comparing", async () => {
      const snapshot = await readSnapshot(db, schemasOf(objects, config));
      checkSchemasExist(snapshot, options.schema);
      const isSelected = selectionTest(config, snapshot.defaultSchema);
      warnOfProblems(snapshot.problems.filter(isSelected));
      const hidden = snapshot.views.filter((view) => view.query === undefined && isSelected(view));
      if (hidden.length > 0)
        note(
          `warning: This user may not see the queries of ${hidden.map(displayName).join(", ")}, so only their columns are compared`,
        );
      return compareSnapshot(db, snapshot, objects, config);
    }),
  );
  for (const difference of differences) console.log(printable(explainDifference(difference).replace(/\s*\n\s*/g, " ")));
  note(
    differences.length === 0
      ? `The database matches ${file}.`
      : `${counted(differences.length, "difference")} between the database and ${file}.`,
  );
  if (differences.length > 0) process.exitCode = 1;
}

export function checkCommand(): Command {
  return new Command("check")
    .description("list the differences between the code and a database")
    .argument("[url]", URL_HELP)
    .option("--from <file>", "the file that exports the tables and views (default: schema.ts)")
    .addOption(schemaOption())
    .addOption(configOption())
    .addHelpText("after", "\nIt only reads. The exit status is 0 if they match, 1 if they differ and 2 on an error.")
    .action(run);
}
