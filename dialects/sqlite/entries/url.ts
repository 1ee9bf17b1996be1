import { UsageError } from "../../../lib/errors.ts";
import { isMissing } from "../../shared/load-package.ts";
import { decoded } from "../../shared/database-url.ts";
import { SqliteCompiler } from "../compiler.ts";
import { openBetterSqlite3 } from "../drivers/better-sqlite3.ts";
import { findBunSqlite, openBunSqlite } from "../drivers/bun-sqlite.ts";
import {
  embeddedDriver,
  fileSettings,
  type EmbeddedDatabase,
  type FileSettings,
  type SqliteOptions,
} from "../drivers/embedded.ts";
import { findNodeSqlite, openNodeSqlite } from "../drivers/node-sqlite.ts";
import { PortableCompiler } from "../portable-compilers.ts";
import { createSqlite, type Sqlite } from "./dialect.ts";

const MODES = new Map<string, SqliteOptions>([
  ["mode=ro", { readOnly: true }],
  ["mode=rw", { fileMustExist: true }],
  ["mode=rwc", {}],
]);

/** better-sqlite3 if it is installed, and otherwise the runtime's own SQLite. */
async function openWithAny(path: string, settings: FileSettings): Promise<EmbeddedDatabase> {
  try {
    return await openBetterSqlite3(path, settings);
  } catch (error) {
    // An install that ran no scripts has the package but not its binary.
    const { cause, message } = error as Error;
    if (!isMissing(cause) && !message.startsWith("Could not locate the bindings file")) throw error;
    if (findBunSqlite() !== undefined) return openBunSqlite(path, settings);
    if (findNodeSqlite() !== undefined) return openNodeSqlite(path, settings);
    throw error;
  }
}

/** What follows `sqlite:` is a path as it is written. A `file:` URL is percent-encoded, and may name this host. */
function pathIn(location: string): string {
  if (/^sqlite:/i.test(location)) return location.replace(/^sqlite:(\/\/)?/i, "");
  const path = decoded(location.replace(/^file:(\/\/(localhost(?=\/))?)?/i, ""));
  return path.replace(/^\/(?=[a-z]:[/\\])/i, "");
}

export function pathAndQuery(url: string): [path: string, query: string | undefined] {
  const [, location = url, query] = /^(.*?)\?(\w+=.*)$/s.exec(url) ?? [];
  return [pathIn(location), query];
}

/** Such as `sqlite:app.db`, `sqlite:///var/app.db?mode=ro`, `sqlite::memory:` or `file:./app.db`. */
export function sqliteAt(url: string): Sqlite {
  const [path, query] = pathAndQuery(url);
  if (path === "") throw new UsageError('An SQLite URL needs a path, as in "sqlite:app.db" or "sqlite::memory:"');
  const options = query === undefined ? {} : MODES.get(query);
  if (options === undefined)
    throw new UsageError(`The query of an SQLite URL can only be ${[...MODES.keys()].join(", ")}`);
  // On macOS, Bun uses the system's SQLite, which may be years old.
  const Compiler = "Bun" in globalThis && process.platform === "darwin" ? PortableCompiler : SqliteCompiler;
  return createSqlite(embeddedDriver(path, fileSettings(options, "dialectFor()"), openWithAny), Compiler);
}
