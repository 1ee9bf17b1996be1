import { AludelError, messageOf } from "../lib/errors.ts";
import { explainProblem, type Problem } from "../lib/reflect/snapshot.ts";

// Results go to standard output and everything else to standard error, so that a result can be piped.

const urls = new Set<string>();

/** Has the URL's password left out of whatever is printed from now on, even if it is too odd to be recognised. */
export function keepSecret(url: string): void {
  urls.add(url);
}

export function withoutPasswords(text: string): string {
  let safe = text;
  for (const url of urls) safe = safe.replaceAll(url, () => url.replace(/(:\/\/[^:]*:).*@/s, "$1***@"));
  return safe.replace(/(:\/\/[^\s:]*:)\S*@/g, "$1***@").replace(/\b(password|pwd)=[^\s&;]+/gi, "$1=***");
}

/** Names from a catalogue may hold characters that a terminal would obey. */
export function printable(text: string): string {
  return text.replace(
    /(?![\n\t])\p{Cc}/gu,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

/** A line about the work: progress, a warning or a summary. */
export function note(line: string): void {
  process.stderr.write(`${printable(withoutPasswords(line))}\n`);
}

/** Prints why a command failed, and sets the exit status. A stack is shown only for what looks like a bug. */
export function reportFailure(error: unknown): void {
  const isExpected = error instanceof AludelError || !(error instanceof Error) || "code" in error;
  note(`error: ${isExpected ? messageOf(error) : error.stack}`);
  process.exitCode = 2;
}

/** Runs `work`, and says what it is doing once it has taken a second, and every five after that. */
export async function withProgress<T>(activity: string, work: () => Promise<T>): Promise<T> {
  let seconds = 0;
  const timer = setInterval(() => {
    if (seconds++ % 5 === 0) note(`${activity}… ${seconds} s`);
  }, 1000);
  try {
    return await work();
  } finally {
    clearInterval(timer);
  }
}

export function warnOfProblems(problems: readonly Problem[]): void {
  for (const problem of problems) note(`warning: ${explainProblem(problem)}`);
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
