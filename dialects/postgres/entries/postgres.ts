export { postgres, type Postgres } from "./dialect.ts";
export type { PostgresOptions } from "../drivers/pg/pool.ts";
export { array, type ArrayOperators } from "../types/array.ts";
export { enumType } from "../types/enum.ts";
export { plainToTsquery, toTsquery, toTsvector, tsquery, tsvector, websearchToTsquery } from "../types/full-text.ts";
export { hstore } from "../types/hstore.ts";
export { jsonb, type JsonbOperators } from "../types/jsonb.ts";
