import { describeValue, UsageError } from "../errors.ts";

/** No database allows an empty name or one with a NUL character. */
export function checkName(name: unknown, subject: string): string {
  if (typeof name !== "string") throw new UsageError(`${subject} must be a string, got ${describeValue(name)}`);
  if (name === "") throw new UsageError(`${subject} cannot be empty`);
  if (name.includes("\0") || !name.isWellFormed()) {
    throw new UsageError(`${subject} has a character that no database allows in a name: ${JSON.stringify(name)}`);
  }
  return name;
}

/** The shortest limit among the databases, so that a generated name is the same on all of them. */
export const MAX_NAME_BYTES = 63;

const encoder = new TextEncoder();

export function byteLength(text: string): number {
  return encoder.encode(text).length;
}

/** Eight hexadecimal digits: 32-bit FNV-1a. */
export function hashOf(text: string): string {
  let hash = 0x811c9dc5;
  for (const byte of encoder.encode(text)) hash = Math.imul(hash ^ byte, 0x01000193);
  return (hash >>> 0).toString(16).padStart(8, "0");
}

/** Shortens a generated name that is too long, keeping it distinct with a hash of the whole. */
export function fitName(name: string): string {
  if (name.length * 3 <= MAX_NAME_BYTES || byteLength(name) <= MAX_NAME_BYTES) return name;
  const { read } = encoder.encodeInto(name, new Uint8Array(MAX_NAME_BYTES - 9));
  return `${name.slice(0, read)}_${hashOf(name)}`;
}

/** `name`, or the first of `name_2`, `name_3` and so on that is not taken. */
export function freeName(name: string, isTaken: (candidate: string) => boolean): string {
  let candidate = fitName(name);
  for (let n = 2; isTaken(candidate); n++) candidate = fitName(`${name}_${n}`);
  return candidate;
}
