import { createInterface } from "node:readline";
import { MigrationError } from "../lib/migrate/error.ts";
import { note } from "./output.ts";

export function statedRenames(renames: readonly string[], drops: readonly string[]): Record<string, string | null> {
  const pairs = renames.map((flag): [string, string | null] => {
    const [, from, to] = /^(.+?)=(.+)$/s.exec(flag) ?? [];
    if (from === undefined)
      throw new MigrationError(`--rename takes old=new, such as users.name=full_name, not '${flag}'`);
    return [from, to!];
  });
  for (const name of drops) pairs.push([name, null]);
  const twice = pairs.find(([name], i) => pairs.findIndex(([other]) => other === name) < i);
  if (twice !== undefined) throw new MigrationError(`${twice[0]} is given more than once to --rename and --drop`);
  return Object.fromEntries(pairs);
}

/** There is no default answer: a stray Enter must not drop anything. */
export async function askRename(name: string, candidates: readonly string[]): Promise<string | null> {
  note(`\n${name} is no longer in the code. What became of it?`);
  for (const [i, candidate] of candidates.entries()) note(`  ${i + 1}) renamed to ${candidate}`);
  note("  d) dropped, with its data");
  const range = candidates.length === 1 ? "1" : `1-${candidates.length}`;
  const terminal = createInterface({ input: process.stdin, output: process.stderr, prompt: `Answer ${range} or d: ` });
  try {
    terminal.prompt();
    for await (const line of terminal) {
      const answer = line.trim();
      if (answer.toLowerCase() === "d") return null;
      const chosen = candidates.find((_, i) => answer === String(i + 1));
      if (chosen !== undefined) return chosen;
      terminal.prompt();
    }
  } finally {
    terminal.close();
  }
  note("");
  throw new MigrationError("The question was not answered, so no migration was written.");
}
