// Tells the drivers' clients apart. Several look alike enough to run a statement and give a wrong result.
import { describeValue, UsageError } from "../../lib/errors.ts";

interface Client {
  readonly description: string;
  /** The function that takes it, and the entry point that has that. */
  readonly takenBy: readonly [name: string, entry: string];
  /** Together, they are on no client that comes later in the list. */
  readonly members: readonly string[];
}

const CLIENTS = {
  betterSqlite3: {
    description: "a better-sqlite3 Database",
    takenBy: ["sqlite", "sqlite"],
    members: ["prepare", "pragma"],
  },
  nodeSqlite: {
    description: "a database of node:sqlite",
    takenBy: ["nodeSqlite", "node-sqlite"],
    members: ["prepare", "createSession"],
  },
  bunSqlite: {
    description: "a database of bun:sqlite",
    takenBy: ["bunSqlite", "bun-sqlite"],
    members: ["prepare", "query", "serialize"],
  },
  libsql: {
    description: "a libSQL client",
    takenBy: ["libsql", "libsql"],
    members: ["executeMultiple", "transaction"],
  },
  postgresJs: {
    description: "a postgres.js instance",
    takenBy: ["postgresJs", "postgres-js"],
    members: ["unsafe", "typed"],
  },
  d1: { description: "a D1 binding", takenBy: ["d1", "d1"], members: ["prepare", "batch"] },
  pglite: { description: "a PGlite instance", takenBy: ["pglite", "pglite"], members: ["execProtocol", "waitReady"] },
  pg: { description: "a pool of pg", takenBy: ["postgres", "postgres"], members: ["connect", "totalCount"] },
  mysql2: { description: "a pool of mysql2", takenBy: ["mysql", "mysql"], members: ["getConnection"] },
} as const satisfies Record<string, Client>;

type Kind = keyof typeof CLIENTS;

function kindOf(value: unknown): Kind | undefined {
  if (Object(value) !== value) return undefined;
  const has = (member: string): boolean => (value as Record<string, unknown>)[member] !== undefined;
  return (Object.keys(CLIENTS) as Kind[]).find((kind) => CLIENTS[kind].members.every(has));
}

/** Refuses another driver's client, and names the import that would take it. */
export function refuseOtherClients(value: unknown, subject: string, own?: Kind): void {
  const kind = kindOf(value);
  if (kind === undefined || kind === own) return;
  const { description, takenBy } = CLIENTS[kind];
  throw new UsageError(
    `${subject} was given ${description}. For that, use: import { ${takenBy[0]} } from "aludel/${takenBy[1]}"`,
  );
}

/** Refuses all but this driver's client. `others` says what else the function takes. */
export function checkClient(value: unknown, own: Kind, others = ""): void {
  const { description, takenBy } = CLIENTS[own];
  refuseOtherClients(value, `${takenBy[0]}()`, own);
  if (kindOf(value) === own) return;
  const given = value instanceof Promise ? "a promise; await it first" : describeValue(value);
  throw new UsageError(`${takenBy[0]}() takes ${others}${description}, got ${given}`);
}
