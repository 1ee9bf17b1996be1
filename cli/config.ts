import { existsSync, statSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import { parseEnv } from "node:util";
import { describeValue, UsageError } from "../lib/errors.ts";
import type { Config } from "../lib/reflect/config.ts";
import { loadModule } from "./load-module.ts";
import { readText } from "./text-file.ts";

const FILES = ["ts", "mts", "js", "mjs", "json"].map((extension) => `aludel.config.${extension}`);

const isText = (value: unknown): boolean => typeof value === "string";
const isObject = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);

type Rule = readonly [expected: string, test: (value: unknown) => boolean];
const TEXT: Rule = ["a string", isText];
const LIST: Rule = ["an array of strings", (value) => Array.isArray(value) && value.every(isText)];
const CODE: Rule = [
  "an object whose values are strings of code",
  (value) => isObject(value) && Object.values(value).every(isText),
];

const RULES: Record<keyof Config, Rule> = {
  url: TEXT,
  dialect: ["a function that gives a dialect", (value) => typeof value === "function"],
  schemaFile: TEXT,
  migrations: TEXT,
  schemas: LIST,
  include: LIST,
  exclude: LIST,
  orm: ["true or false", (value) => typeof value === "boolean"],
  types: CODE,
  columns: CODE,
  imports: LIST,
};

function checkConfig(config: unknown, path: string): Config {
  if (!isObject(config))
    throw new UsageError(`The default export of ${path} must be an object, got ${describeValue(config)}`);
  for (const [key, value] of Object.entries(config)) {
    if (!Object.hasOwn(RULES, key)) {
      throw new UsageError(
        `${path} has the unknown setting "${key}"; the settings are ${Object.keys(RULES).join(", ")}`,
      );
    }
    const [expected, test] = RULES[key as keyof Config];
    if (value !== undefined && !test(value)) throw new UsageError(`"${key}" in ${path} must be ${expected}`);
  }
  return config;
}

/** Variables that are set already win, as with every loader of such files. */
function loadEnv(): void {
  // A Python environment is often a folder of this name.
  if (statSync(".env", { throwIfNoEntry: false })?.isDirectory() !== false) return;
  for (const [key, value] of Object.entries(parseEnv(readText(".env")))) {
    // Node 20 joins a line that has no "=", even one of spaces, to the next name.
    process.env[
      key
        .split("\n")
        .at(-1)!
        .trim()
        .replace(/^export\s+/, "")
    ] ??= value;
  }
}

/** Reads `.env` and then the named config file or the working directory's, if it has one. Its paths come back usable. */
export async function loadConfig(path = FILES.find((file) => existsSync(file))): Promise<Config> {
  loadEnv();
  if (path === undefined) return {};
  const exports = await loadModule(path);
  const config = checkConfig("default" in exports ? exports.default : exports, path);
  const beside = (file: string | undefined): string | undefined =>
    file === undefined || isAbsolute(file) ? file : join(dirname(path), file);
  return { ...config, schemaFile: beside(config.schemaFile), migrations: beside(config.migrations) };
}

/** The file of the table definitions. */
export function schemaFile(given: string | undefined, config: Config): string {
  return given ?? config.schemaFile ?? "schema.ts";
}
