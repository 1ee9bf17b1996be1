import startServers from "./start-servers.ts";
import { startTsqlLog } from "./t-sql-log.ts";

export default async function setup() {
  const stopServers = await startServers();
  const checkTsqlLog = startTsqlLog();
  return async () => {
    await stopServers();
    checkTsqlLog();
  };
}
