import { checkClient } from "../../shared/clients.ts";
import { postgresJsDriver, type PostgresJsInstance } from "../drivers/postgres-js.ts";
import { postgresDialect, type Postgres } from "./dialect.ts";

/** PostgreSQL through a `sql` instance of postgres.js, which stays yours to end. */
export function postgresJs(sql: PostgresJsInstance): Postgres {
  checkClient(sql, "postgresJs");
  return postgresDialect(postgresJsDriver(sql));
}
