import { closeSync, existsSync, openSync, readSync, statSync } from "node:fs";
import { dialectFor } from "../dialects/url.ts";
import type { Engine } from "../lib/engine/api.ts";
import { createEngine } from "../lib/engine/engine.ts";
import { UsageError } from "../lib/errors.ts";
import type { Config } from "../lib/reflect/config.ts";
import { keepSecret, note } from "./output.ts";
import { pathAndQuery } from "../dialects/sqlite/entries/url.ts";

export const URL_HELP =
  "sqlite:path, postgres://, mysql://, mariadb:// or mssql:// (default: DATABASE_URL, also from .env)";

const SQLITE_HEADER = "SQLite format 3\0";

export function isSqliteFile(path: string): boolean {
  if (!existsSync(path) || !statSync(path).isFile()) return false;
  const start = Buffer.alloc(SQLITE_HEADER.length);
  const file = openSync(path, "r");
  try {
    readSync(file, start);
  } finally {
    closeSync(file);
  }
  return start.toString("latin1") === SQLITE_HEADER;
}

/** Prisma's URLs name a schema in this way. The driver ignores it, so another schema's tables would be taken for its. */
function warnOfSchemaParameter(url: string, { schemas }: Config): void {
  const schema = /^postgres.*[?&]schema=([^&#@]+)(?:&[^@]*)?$/is.exec(url)?.[1];
  if (schema === undefined || schema === "public" || schemas !== undefined) return;
  note(`warning: schema=${schema} in the URL has no effect; use --schema, or "schemas" in the config`);
}

/** A URL, or the config's way to make a dialect. */
export type DatabaseSource = string | NonNullable<Config["dialect"]>;

/** The argument, or else the config's dialect, `DATABASE_URL` or the config's URL. Call `loadConfig` first, which reads `.env`. */
export function findDatabase(argument: string | undefined, config: Config): DatabaseSource {
  if (argument === undefined && config.dialect !== undefined) return config.dialect;
  const url = (argument ?? (process.env.DATABASE_URL || config.url))?.trim();
  if (!url)
    throw new UsageError("No database: give its URL as an argument, or set DATABASE_URL in the environment or in .env");
  keepSecret(url);
  if (isSqliteFile(url)) throw new UsageError(`${url} is an SQLite database; give it as sqlite:${url}`);
  warnOfSchemaParameter(url, config);
  return url;
}

/** Runs `work` on an engine and closes it. An SQLite file that does not exist is an error unless `create` is set. */
export async function withDatabase<T>(
  source: DatabaseSource,
  work: (db: Engine) => Promise<T>,
  { create = false } = {},
): Promise<T> {
  const file = typeof source === "string" && /^(sqlite|file):/i.test(source) ? pathAndQuery(source)[0] : "";
  if (!create && file !== "" && file !== ":memory:" && !existsSync(file)) {
    throw new UsageError(`There is no SQLite database at ${file}`);
  }
  const db = createEngine(typeof source === "string" ? dialectFor(source) : await source());
  try {
    return await work(db);
  } finally {
    await db.close();
  }
}
