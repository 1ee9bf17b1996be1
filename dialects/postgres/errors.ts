import type { DriverError } from "../../lib/engine/driver.ts";
import { CONFLICT_ADVICE, isNetworkCode, type Failure, type FailureKind } from "../../lib/engine/failure.ts";
import { messageOf } from "../../lib/errors.ts";

const KINDS: Record<string, FailureKind> = {
  23505: "unique",
  23503: "foreignKey",
  23001: "foreignKey",
  23502: "notNull",
  23514: "check",
  40001: "serialization",
  "40P01": "deadlock",
  57014: "timeout",
  "55P03": "timeout",
};

const POOLER_ADVICE = "Behind a pooler in transaction mode, pass { prepare: false } to postgres()";

type PostgresError = Omit<DriverError, "code"> & { readonly code?: string };

function isLost({ code, severity, isLost }: PostgresError, message: string): boolean {
  if (isLost === true) return true;
  // A refused login (28), an unknown database (3D) and too many connections are fatal too, but the server is there.
  if (severity === "FATAL" || severity === "PANIC") return !/^(28|3D|53300)/.test(code ?? "");
  if (code !== undefined) return isNetworkCode(code) || /^(08(?!P01)|57P0)/.test(code);
  // At its own query_timeout, pg stops waiting for a statement that goes on.
  return /^Connection terminated|is not queryable|^Query read timeout/.test(message);
}

/** A change of the schema has overtaken a prepared statement. */
function isOutdated(message: string): boolean {
  return message.startsWith("cached plan");
}

function kindOf(details: PostgresError, message: string): FailureKind {
  if (isLost(details, message)) return "connectionLost";
  if (message === "timeout exceeded when trying to connect") return "timeout";
  if (details.code?.startsWith("22") === true) return "data";
  return isOutdated(message) ? "serialization" : (KINDS[details.code ?? ""] ?? "other");
}

function adviceFor(code: string | undefined, message: string): string | undefined {
  if (code === "42P05" || code === "26000") return POOLER_ADVICE;
  if (code === "42P10" && message.includes("ON CONFLICT")) return CONFLICT_ADVICE;
  return isOutdated(message) ? "The schema has changed; run the transaction again" : undefined;
}

export function classifyPostgresError(error: unknown): Failure {
  const details = (error ?? {}) as PostgresError;
  const { code, constraint, column } = details;
  const message = messageOf(error);
  return {
    kind: kindOf(details, message),
    code,
    // Class 22 is about a value, which its messages quote.
    safeMessage:
      code?.startsWith("22") === true || code === "42601" ? message.replace(/(: |^value )".*"/s, '$1"…"') : message,
    unsafeFields: [
      "detail",
      "where",
      "internalQuery",
      "internal_query",
      "client",
      "params",
      "parameters",
      "args",
      "query",
    ],
    constraint,
    columns: column === undefined ? undefined : [column],
    advice: adviceFor(code, message),
  };
}
