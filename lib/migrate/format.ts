import { MigrationError } from "./error.ts";

/**
 * The version of the stored formats: the files' names and directives, their checksum, and the history table.
 * Every later release must still read this one, so a change to any of them needs a new number.
 */
export const FORMAT = 1;

export const HISTORY_TABLE = "aludel_migrations";

export function checkFormat(format: number, subject: string): void {
  if (format > FORMAT) {
    throw new MigrationError(
      `${subject} is in format ${format}, and this version of Aludel reads formats up to ${FORMAT}. Upgrade Aludel.`,
    );
  }
}
