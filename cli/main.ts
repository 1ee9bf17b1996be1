#!/usr/bin/env node
import { Command } from "commander";
import { migrateCommand } from "./migrate.ts";
import { reportFailure } from "./output.ts";

const program = new Command("aludel").addCommand(migrateCommand());

await program.parseAsync().catch(reportFailure);
