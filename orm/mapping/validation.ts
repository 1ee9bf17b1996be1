import { describeValue, UsageError, ValueError } from "../../lib/errors.ts";
import type { ColumnInfo } from "../../lib/for-orm/schema.ts";
import { nodeOf } from "../../lib/for-orm/sql.ts";
import type { StandardSchema } from "../../types/orm/model.ts";

/** Gives the value that an attribute is to have, or throws. */
export type Validate = (value: unknown) => unknown;

function settled<T>(outcome: T, { label }: ColumnInfo): Exclude<T, PromiseLike<unknown>> {
  if (!(outcome instanceof Promise)) return outcome as Exclude<T, PromiseLike<unknown>>;
  outcome.catch(() => undefined);
  throw new UsageError(`The validator of ${label} runs on assignment, so it cannot be asynchronous`);
}

function fromSchema(schema: StandardSchema<unknown>, column: ColumnInfo): Validate {
  return (value) => {
    const outcome = settled(schema["~standard"].validate(value), column);
    if (outcome.issues === undefined) return outcome.value;
    const reasons = outcome.issues.map(({ message }) => message).join("; ");
    throw new ValueError(`Invalid value for ${column.label}: ${reasons}`, { cause: outcome.issues });
  };
}

/** A column's validator, after any that a parent class has for it. */
export function toValidate(given: unknown, column: ColumnInfo, inherited: Validate | undefined): Validate {
  const isSchema = (given as Partial<StandardSchema<unknown>> | null)?.["~standard"] !== undefined;
  if (!isSchema && typeof given !== "function")
    throw new UsageError(
      `The validator of ${column.label} must be a function or a Standard Schema, got ${describeValue(given)}`,
    );
  const own = isSchema ? fromSchema(given as StandardSchema<unknown>, column) : (given as Validate);
  return (assigned) => {
    // Only the database will know what an expression comes to.
    if (assigned === undefined || nodeOf(assigned) !== undefined) return assigned;
    if (assigned === null && !column.nullable && column.type.name !== "json")
      throw new ValueError(`Invalid value for ${column.label}: it cannot be null`);
    const value = inherited === undefined ? assigned : inherited(assigned);
    const result = settled(own(value), column);
    return result === undefined ? value : result;
  };
}
