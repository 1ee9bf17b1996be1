import { formatDecimal, parseDecimal } from "../schema/decimal-text.ts";
import { isWord, tokenize, unwrapped, type Syntax, type Token } from "./sql-tokens.ts";

function withoutCast(tokens: readonly Token[]): readonly Token[] {
  const cast = tokens.findIndex((token) => isWord(token, "::"));
  const isType = (token: Token): boolean => token.kind !== "symbol" || isWord(token, ".", "[", "]");
  return cast > 0 && tokens.slice(cast + 1).every(isType) ? unwrapped(tokens.slice(0, cast)) : tokens;
}

/** The value of a string, number or truth value (as "1" or "0"), or undefined for any other expression. */
export function literalText(sql: string, syntax?: Syntax): string | undefined {
  const [first, second, ...rest] = withoutCast(unwrapped(tokenize(sql, syntax)));
  if (first === undefined || rest.length > 0) return undefined;
  if (second !== undefined) {
    if (isWord(first, "-") && second.kind === "number") return `-${second.text}`;
    if (second.kind !== "string") return undefined;
    return isWord(first, "N") || (isWord(first, "B") && /^[01]$/.test(second.text)) ? second.text : undefined;
  }
  if (isWord(first, "TRUE", "FALSE")) return isWord(first, "TRUE") ? "1" : "0";
  return first.kind === "string" || first.kind === "number" ? first.text : undefined;
}

export function isSameNumber(a: string, b: string): boolean {
  const [first, second] = [parseDecimal(a), parseDecimal(b)];
  return first !== undefined && second !== undefined && formatDecimal(first) === formatDecimal(second);
}

/** `DEFAULT NULL` is no default. */
export function defaultOrNone(sql: string | null | undefined): string | undefined {
  if (sql == null || !/null/i.test(sql)) return sql ?? undefined;
  const tokens = withoutCast(unwrapped(tokenize(sql)));
  return tokens.length === 1 && isWord(tokens[0], "NULL") ? undefined : sql;
}
