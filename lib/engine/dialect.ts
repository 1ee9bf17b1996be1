import type { Feature } from "../../types/features.ts";
import type { CompilingDialect } from "../compiler/compiler.ts";
import type { Ddl } from "../ddl/ddl.ts";
import type { SqlType } from "../schema/sql-type.ts";
import type { ConnectionSource, MaybePromise } from "./driver.ts";
import type { Failure } from "./failure.ts";
import type { TransactionSql } from "./transaction-sql.ts";
import { UsageError } from "../errors.ts";

/** A database and the driver that reaches it, as `sqlite()` or `postgres()` makes one. */
export interface Dialect<Name extends string = string, Has extends Feature = Feature> extends CompilingDialect<
  Name,
  Has
> {
  /** @internal What OpenTelemetry calls the database. */
  readonly systemName: string;
  /** @internal */
  readonly transactionSql: TransactionSql;
  /** @internal How much of a transaction a failed statement spoils, if the transaction is still open. */
  readonly errorSpoils: "statement" | "savepoint";
  /** @internal In a transaction, a plain read may be of an older snapshot than writes and locking reads see. */
  readonly plainReadsLag?: boolean;
  /** @internal Whether a JSON column gives an object's keys back in an order of its own. */
  readonly reordersKeys?: ((type: SqlType) => boolean) | undefined;
  /** @internal */
  createDdl(): Ddl;
  /** @internal Loads the driver's package and makes a pool, on first use. */
  openDriver(): MaybePromise<ConnectionSource>;
  /** @internal Says what an error of the driver means. */
  classify(error: unknown): Failure;
}

/** A dialect that keeps no transaction open between calls. Only a batch is atomic on it. */
export interface BatchOnlyDialect<Name extends string = string, Has extends Feature = Feature> extends Dialect<
  Name,
  Has
> {
  readonly isBatchOnly: true;
}

export function isBatchOnly(dialect: Dialect): boolean {
  return "isBatchOnly" in dialect;
}

/** Refuses what would need a transaction to stay open between calls, on a database that keeps none. */
export function checkInteractive(dialect: Dialect, subject: string, remedy: string): void {
  if (isBatchOnly(dialect))
    throw new UsageError(`This database has no interactive transactions, which ${subject} needs. ${remedy}.`);
}
