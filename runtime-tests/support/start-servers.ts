// Finds or starts a server for each database. With ALUDEL_REQUIRE_DATABASES set, a missing one is a failure.
import { hasMariadb, hasPostgres, startMariadb, startPostgres } from "./servers.ts";

const SERVERS = [
  { name: "PostgreSQL", variable: "ALUDEL_POSTGRES_URL", isInstalled: hasPostgres, start: startPostgres },
  { name: "MariaDB", variable: "ALUDEL_MARIADB_URL", isInstalled: hasMariadb, start: startMariadb },
];

export default async function startServers() {
  const wanted = SERVERS.filter(({ variable }) => !process.env[variable]);
  const missing = wanted
    .filter(({ isInstalled }) => !isInstalled())
    .map(({ name, variable }) => `${name} is not installed and ${variable} is not set`);
  if (missing.length > 0 && process.env.ALUDEL_REQUIRE_DATABASES) throw new Error(missing.join("; "));

  const outcomes = await Promise.allSettled(
    wanted
      .filter(({ isInstalled }) => isInstalled())
      .map(async ({ variable, start }) => {
        const server = await start();
        process.env[variable] = server.url;
        return server;
      }),
  );
  const stopAll = () => Promise.all(outcomes.map((outcome) => outcome.status === "fulfilled" && outcome.value.stop()));
  const failure = outcomes.find((outcome) => outcome.status === "rejected");
  if (failure) {
    await stopAll();
    throw failure.reason;
  }

  return async () => {
    await stopAll();
    for (const reason of missing) console.warn(`Skipped tests: ${reason}.`);
  };
}
