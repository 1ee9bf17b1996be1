import { checkOptions } from "../../../lib/engine/options.ts";
import { refuseOtherClients } from "../../shared/clients.ts";
import { openPostgres, type PostgresOptions, type PostgresSource } from "../drivers/pg/pool.ts";
import { postgresDialect, type Postgres } from "./dialect.ts";

export type { Postgres, PostgresOptions };
export { array, type ArrayOperators } from "../types/array.ts";
export { enumType } from "../types/enum.ts";
export { plainToTsquery, toTsquery, toTsvector, tsquery, tsvector, websearchToTsquery } from "../types/full-text.ts";
export { hstore } from "../types/hstore.ts";
export { jsonb, type JsonbOperators } from "../types/jsonb.ts";

/** PostgreSQL through pg: a URL, the settings of a `pg.Pool`, or a pool of your own. With none, the PG* variables. */
export function postgres(source: PostgresSource = {}, options: PostgresOptions = {}): Postgres {
  checkOptions(options, ["pool", "prepare"], "postgres()");
  refuseOtherClients(source, "postgres()", "pg");
  return postgresDialect({ open: () => openPostgres(source, options) });
}
