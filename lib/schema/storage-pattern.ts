import { UsageError } from "../errors.ts";
import type { TemporalStorage } from "./sql-type.ts";

/** Where each token of a storage pattern is in `YYYY-MM-DD HH:mm:ss.SSSSSS`. */
const OFFSETS = { YYYY: 0, MM: 5, DD: 8, HH: 11, mm: 14, ss: 17, SSSSSS: 20, SSS: 20 };

/** A run of digits (if it has an offset) or of literal characters. */
export interface PatternPart {
  readonly text: string;
  /** Where the part is in a stored value. */
  readonly start: number;
  /** Where its digits are in a full canonical timestamp. */
  readonly offset: number | undefined;
}

export function splitPattern(pattern: string): PatternPart[] {
  let start = 0;
  return pattern
    .split(/(YYYY|MM|DD|HH|mm|ss|SSSSSS|SSS)/)
    .filter((text) => text !== "")
    .map((text) => {
      const part = { text, start, offset: Object.hasOwn(OFFSETS, text) ? OFFSETS[text as "YYYY"] : undefined };
      start += text.length;
      return part;
    });
}

const REQUIRED = { date: ["YYYY", "MM", "DD"], time: ["HH", "mm"], timestamp: ["YYYY", "MM", "DD", "HH", "mm"] };

export function checkStorage(
  storage: TemporalStorage | undefined,
  type: keyof typeof REQUIRED,
): TemporalStorage | undefined {
  if (storage === undefined || storage === "epochSeconds" || storage === "epochMilliseconds") return storage;
  if (storage === "julianDay") return storage;
  const pattern: unknown = (storage as { pattern?: unknown } | null)?.pattern;
  if (typeof pattern !== "string") {
    throw new UsageError('A storage format is "epochSeconds", "epochMilliseconds", "julianDay" or { pattern }');
  }
  const parts = splitPattern(pattern);
  const missing = REQUIRED[type].filter((token) => !parts.some((part) => part.text === token));
  const stray = parts.find((part) => part.offset === undefined && /[^ -/:-@TZ_]/.test(part.text));
  if (missing.length === 0 && stray === undefined) return { pattern };
  const reason = stray === undefined ? `it lacks ${missing.join(", ")}` : `"${stray.text}" is not a token`;
  throw new UsageError(
    `The ${type} pattern "${pattern}" is not valid: ${reason}. The tokens are YYYY, MM, DD, HH, mm, ss, SSS and SSSSSS.`,
  );
}
