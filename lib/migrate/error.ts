import { recognizeCopies } from "../copies.ts";
import { AludelError } from "../errors.ts";

/** A migration could not be written, read or run. The message says what state the database is in and how to go on. */
export class MigrationError extends AludelError {
  override name = "MigrationError";
}

export function bulleted(items: readonly string[]): string {
  return items.map((item) => `\n  - ${item}`).join("");
}

recognizeCopies({ MigrationError });
