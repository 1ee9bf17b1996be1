import { UsageError } from "../errors.ts";

/** How deep expressions, subqueries and selected objects may nest. It keeps every recursion far from the stack's end. */
export const MAX_DEPTH = 200;

/** A longer IN list travels as one bound value, so that no list meets a database's limit on parameters. */
export const MAX_INLINE_LIST = 100;

export function tooDeep(): UsageError {
  return new UsageError(
    `The statement is nested more than ${MAX_DEPTH} levels deep. Pass many conditions to one and() or or(), or use in().`,
  );
}
