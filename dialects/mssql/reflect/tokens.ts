import { isWord, textOf, tokenize, unwrapped, type Token } from "../../../lib/reflect/sql-tokens.ts";

export const SYNTAX = { brackets: true };

export function tokensOf(sql: string): Token[] {
  return tokenize(sql, SYNTAX);
}

/** The catalogue puts parentheses around each expression, and another pair around a number. */
export function withoutParentheses(sql: string): string {
  return textOf(sql, unwrapped(tokensOf(sql))) ?? sql;
}

/** The query of a CREATE VIEW, unless the header says more than the view's name, which the query alone would lose. */
export function viewQuery(definition: string): string | undefined {
  const tokens = tokensOf(definition).filter((token) => !isWord(token, ";"));
  const as = tokens.findIndex((token) => isWord(token, "AS"));
  const saysMore = tokens.slice(0, as).some((token) => token.kind === "group" || isWord(token, "WITH"));
  return as < 0 || saysMore ? undefined : textOf(definition, tokens.slice(as + 1));
}
