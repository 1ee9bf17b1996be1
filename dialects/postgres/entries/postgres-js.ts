import { checkClient } from "../../shared/clients.ts";
import { postgresJsDriver, type PostgresJsInstance } from "../drivers/postgres-js.ts";
import { postgresDialect, type Postgres } from "./dialect.ts";
import { UsageError } from "../../../lib/errors.ts";

/** PostgreSQL through a `sql` instance of postgres.js, which stays yours to end. */
export function postgresJs(sql: PostgresJsInstance): Postgres {
  checkClient(sql, "postgresJs");
  if (typeof sql.reserve !== "function")
    throw new UsageError("postgresJs() takes the instance itself, not one of its transactions");
  return postgresDialect(postgresJsDriver(sql));
}
