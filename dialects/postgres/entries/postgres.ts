import { checkOptions } from "../../../lib/engine/options.ts";
import { refuseOtherClients } from "../../shared/clients.ts";
import { openPostgres, type PostgresOptions, type PostgresSource } from "../drivers/pg/pool.ts";
import { postgresDialect, type Postgres } from "./dialect.ts";

export type { Postgres, PostgresOptions };
export { listen, notify, type ListenOptions, type Subscription } from "../notifications.ts";
export { array, type ArrayOperators } from "../types/array.ts";
export { enumType } from "../types/enum.ts";
export { plainToTsquery, toTsquery, toTsvector, tsquery, tsvector, websearchToTsquery } from "../types/full-text.ts";
export { hstore } from "../types/hstore.ts";
export { addInterval, interval, intervalBetween, type Interval, type IntervalOperators } from "../types/interval.ts";
export { jsonb, type JsonbOperators } from "../types/jsonb.ts";
export { range, rangeOf, type Range, type RangeOperators } from "../types/range.ts";
export { unnest } from "../types/unnest.ts";
export {
  vector,
  vectorIndex,
  type VectorIndex,
  type VectorIndexOptions,
  type VectorOperators,
} from "../types/vector.ts";

/** PostgreSQL through pg: a URL, the settings of a `pg.Pool`, or a pool of your own. With none, the PG* variables. */
export function postgres(source: PostgresSource = {}, options: PostgresOptions = {}): Postgres {
  checkOptions(options, ["pool", "prepare"], "postgres()");
  refuseOtherClients(source, "postgres()", "pg");
  return postgresDialect({ open: () => openPostgres(source, options) });
}
