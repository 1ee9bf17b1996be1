import { isWord, tokenize, unwrapped, type Token } from "./sql-tokens.ts";

const LINKS = ["IN", "=", "ANY", "ARRAY", "[", "]", ",", "::", "TEXT", "CHARACTER", "VARYING"];

function flattened(tokens: readonly Token[]): Token[] {
  return tokens.flatMap((token) => (token.kind === "group" ? flattened(token.children) : token));
}

/** The column and the strings of a check that says `column IN ('a', 'b')`, also as PostgreSQL rewrites that. */
export function parseMemberCheck(expression: string): { column: string; members: string[] } | undefined {
  const [column, ...others] = unwrapped(tokenize(expression));
  const rest = flattened(others);
  const members = rest.filter(({ kind }) => kind === "string").map(({ text }) => text);
  const isList =
    (column?.kind === "word" || column?.kind === "name") &&
    rest.every((token) => token.kind === "string" || isWord(token, ...LINKS)) &&
    rest.filter((token) => isWord(token, "IN", "=")).length === 1 &&
    rest.some((token) => isWord(token, "IN", "::"));
  return isList && members.length > 0 && new Set(members).size === members.length
    ? { column: column.text, members }
    : undefined;
}
