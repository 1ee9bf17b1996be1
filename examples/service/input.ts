import type { IncomingMessage } from "node:http";
import type { Validator } from "aludel";
import { HttpError } from "./replies.ts";

const MAX_BODY_BYTES = 65_536;

export async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new HttpError(413, "The body is too large");
  try {
    return size === 0 ? undefined : JSON.parse(Buffer.concat(chunks).toString());
  } catch {
    throw new HttpError(400, "The body is not JSON");
  }
}

export function valid<T>(validator: Validator<T>, input: unknown): T {
  const outcome = validator["~standard"].validate(input);
  if (outcome.issues) throw new HttpError(422, "The body is not valid", { issues: outcome.issues });
  return outcome.value;
}

export function idFrom(text: string | undefined): number {
  if (text === undefined || !/^\d{1,15}$/.test(text)) throw new HttpError(400, "An id is a whole number");
  return Number(text);
}
