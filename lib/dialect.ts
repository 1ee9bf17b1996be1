import type { Capabilities, Feature } from "../types/features.ts";
import type { Codec } from "./compiler/codec.ts";
import type { Compiler } from "./compiler/compiler.ts";
import type { QualifiedName } from "./compiler/sql-writer.ts";
import type { Ddl } from "./ddl/ddl.ts";
import type { Driver, Failure, TransactionSql } from "./engine/driver.ts";
import type { Migrator } from "./migrate/migrator.ts";
import type { Catalog } from "./reflect/catalog.ts";
import type { SqlType } from "./schema/sql-type.ts";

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

/**
 * Everything that differs between databases. Nothing outside `dialects/` looks at the name except to print it.
 *
 * A dialect with the feature `insertReturning` must number the rows of one INSERT, upserts aside, in the order in
 * which they were given. It may return them in any order, and the numbers may have gaps: callers sort by the key.
 */
export interface Dialect<Name extends string = string, Has extends Feature = Feature> extends Capabilities<Name, Has> {
  /** @internal What OpenTelemetry calls the database. */
  readonly systemName: string;
  /** @internal Where the tables are that name no schema. It is set on a copy, which is why the methods go by `this`. */
  readonly tableSchema?: string | undefined;
  /** @internal */
  readonly limits: Limits;
  /** @internal */
  readonly transactionSql: TransactionSql;
  /** @internal In a transaction, a plain read may be of an older snapshot than writes and locking reads see. */
  readonly plainReadsLag?: boolean;
  /** @internal Whether a JSON column gives an object's keys back in an order of its own. */
  readonly reordersKeys?: ((type: SqlType) => boolean) | undefined;
  /** @internal How canonical values of a built-in type are given to the driver, and how the driver's values are read. */
  codec(type: SqlType): Codec;
  /** @internal A compiler for one statement. With `inline`, it writes values as literals, for DDL. */
  createCompiler(inline: boolean): Compiler;
  /** @internal */
  createDdl(): Ddl;
  /** @internal Loads the driver's package and makes a pool, on first use. */
  openDriver(): Promise<Driver>;
  /** @internal Loads the code that reads the database's catalogue, which most programs never need. */
  loadCatalog(): Promise<Catalog>;
  /** @internal Loads the code that changes an existing schema. */
  loadMigrator(): Promise<Migrator>;
  /** @internal Says what an error of the driver means. */
  classify(error: unknown): Failure;
}

/** The name that a table has in SQL. */
export function tableName(dialect: Dialect, { schema, name }: QualifiedName): QualifiedName {
  return { schema: schema ?? dialect.tableSchema, name };
}
