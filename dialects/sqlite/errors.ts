import type { Failure, FailureKind } from "../../lib/engine/failure.ts";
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

function kindOf(code: string | undefined, message: string): FailureKind {
  // ON DELETE RESTRICT is reported as a trigger's failure.
  if (message === "FOREIGN KEY constraint failed") return "foreignKey";
  if (/^(The database connection is not open|Cannot open database)/.test(message)) return "connectionLost";
  if (message === "integer overflow" || message === "malformed JSON") return "data";
  return KINDS[code ?? ""] ?? "other";
}

export function classifySqliteError(error: unknown): Failure {
  const code = (error as { code?: string } | undefined)?.code;
  const message = messageOf(error);
  const kind = kindOf(code, message);
  const failure = { kind, code, safeMessage: message, unsafeFields: [] };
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
