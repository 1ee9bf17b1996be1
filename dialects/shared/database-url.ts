// A URL may hold a password, and so may a parser's error about it: neither is ever shown.
import { UsageError } from "../../lib/errors.ts";

/** Whether a /, ? or # has ended the host's part inside the password, whose rest would be taken for a host or a database. */
function endsInPassword({ username, pathname, searchParams, hash }: URL): boolean {
  if (hash.includes("@") || (username === "" ? /@/ : /@.*[/:]/).test(pathname)) return true;
  return [...searchParams].some(([name, value]) => name.includes("@") || (pathname === "" && /@.*\//.test(value)));
}

export function checkUrl(url: string): string {
  // A URL with a socket in its query has credentials but no host, which only the drivers accept.
  const text = URL.canParse(url) ? url : url.replace("@/", "@socket/");
  if (URL.canParse(text) && !endsInPassword(new URL(text))) return url;
  throw new UsageError("The database URL is not valid. Special characters in its password must be percent-encoded.");
}

export function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    throw new UsageError("The database URL is not valid. A % in it must be written as %25.");
  }
}
