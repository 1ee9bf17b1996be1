import { describeValue, UsageError } from "../../errors.ts";
import { oneOf } from "../../sql/operand.ts";
import type { DownOptions, UpOptions } from "./choose.ts";
import type { Direction } from "./job.ts";

const TYPES: Record<keyof (UpOptions & DownOptions), string> = {
  to: "string",
  dryRun: "boolean",
  interrupted: "string",
  lockTimeout: "number",
  onProgress: "function",
  allowLate: "boolean",
  all: "boolean",
  allowDataLoss: "boolean",
};

/** An option that went unheeded, such as `dryrun` or a `dryRun` of "true", would change the database unasked. */
export function checkRunOptions(direction: Direction, options: UpOptions & DownOptions): void {
  if (typeof options !== "object" || options === null) {
    throw new UsageError(`${direction}() takes options, such as { to: name }, got ${describeValue(options)}`);
  }
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(TYPES, name))
      throw new UsageError(`${direction}() has no option '${name}'. Nothing was changed.`);
    const type = TYPES[name as keyof typeof TYPES];
    if (value !== undefined && typeof value !== type)
      throw new UsageError(`${name} must be a ${type}, got ${describeValue(value)}`);
  }
  oneOf(options.interrupted, [undefined, "retry", "skip"], "interrupted");
}
