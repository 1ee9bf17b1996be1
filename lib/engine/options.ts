import { describeValue, UsageError } from "../errors.ts";
import type { TransactionOptions } from "./transaction-sql.ts";

export const TRANSACTION_OPTIONS = ["isolation", "readOnly", "settings"] as const;
export const RETRY_OPTIONS = ["retries", "backoff"];

/** The options of a transaction, out of a set that has others too. Those not given are left out. */
export function transactionOptions(options: TransactionOptions): TransactionOptions {
  const given = TRANSACTION_OPTIONS.filter((name) => options[name] !== undefined);
  return Object.fromEntries(given.map((name) => [name, options[name]]));
}

export function isRecord(value: unknown): value is object {
  return describeValue(value) === "an object" && !(Symbol.iterator in (value as object));
}

/** An option that is misspelled, or given in the wrong place, would go unheeded. */
export function checkOptions(options: unknown, known: readonly string[], subject: string): void {
  if (!isRecord(options)) {
    throw new UsageError(`${subject} takes its options in an object, got ${describeValue(options)}`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new UsageError(`${subject} has no option '${unknown}'; it has ${known.join(", ")}`);
}

/** An option that is `undefined` is not given. Those that are sets of names, such as `settings`, add to the default's. */
export function withDefaults<Options extends object>(defaults: Options, options: Options): Options {
  const all = { ...defaults } as Record<string, unknown>;
  for (const [name, value] of Object.entries(options) as [string, unknown][]) {
    if (value === undefined) continue;
    const adds = isRecord(all[name]) && isRecord(value);
    all[name] = adds ? { ...(all[name] as object), ...value } : value;
  }
  return all as Options;
}

export function checkAmount(value: number | undefined, option: string): number | undefined {
  if (value === undefined || (typeof value === "number" && value >= 0)) return value;
  throw new UsageError(`The option ${option} must be a number of 0 or more`);
}
