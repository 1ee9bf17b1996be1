import { readFileSync } from "node:fs";
import { decodeFile } from "../lib/migrate/files/decode.ts";

/** A file's text, however an editor saved it: UTF-8 or UTF-16, with any line ending. */
export function readText(path: string): string {
  return decodeFile(path, readFileSync(path));
}
