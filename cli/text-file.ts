import { readFileSync } from "node:fs";
import { UsageError } from "../lib/errors.ts";

function encodingOf(bytes: Uint8Array): string {
  // Source and settings start with an ASCII character, so a zero byte gives UTF-16 away even without its mark.
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || bytes[1] === 0) return "utf-16le";
  return (bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0 ? "utf-16be" : "utf-8";
}

/** A file's text, however an editor saved it: UTF-8 or UTF-16, with any line ending. */
export function readText(path: string): string {
  const bytes = readFileSync(path);
  const decode = (fatal: boolean): string =>
    new TextDecoder(encodingOf(bytes), { fatal }).decode(bytes).replace(/\r\n?/g, "\n");
  try {
    return decode(true);
  } catch {
    const line = decode(false).split("\uFFFD")[0]!.split("\n").length;
    throw new UsageError(`Line ${line} of ${path} is not UTF-8 or UTF-16 text; save the file as UTF-8`);
  }
}
