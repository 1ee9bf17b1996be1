import { describeValue, UsageError } from "../errors.ts";

export const TRANSACTION_OPTIONS = ["isolation", "readOnly", "settings"];
export const RETRY_OPTIONS = ["retries", "backoff"];

/** An option that is misspelled, or given in the wrong place, would go unheeded. */
export function checkOptions(options: unknown, known: readonly string[], subject: string): void {
  if (describeValue(options) !== "an object") {
    throw new UsageError(`${subject} takes its options in an object, got ${describeValue(options)}`);
  }
  const unknown = Object.keys(options as object).find((name) => !known.includes(name));
  if (unknown !== undefined) throw new UsageError(`${subject} has no option '${unknown}'; it has ${known.join(", ")}`);
}
