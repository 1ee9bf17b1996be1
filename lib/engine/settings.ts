import type { Bound, Planner } from "../compiler/planner.ts";
import { describeValue, UsageError } from "../errors.ts";
import type { Dialect } from "./dialect.ts";
import { isRecord } from "./options.ts";
import type { Setting, TransactionOptions } from "./transaction-sql.ts";

const TYPES = ["string", "number", "bigint", "boolean"];

/** A missing value must not reach a policy as the text "undefined", nor leave an earlier one in place. */
function checked([name, value]: readonly [string, unknown]): Setting {
  if (TYPES.includes(typeof value) && !Number.isNaN(value)) return [name, String(value)];
  const given = Number.isNaN(value) ? "NaN" : describeValue(value);
  throw new UsageError(`The setting '${name}' takes a string, a number or a boolean, got ${given}`);
}

/** What gives a transaction its settings, and what takes them away afterwards. */
export function settingStatements(
  planner: Planner<Dialect>,
  given: TransactionOptions["settings"] = {},
): { readonly set: readonly Bound[]; readonly unset: readonly Bound[] } {
  if (!isRecord(given)) {
    throw new UsageError("The option settings takes a plain object of names and values");
  }
  const settings = Object.entries(given).map(checked);
  if (settings.length === 0) return { set: [], unset: [] };
  const { name, transactionSql } = planner.dialect;
  const support = transactionSql.settings;
  if (support === undefined) throw new UsageError(`${name} has no settings for a transaction`);
  const bind = (each: readonly Setting[]): Bound[] =>
    support.assign(each).flatMap((statement) => planner.bind(statement, undefined, "The option settings"));
  return { set: bind(settings), unset: support.areLocal ? [] : bind(settings.map(([key]) => [key, null])) };
}
