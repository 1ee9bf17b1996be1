import type { Capabilities, Feature } from "../../types/features.ts";
import type { SqlType } from "../schema/sql-type.ts";
import type { Codec } from "./codec.ts";

export interface Limits {
  /** The most values that one statement may bind. */
  readonly parameters: number;
  /** The most rows in one statement of a bulk INSERT. */
  readonly insertRows: number;
  /** About the most bytes of text and binary values in one statement of a bulk INSERT. */
  readonly insertBytes: number;
  /** Whether a row of VALUES may say DEFAULT. If not, rows with different columns go in different statements. */
  readonly defaultInValues: boolean;
}

export interface QualifiedName {
  readonly schema?: string | undefined;
  readonly name: string;
}

/**
 * What writing SQL needs of a dialect. Nothing outside `dialects/` looks at the name except to print it.
 *
 * A dialect with the feature `insertReturning` must number the rows of one INSERT, upserts aside, in the order in
 * which they were given. It may return them in any order, and the numbers may have gaps: callers sort by the key.
 */
export interface SqlDialect<Name extends string = string, Has extends Feature = Feature> extends Capabilities<
  Name,
  Has
> {
  /** @internal Where the tables are that name no schema. It is set on a copy, which is why the methods go by `this`. */
  readonly tableSchema?: string | undefined;
  /** @internal */
  readonly limits: Limits;
  /** @internal How canonical values of a built-in type are given to the driver, and how the driver's values are read. */
  codec(type: SqlType): Codec;
}

/** The name that a table has in SQL. */
export function tableName(dialect: SqlDialect, { schema, name }: QualifiedName): QualifiedName {
  return { schema: schema ?? dialect.tableSchema, name };
}
