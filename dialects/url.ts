import type { Dialect } from "../lib/engine/dialect.ts";
import { checkUrl } from "./shared/pool-options.ts";
import { describeValue, UsageError } from "../lib/errors.ts";
import { mssql } from "./mssql/entries/mssql.ts";
import { mariadb, mysql } from "./mysql/entries/mysql.ts";
import { postgres } from "./postgres/entries/dialect.ts";
import { sqlite } from "./sqlite/entries/sqlite.ts";

/** `sqlite:app.db`, `sqlite:/var/app.db`, `sqlite:///var/app.db` or `sqlite::memory:`. */
function sqliteFor(url: string): Dialect {
  const path = url.replace(/^sqlite:(\/\/)?/i, "");
  if (path === "") throw new UsageError('An SQLite URL needs a path, as in "sqlite:app.db" or "sqlite::memory:"');
  return sqlite(path);
}

const SCHEMES: Record<string, (url: string) => Dialect> = {
  sqlite: sqliteFor,
  postgres: (url) => postgres(checkUrl(url)),
  postgresql: (url) => postgres(checkUrl(url)),
  mysql: (url) => mysql(checkUrl(url)),
  mariadb: (url) => mariadb(checkUrl(url)),
  mssql: (url) => mssql(checkUrl(url)),
};

/** The dialect that a URL's scheme names. What the database lacks then shows when a statement runs, not when it compiles. */
export function dialectFor(url: string): Dialect {
  if (typeof url !== "string") throw new UsageError(`dialectFor() takes a URL, got ${describeValue(url)}`);
  const scheme = /^([a-z][a-z\d+]*):/i.exec(url)?.[1]?.toLowerCase();
  if (scheme !== undefined && Object.hasOwn(SCHEMES, scheme)) return SCHEMES[scheme]!(url);
  throw new UsageError(
    `A database URL must start with one of ${Object.keys(SCHEMES)
      .map((known) => `${known}:`)
      .join(", ")}`,
  );
}
