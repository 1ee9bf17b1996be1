import type { Selection } from "./selection.ts";
import type { Dialect } from "../engine/dialect.ts";

/** The default export of `aludel.config.ts`. Paths are relative to that file. */
export interface Config extends Selection {
  /** The database, where neither an argument nor `DATABASE_URL` names one. */
  readonly url?: string | undefined;
  /** Makes the dialect of a database that a URL cannot reach, such as `() => pglite(new PGlite("data"))`. Only an argument wins over it. */
  readonly dialect?: (() => Dialect | Promise<Dialect>) | undefined;
  /** The file that `pull` writes and the other commands read. */
  readonly schemaFile?: string | undefined;
  /** The folder of the migrations. */
  readonly migrations?: string | undefined;
  /** Whether `pull` writes mapped classes too. */
  readonly orm?: boolean | undefined;
  /** The code that `pull` writes for the columns of an SQL type: `{ citext: "text()" }`. */
  readonly types?: Readonly<Record<string, string>> | undefined;
  /** The same for single columns, by a pattern of `table.column`: `{ "users.settings": "json<Settings>()" }`. */
  readonly columns?: Readonly<Record<string, string>> | undefined;
  /** Import statements for what that code needs besides Aludel's own exports. */
  readonly imports?: readonly string[] | undefined;
}
