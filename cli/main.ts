#!/usr/bin/env node
import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { checkCommand } from "./check.ts";
import { diagramCommand } from "./diagram.ts";
import { migrateCommand } from "./migrate.ts";
import { keepSecret, reportFailure, withoutPasswords } from "./output.ts";
import { pullCommand } from "./pull.ts";

/** Commander would repeat a mistyped argument, password and all, and exit with the status that means "they differ". */
function takeOverErrors(command: Command): void {
  command.exitOverride().configureOutput({ writeErr: (text) => process.stderr.write(withoutPasswords(text)) });
  command.showHelpAfterError("(add --help for the usage)").commands.forEach(takeOverErrors);
}

const { version } = createRequire(import.meta.url)("aludel/package.json") as { version: string };

const program = new Command("aludel")
  .description("Keeps a database and its TypeScript definitions in step.")
  .version(version)
  .addCommand(pullCommand())
  .addCommand(checkCommand())
  .addCommand(diagramCommand())
  .addCommand(migrateCommand());
takeOverErrors(program);

process.argv.forEach(keepSecret);

// A reader such as `head` may close the pipe early.
process.stdout.on("error", (error: NodeJS.ErrnoException) =>
  error.code === "EPIPE" ? undefined : reportFailure(error),
);

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode === 0 ? 0 : 2;
  else reportFailure(error);
}

// A client that the config file has opened would keep the process alive.
process.stdout.write("", () => setTimeout(() => process.exit(), 200).unref());
