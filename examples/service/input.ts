import type { IncomingMessage } from "node:http";
import { ValueError } from "aludel";
import type { Session } from "aludel/orm";
import { HttpError, type Reply } from "./replies.ts";

export interface Input {
  /** The second segment of the path. */
  readonly id: string | undefined;
  readonly query: URLSearchParams;
  readonly body: Record<string, unknown>;
  readonly token: string | undefined;
}

/** By method and path. */
export type Routes = Record<string, (session: Session, input: Input) => Promise<Reply>>;

const MAX_BODY_BYTES = 65_536;

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new HttpError(400, "The body is not JSON");
  }
}

export async function readBody(request: IncomingMessage): Promise<Input["body"]> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request) {
    size += chunk.length;
    if (size <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BODY_BYTES) throw new HttpError(413, "The body is too large");
  const body = size === 0 ? {} : parse(Buffer.concat(chunks).toString());
  if (typeof body !== "object" || body === null || Array.isArray(body))
    throw new HttpError(400, "The body is not an object");
  return { ...body };
}

/** Runs code that takes a client's values. Only here is a value that Aludel refuses the client's mistake. */
export function fromClient<T>(use: () => T): T {
  try {
    return use();
  } catch (error) {
    throw error instanceof ValueError ? new HttpError(422, error.message) : error;
  }
}

export function numberFrom(text: string | undefined): number {
  if (text === undefined || !/^[1-9]\d{0,14}$/.test(text))
    throw new HttpError(400, "An id or a page is a whole number from 1");
  return Number(text);
}

export function found<T>(object: T | null): T {
  if (object === null) throw new HttpError(404, "Not found");
  return object;
}
