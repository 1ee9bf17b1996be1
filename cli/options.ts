import { InvalidArgumentError, Option } from "commander";
import type { Config } from "../lib/reflect/config.ts";
import { loadConfig } from "./config.ts";

export interface CommonOptions {
  readonly config?: string;
  readonly schema?: string[];
}

function splitList(text: string, earlier: string[] = []): string[] {
  const names = text
    .split(",")
    .map((name) => name.trim())
    .filter((name) => name !== "");
  if (names.length === 0) throw new InvalidArgumentError("It names no schema.");
  return [...earlier, ...names];
}

export function configOption(): Option {
  return new Option("--config <file>", "the config file (default: aludel.config.ts, if there is one)");
}

export function schemaOption(): Option {
  return new Option("--schema <a,b>", "the schemas to read (default: the connection's own)").argParser(splitList);
}

/** The config, with the flags in place of its own settings. */
export async function settingsFor({ config: path, schema }: CommonOptions): Promise<Config> {
  const config = await loadConfig(path);
  return { ...config, schemas: schema ?? config.schemas };
}
