import { isNetworkCode, type Failure, type FailureKind } from "../../lib/engine/failure.ts";
import { messageOf } from "../../lib/errors.ts";

interface Details {
  readonly code?: string;
  readonly number?: number;
  /** The severity. */
  readonly class?: number;
}

const NUMBERS: Partial<Record<FailureKind, number[]>> = {
  unique: [2601, 2627],
  notNull: [515],
  data: [220, 232, 241, 242, 244, 245, 248, 2628, 8114, 8115, 8134, 8152],
  serialization: [3960, 41302, 41305, 41325],
  deadlock: [1205],
  timeout: [1222],
  connectionLost: [596, 6005, 40197, 40613],
};

/** One number serves foreign keys and checks. The kind of constraint is not translated in the message. */
const CONSTRAINT_CONFLICT = 547;

/** From this severity on, the server closes the connection. */
const FATAL = 20;

const CONNECTION_CODES = new Set(["ESOCKET", "ECLOSE", "EINVALIDSTATE", "EINSTLOOKUP", "ETIMEOUT"]);

function isFatal(error: Details): boolean {
  return (error.class ?? 0) >= FATAL;
}

/** The server may send several errors for one statement. The first is the cause, unless one ends the connection. */
export function principalError(error: Error): Error {
  if (!(error instanceof AggregateError)) return error;
  const errors = error.errors as (Error & Details)[];
  return errors.find(isFatal) ?? errors[0] ?? error;
}

function kindOf(details: Details, message: string): FailureKind {
  const { code = "", number = 0 } = details;
  if (number === CONSTRAINT_CONFLICT) return /^[^"]*\bCHECK\b/.test(message) ? "check" : "foreignKey";
  const known = Object.entries(NUMBERS).find(([, numbers]) => numbers.includes(number))?.[0] as FailureKind | undefined;
  if (known !== undefined) return known;
  if (code === "ECANCEL" || (code === "ETIMEOUT" && message.startsWith("Timeout: Request"))) return "timeout";
  return isFatal(details) || CONNECTION_CODES.has(code) || isNetworkCode(code) ? "connectionLost" : "other";
}

/** Names are quoted in messages but not escaped, so each is found by the words around it. */
const CONSTRAINT_NAMES = [
  /^Violation of [A-Z ]+ constraint '(.*?)'\. Cannot insert duplicate key/s,
  /^Cannot insert duplicate key row in object '.*?' with unique index '(.*?)'\.(?: The duplicate|$)/s,
  /^The \w+ statement conflicted with the [A-Z ]+ constraint "(.*?)"\. The conflict occurred/s,
];

/** The errors that quote a row's value, and where it stands in each, in any language. */
const VALUES: [numbers: number[], value: RegExp, blank: string][] = [
  [[1505, 2601, 2627], /(?<=\s)\(.*\)/s, "(…)"],
  [[244, 245, 248], /'.*'/s, "'…'"],
  [[2628], /(?<=: )'.*'/s, "'…'"],
  [[220, 232], /(?<== ).*/s, "…"],
];

/** A window's RANGE frame, which the SQL need not mention, sorts by text that is unlimited or too long. */
const WIDE_RANGE = [8728, 8729];

function adviceFor({ code, number = 0 }: Details, message: string): string | undefined {
  if (WIDE_RANGE.includes(number))
    return "Give the window a frame of rows, or cast() its sort keys to a short varchar()";
  return code === "ESOCKET" && /certificate/i.test(message)
    ? "For a development server with its own certificate, set trustServerCertificate=true"
    : undefined;
}

export function classifyMssqlError(error: unknown): Failure {
  const details = (error ?? {}) as Details;
  const message = messageOf(error);
  const column = /^Cannot insert the value NULL into column '(.*?)', table '/s.exec(message)?.[1];
  const [, value, blank] = VALUES.find(([numbers]) => numbers.includes(details.number ?? 0)) ?? [];
  return {
    kind: kindOf(details, message),
    code: details.number?.toString() ?? details.code,
    safeMessage: value === undefined ? message : message.replace(value, blank!),
    unsafeFields: [],
    constraint: CONSTRAINT_NAMES.map((pattern) => pattern.exec(message)?.[1]).find(Boolean),
    columns: column === undefined ? undefined : [column],
    advice: adviceFor(details, message),
  };
}
