import { AludelError } from "../lib/errors.ts";
import { recognizeCopies } from "../lib/for-orm/runtime.ts";

/** An object's row is not as the session knew it: another transaction has changed its version or deleted it. */
export class StaleObjectError extends AludelError {
  override name = "StaleObjectError";
}

recognizeCopies({ StaleObjectError });
