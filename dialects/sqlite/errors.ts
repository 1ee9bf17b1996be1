import type { DriverError } from "../../lib/engine/driver.ts";
import { CONFLICT_ADVICE, type Failure, type FailureKind } from "../../lib/engine/failure.ts";
import { messageOf } from "../../lib/errors.ts";

const KINDS: Record<string, FailureKind> = {
  SQLITE_CONSTRAINT_UNIQUE: "unique",
  SQLITE_CONSTRAINT_PRIMARYKEY: "unique",
  SQLITE_CONSTRAINT_ROWID: "unique",
  SQLITE_CONSTRAINT_FOREIGNKEY: "foreignKey",
  SQLITE_CONSTRAINT_NOTNULL: "notNull",
  SQLITE_CONSTRAINT_CHECK: "check",
  SQLITE_CONSTRAINT_DATATYPE: "data",
  SQLITE_MISMATCH: "data",
  SQLITE_TOOBIG: "data",
  SQLITE_BUSY_SNAPSHOT: "serialization",
  SQLITE_BUSY: "timeout",
  SQLITE_BUSY_TIMEOUT: "timeout",
  SQLITE_BUSY_RECOVERY: "timeout",
  SQLITE_CANTOPEN: "connectionLost",
};

/** The names of the result codes that tell something, for drivers that give numbers. */
const NAMES: Record<number, string> = {
  1: "ERROR",
  5: "BUSY",
  8: "READONLY",
  14: "CANTOPEN",
  18: "TOOBIG",
  20: "MISMATCH",
  26: "NOTADB",
  261: "BUSY_RECOVERY",
  275: "CONSTRAINT_CHECK",
  517: "BUSY_SNAPSHOT",
  773: "BUSY_TIMEOUT",
  787: "CONSTRAINT_FOREIGNKEY",
  1299: "CONSTRAINT_NOTNULL",
  1555: "CONSTRAINT_PRIMARYKEY",
  1811: "CONSTRAINT_TRIGGER",
  2067: "CONSTRAINT_UNIQUE",
  2579: "CONSTRAINT_ROWID",
  3091: "CONSTRAINT_DATATYPE",
};

/** node:sqlite has SQLite's code in `errcode`. */
function codeOf(error: unknown): string | undefined {
  const { errcode, code } = (error ?? {}) as { errcode?: number; code?: string | number };
  const given = errcode ?? code;
  if (typeof given !== "number") return given;
  return given in NAMES ? `SQLITE_${NAMES[given]}` : String(given);
}

const SEARCH_ADVICE =
  "Select matches() and relevance() in a subquery() of their own, and negate, outer-join or aggregate outside it";

const CLOSED =
  /^(The database connection is not open|Cannot open database|database is not open|statement has been finalized|Cannot use a closed database|Database has closed)/;

function kindOf(code: string | undefined, message: string): FailureKind {
  // ON DELETE RESTRICT is reported as a trigger's failure.
  if (message === "FOREIGN KEY constraint failed") return "foreignKey";
  if (CLOSED.test(message)) return "connectionLost";
  if (message === "integer overflow" || message === "malformed JSON") return "data";
  return KINDS[code ?? ""] ?? "other";
}

export function classifySqliteError(error: unknown): Failure {
  const code = codeOf(error);
  const message = messageOf(error);
  const kind = (error as DriverError | undefined)?.isLost === true ? "connectionLost" : kindOf(code, message);
  const failure = { kind, code, safeMessage: message, unsafeFields: [] };
  if (message.includes("ON CONFLICT clause does not match")) return { ...failure, advice: CONFLICT_ADVICE };
  if (message.endsWith("in the requested context")) return { ...failure, advice: SEARCH_ADVICE };
  const subject = /constraint failed: (.*)$/s.exec(message)?.[1];
  if (subject === undefined) return failure;
  const constraint = kind === "check" ? subject : /^index '(.*)'$/s.exec(subject)?.[1];
  const columns = subject.split(", ").map((column) => column.slice(column.indexOf(".") + 1));
  const meansKey = (table: string, _key: string, names: readonly string[]): boolean => {
    const parts = names.map((name) => `${table}.${name}`);
    // The table in the database may have the columns of the key in another order.
    return (
      parts.join(", ").length === subject.length && parts.every((part) => `, ${subject}, `.includes(`, ${part}, `))
    );
  };
  return { ...failure, constraint, columns, meansKey, isPrimaryKey: code === "SQLITE_CONSTRAINT_PRIMARYKEY" };
}
