import {
  CheckViolationError,
  CommitUnknownError,
  ConnectionLostError,
  DatabaseError,
  DataError,
  DeadlockError,
  ForeignKeyViolationError,
  SerializationError,
  TimeoutError,
  UniqueViolationError,
} from "aludel";
import { StaleObjectError } from "aludel/orm";

export interface Reply {
  readonly status: number;
  readonly body?: unknown;
}

export class HttpError extends Error {
  readonly reply: Reply;

  constructor(status: number, message: string) {
    super(message);
    this.reply = failure(status, message);
  }
}

function failure(status: number, error: string, details: object = {}): Reply {
  return { status, body: { error, ...details } };
}

/** A database's own message holds SQL, so it is never sent to the client. */
export function replyToError(error: unknown): Reply {
  if (error instanceof HttpError) return error.reply;
  if (error instanceof StaleObjectError) return failure(409, "It was changed since you read it");
  if (error instanceof DatabaseError) {
    const { constraint } = error;
    if (error instanceof UniqueViolationError) return failure(409, "It exists already", { constraint });
    if (error instanceof ForeignKeyViolationError) return failure(409, "A reference would break", { constraint });
    if (error instanceof CheckViolationError) return failure(422, "A value is not allowed", { constraint });
    if (error instanceof DataError) return failure(422, "A value cannot be stored");
    // This is a kind of lost connection, but one after which it is not safe to try again.
    if (error instanceof CommitUnknownError) return failure(500, "It may or may not have been saved");
    if ([ConnectionLostError, TimeoutError, DeadlockError, SerializationError].some((kind) => error instanceof kind)) {
      return failure(503, "Try again");
    }
  }
  return failure(500, "Internal error");
}
