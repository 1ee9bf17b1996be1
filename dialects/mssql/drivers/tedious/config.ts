import type Tedious from "tedious";
import { checkUrl, decoded } from "../../../shared/database-url.ts";
import { UsageError } from "../../../../lib/errors.ts";

type Config = Tedious.ConnectionConfiguration;

/** A URL, the settings of a tedious connection, or a pool. Described loosely so that using Aludel does not need its types. */
export type MssqlSource = string | object;

type Parser = (text: string) => unknown;

const flag: Parser = (text) => (text === "true" ? true : text === "false" ? false : undefined);
const milliseconds: Parser = (text) => (/^\d+$/.test(text) ? Number(text) : undefined);

/** The options of tedious that a URL's query may set. */
const URL_OPTIONS = new Map<string, Parser>([
  ["encrypt", (text) => (text === "strict" ? text : flag(text))],
  ["trustServerCertificate", flag],
  ["serverName", String],
  ["instanceName", String],
  ["appName", String],
  ["readOnlyIntent", flag],
  ["multiSubnetFailover", flag],
  ["connectTimeout", milliseconds],
  ["requestTimeout", milliseconds],
]);

/** What the compiled SQL and the codecs rely on. Each is also the default of tedious. */
const REQUIRED = {
  useUTC: true,
  useColumnNames: false,
  enableAnsiNull: true,
  enableAnsiWarnings: true,
  enableConcatNullYieldsNull: true,
  enableImplicitTransactions: false,
  enableNumericRoundabort: false,
};

function fromUrl(text: string): Config {
  const url = new URL(checkUrl(text).replace("@/", "@localhost/"));
  if (url.protocol !== "mssql:")
    throw new UsageError("A SQL Server URL looks like mssql://user:password@host/database");
  const options: Record<string, unknown> = {};
  for (const [name, given] of url.searchParams) {
    const parse = URL_OPTIONS.get(name);
    // The name is not shown: it may be the rest of a password that has a ? in it.
    if (parse === undefined) {
      throw new UsageError(
        `The URL has an unknown option. Those for SQL Server are ${[...URL_OPTIONS.keys()].join(", ")}.`,
      );
    }
    options[name] = parse(given);
    if (options[name] === undefined) throw new UsageError(`The URL's option ${name} cannot be '${given}'`);
  }
  if (url.port !== "") options.port = Number(url.port);
  if (url.pathname.length > 1) options.database = decoded(url.pathname.slice(1));
  return {
    server: decoded(url.hostname).replace(/^\[|\]$/g, "") || "localhost",
    authentication: { type: "default", options: { userName: decoded(url.username), password: decoded(url.password) } },
    options,
  };
}

export function configFor(source: MssqlSource): Config {
  const given = typeof source === "string" ? fromUrl(source) : (source as Config);
  if (typeof given.server !== "string") {
    throw new UsageError("mssql() takes a URL, the settings of a tedious connection with its server, or a pool");
  }
  const collecting = { rowCollectionOnDone: false, rowCollectionOnRequestCompletion: false };
  // By default tedious gives up on a statement after 15 seconds.
  return {
    ...given,
    options: { requestTimeout: 0, lowerCaseGuids: true, ...given.options, ...REQUIRED, ...collecting },
  };
}

/** A connection of the user's pool cannot be set up differently, so one that would give wrong results is refused. */
export function checkBorrowed({ config }: Tedious.Connection): void {
  for (const [name, value] of Object.entries(REQUIRED)) {
    if (config.options[name as keyof typeof REQUIRED] !== !value) continue;
    throw new UsageError(`The connections of a pool that is given to mssql() must have the option ${name}: ${value}`);
  }
}

/** In the order of the numbers that tedious gives them. */
const ISOLATION_LEVELS = ["READ UNCOMMITTED", "READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE", "SNAPSHOT"];

/** The isolation level that the connections have outside a transaction that asks for another. */
export function usualIsolation(source: MssqlSource): string {
  const { options, config } = source as Partial<Config> & { config?: Partial<Config> };
  return ISOLATION_LEVELS[((options ?? config?.options)?.connectionIsolationLevel ?? 0) - 1] ?? "READ COMMITTED";
}
