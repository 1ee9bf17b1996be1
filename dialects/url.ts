import type { Dialect } from "../lib/engine/dialect.ts";
import { checkUrl } from "./shared/database-url.ts";
import { describeValue, UsageError } from "../lib/errors.ts";
import { mssql } from "./mssql/entries/mssql.ts";
import { mariadb, mysql } from "./mysql/entries/mysql.ts";
import { postgres } from "./postgres/entries/postgres.ts";
import { sqliteAt } from "./sqlite/entries/url.ts";

const SCHEMES: Record<string, (url: string) => Dialect> = {
  sqlite: sqliteAt,
  file: sqliteAt,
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
