import { recognizeCopies } from "./copies.ts";

/** The base of every error that Aludel raises. */
export class AludelError extends Error {
  override name = "AludelError";
}

/** A table, statement or call is written wrongly. Nothing was sent to the database. */
export class UsageError extends AludelError {
  override name = "UsageError";
}

/** A value does not fit its column type, on its way to the database or back. */
export class ValueError extends AludelError {
  override name = "ValueError";
}

/** A call that expects one row got none. */
export class NoRowsError extends AludelError {
  override name = "NoRowsError";
}

/** A call that expects at most one row got more. */
export class TooManyRowsError extends AludelError {
  override name = "TooManyRowsError";
}

export interface DatabaseErrorDetails {
  readonly sql?: string | undefined;
  readonly code?: string | undefined;
  readonly constraint?: string | undefined;
  readonly column?: string | undefined;
  readonly params?: readonly unknown[] | undefined;
  readonly cause?: unknown;
}

/** The database or its driver refused. `cause` is the driver's error. */
export class DatabaseError extends AludelError {
  override name = "DatabaseError";
  readonly sql: string | undefined;
  /** The database's own code for the error. */
  readonly code: string | undefined;
  /** The constraint that was violated, where the database says or the table's definition shows which. */
  readonly constraint: string | undefined;
  /** The column that was null, for a `NotNullViolationError`. */
  readonly column: string | undefined;
  /** The bound values, only if the engine was created with `revealValues`. */
  readonly params: readonly unknown[] | undefined;

  constructor(message: string, details: DatabaseErrorDetails = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.sql = details.sql;
    this.code = details.code;
    this.constraint = details.constraint;
    this.column = details.column;
    this.params = details.params;
  }
}

export class UniqueViolationError extends DatabaseError {
  override name = "UniqueViolationError";
}

export class ForeignKeyViolationError extends DatabaseError {
  override name = "ForeignKeyViolationError";
}

export class NotNullViolationError extends DatabaseError {
  override name = "NotNullViolationError";
}

export class CheckViolationError extends DatabaseError {
  override name = "CheckViolationError";
}

/** The database cannot hold or compute a value: it is out of range, too long or malformed, or a divisor is zero. */
export class DataError extends DatabaseError {
  override name = "DataError";
}

/** The transaction conflicted with another and can be tried again from its start. */
export class SerializationError extends DatabaseError {
  override name = "SerializationError";
}

/** The transaction was chosen to end a deadlock and can be tried again from its start. */
export class DeadlockError extends DatabaseError {
  override name = "DeadlockError";
}

/** A statement, or the wait for a lock or a connection, took too long. */
export class TimeoutError extends DatabaseError {
  override name = "TimeoutError";
}

/** The connection broke, or could not be made. */
export class ConnectionLostError extends DatabaseError {
  override name = "ConnectionLostError";
}

/** The connection broke during COMMIT, or during a write that commits by itself. It may or may not have taken effect. */
export class CommitUnknownError extends ConnectionLostError {
  override name = "CommitUnknownError";
}

recognizeCopies({
  AludelError,
  UsageError,
  ValueError,
  NoRowsError,
  TooManyRowsError,
  DatabaseError,
  UniqueViolationError,
  ForeignKeyViolationError,
  NotNullViolationError,
  CheckViolationError,
  DataError,
  SerializationError,
  DeadlockError,
  TimeoutError,
  ConnectionLostError,
  CommitUnknownError,
});

/** Says what sort of thing a value is without showing it, since it may be a secret. */
export function describeValue(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  if (Array.isArray(value)) return "an array";
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? "an invalid Date" : "a Date";
  if (value instanceof Uint8Array) return "a Uint8Array";
  return typeof value === "object" ? "an object" : `a ${typeof value}`;
}

export function messageOf(error: unknown): string {
  const { message } = (error ?? {}) as { message?: unknown };
  return typeof message === "string" ? message : String(error);
}
