import { checkClient } from "../../shared/clients.ts";
import { pgliteDriver, type PgliteInstance } from "../drivers/pglite.ts";
import { postgresDialect, type Postgres } from "./dialect.ts";

/** PostgreSQL in the process, through a `PGlite` that stays yours to close. */
export function pglite(instance: PgliteInstance): Postgres {
  checkClient(instance, "pglite");
  return postgresDialect(pgliteDriver(instance));
}
