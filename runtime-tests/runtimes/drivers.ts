// The drivers that this folder installs, or that come with its runtimes. Each stands in for the usual one of its database.
import { once } from "node:events";
import { connect } from "node:net";
import { bunSqlite } from "aludel/bun-sqlite";
import { d1 } from "aludel/d1";
import { libsql } from "aludel/libsql";
import { nodeSqlite } from "aludel/node-sqlite";
import { pglite } from "aludel/pglite";
import { postgres } from "aludel/postgres";
import { postgresJs } from "aludel/postgres-js";
import { emptyD1 } from "./d1-bridge.ts";

const pathOf = (url: string) => url.slice("sqlite:".length);

/** A target whose client is made with its database, by `open`, which gives what makes dialects and what closes it all. */
function withClient(base, open) {
  const opened = new Map();
  return {
    takesClient: true,
    async createDatabase() {
      const database = await base.createDatabase();
      const { dialect, close } = await open(database.url);
      opened.set(database.url, dialect);
      return { url: database.url, drop: () => Promise.resolve(close()).then(database.drop) };
    },
    dialect: (url: string, options?) => opened.get(url)(options),
  };
}

/** Each dialect gets a client of its own, as it would a pool. */
function clients(create, end, dialect) {
  const made = [];
  return {
    dialect: (options) => dialect(made[made.push(create(options)) - 1], options),
    close: () => Promise.all(made.map(end)),
  };
}

/** Neon's clients speak PostgreSQL's protocol inside a WebSocket. */
async function startRelay(url: string) {
  const { WebSocketServer } = await import("ws");
  const { hostname, port } = new URL(url);
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 }).on("connection", (client) => {
    const socket = connect({ host: hostname, port: Number(port), noDelay: true });
    client.on("message", (data) => socket.write(data)).on("close", () => socket.end());
    socket
      .on("data", (data) => client.send(data))
      .on("close", () => client.close())
      .on("error", () => undefined);
  });
  await once(server, "listening");
  return server;
}

async function startPglite() {
  const [{ PGlite }, { hstore }, { citext }] = await Promise.all([
    import("@electric-sql/pglite"),
    import("@electric-sql/pglite/contrib/hstore"),
    import("@electric-sql/pglite/contrib/citext"),
  ]);
  return await PGlite.create({ extensions: { hstore, citext } });
}

/** Starting one takes seconds, so each is emptied and used again. */
const sparePglites = [];
const EMPTY_PGLITE = `
  DO $$ DECLARE name text; BEGIN
    FOR name IN SELECT nspname FROM pg_namespace WHERE nspname !~ '^(pg_|information_schema)' LOOP
      EXECUTE format('DROP SCHEMA %I CASCADE', name);
    END LOOP;
  END $$;
  CREATE SCHEMA public;
  GRANT USAGE ON SCHEMA public TO PUBLIC`;

let serial = 0;

/** For each entry point, a client that has not connected to anything. */
export const openClient = {
  "node-sqlite": () => new (process.getBuiltinModule("node:sqlite").DatabaseSync)(":memory:"),
  "bun-sqlite": () => new (process.getBuiltinModule("bun:sqlite").Database)(":memory:"),
  libsql: async () => (await import("@libsql/client")).createClient({ url: ":memory:" }),
  d1: emptyD1,
  pglite: startPglite,
  "postgres-js": async () => (await import("postgres")).default(),
  postgres: async () => new (await import("pg")).default.Pool(),
  mysql: async () => (await import("mysql2/promise")).createPool({}),
};

export function otherDrivers({ sqlite, postgres: server }) {
  const inProcess = {
    createDatabase: () => ({
      url: `memory://test/database_${String(serial++).padStart(6, "0")}`,
      drop: () => undefined,
    }),
  };
  const without = (base, ...traits) => base.traits.filter((trait) => !traits.includes(trait));
  return [
    { ...sqlite, driver: "node-sqlite", dialect: (url, options) => nodeSqlite(pathOf(url), options) },
    { ...sqlite, driver: "bun-sqlite", dialect: (url, options) => bunSqlite(pathOf(url), options) },
    {
      ...sqlite,
      driver: "libsql",
      traits: without(sqlite, "nulInText", "cursors"),
      ...withClient(sqlite, async (url) => {
        const { createClient } = await import("@libsql/client");
        return clients(
          () => createClient({ url: `file:${pathOf(url)}` }),
          (client) => client.close(),
          libsql,
        );
      }),
    },
    {
      ...sqlite,
      driver: "d1",
      traits: without(sqlite, "attach", "cursors", "transactions"),
      ...withClient(inProcess, async () => {
        const binding = await emptyD1();
        return { dialect: () => d1(binding), close: () => undefined };
      }),
    },
    {
      ...server,
      driver: "pglite",
      isAvailable: true,
      traits: without(server, "server", "snapshots", "cursors"),
      ...withClient(inProcess, async () => {
        const instance = sparePglites.pop() ?? (await startPglite());
        const close = () =>
          instance
            .exec(EMPTY_PGLITE)
            .then(() => instance.exec("DISCARD ALL"))
            .then(() => sparePglites.push(instance));
        return { dialect: () => pglite(instance), close };
      }),
    },
    {
      ...server,
      driver: "postgres-js",
      ...withClient(server, async (url) => {
        const { default: create } = await import("postgres");
        // Settings of the application's own must play no part.
        const settings = {
          onnotice: () => undefined,
          transform: create.camel,
          types: { bigint: { to: 20, from: [20], parse: Number, serialize: String } },
        };
        return clients(
          (options) => create(url, { ...settings, max: options?.pool || 10 }),
          (sql) => sql.end({ timeout: 0 }),
          postgresJs,
        );
      }),
    },
    {
      ...server,
      driver: "neon",
      // Its client is pg's, over another kind of socket.
      suites: /compliance|drivers|migrate.runner/,
      ...withClient(server, async (url) => {
        const { neonConfig, Pool } = await import("@neondatabase/serverless");
        const relay = await startRelay(url);
        const wsProxy = () => `127.0.0.1:${relay.address().port}`;
        Object.assign(neonConfig, { wsProxy, useSecureWebSocket: false, pipelineConnect: false });
        const create = (options) =>
          new Pool({ connectionString: url, max: options?.pool || 10 }).on("error", () => undefined);
        const pools = clients(create, (pool) => pool.end(), postgres);
        return { ...pools, close: () => pools.close().then(() => relay.close()) };
      }),
    },
  ];
}
