/** A piece of SQL. Comments and white space are left out. */
export interface Token {
  /** A "word" is unquoted and a "name" quoted. A "group" is a pair of parentheses with what is between them. */
  readonly kind: "word" | "name" | "string" | "number" | "symbol" | "group";
  /** Without its quotes and escapes. Empty for a group. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
  readonly children: readonly Token[];
}

export interface Syntax {
  /** `[name]` is a name, not a subscript. */
  readonly brackets?: boolean;
  /** A backslash in a string escapes the next character. */
  readonly backslashes?: boolean;
}

const ESCAPES: Record<string, string> = {
  0: "\0",
  b: "\b",
  n: "\n",
  r: "\r",
  t: "\t",
  Z: "\x1a",
  "%": "\\%",
  _: "\\_",
};

function pattern({ brackets, backslashes }: Syntax): RegExp {
  const parts = [
    String.raw`\s+|--[^\n]*|/\*.*?(?:\*/|$)`,
    backslashes
      ? String.raw`(?<string>'(?:[^'\\]|\\.|'')*(?:'|\\?$))`
      : String.raw`(?<string>E'(?:[^'\\]|\\.|'')*'|(?:'[^']*')+)`,
    `(?<name>(?:"[^"]*")+|(?:\`[^\`]*\`)+${brackets ? String.raw`|\[(?:[^\]]|\]\])*\]` : ""})`,
    String.raw`(?<number>0x[\da-f]+|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)`,
    String.raw`(?<word>[\w$\u0080-\uffff]+)`,
    "(?<symbol>::|.)",
  ];
  return new RegExp(parts.join("|"), "gis");
}

function unquote(quoted: string, backslashes = false): string {
  // PostgreSQL's E'...'.
  if (/^E/i.test(quoted)) return unquote(quoted.slice(1), true);
  const [quote, inner] = [quoted.at(-1)!, quoted.slice(1, -1)];
  if (!backslashes) return inner.replaceAll(quote + quote, quote);
  return inner.replace(/''|\\(.)/gs, (_, escaped?: string) =>
    escaped === undefined ? "'" : (ESCAPES[escaped] ?? escaped),
  );
}

export function tokenize(sql: string, syntax: Syntax = {}): Token[] {
  const open: { start: number; siblings: Token[] }[] = [];
  let tokens: Token[] = [];
  for (const { 0: found, index: start, groups } of sql.matchAll(pattern(syntax))) {
    const kind = (["string", "name", "number", "word", "symbol"] as const).find((name) => groups![name] !== undefined);
    const end = start + found.length;
    if (found === "(") {
      open.push({ start, siblings: tokens });
      tokens = [];
    } else if (found === ")" && open.length > 0) {
      const group = open.pop()!;
      group.siblings.push({ kind: "group", text: "", start: group.start, end, children: tokens });
      tokens = group.siblings;
    } else if (kind !== undefined) {
      const text = kind === "string" ? unquote(found, syntax.backslashes) : kind === "name" ? unquote(found) : found;
      tokens.push({ kind, text, start, end, children: [] });
    }
  }
  return [...open.flatMap(({ siblings }) => siblings), ...tokens];
}

/** Whether the token is one of these keywords or symbols, which are given in upper case. */
export function isWord(token: Token | undefined, ...words: string[]): boolean {
  return (token?.kind === "word" || token?.kind === "symbol") && words.includes(token.text.toUpperCase());
}

export function splitAtCommas(tokens: readonly Token[]): Token[][] {
  const items: Token[][] = [[]];
  for (const token of tokens) {
    if (isWord(token, ",")) items.push([]);
    else items.at(-1)!.push(token);
  }
  return items;
}

/** The part of `sql` that the tokens came from, or undefined if there are none. */
export function textOf(sql: string, tokens: readonly Token[]): string | undefined {
  return tokens.length === 0 ? undefined : sql.slice(tokens[0]!.start, tokens.at(-1)!.end);
}

export function unwrapped(tokens: readonly Token[]): readonly Token[] {
  return tokens.length === 1 && tokens[0]!.kind === "group" ? unwrapped(tokens[0]!.children) : tokens;
}

/** The same for texts that differ only in white space, quoting, needless outer parentheses and the case of words. */
export function canonicalSql(sql: string, syntax: Syntax & { readonly foldsNames?: boolean } = {}): string {
  const write = (tokens: readonly Token[]): string =>
    unwrapped(tokens)
      .map(({ kind, text, children }) => {
        if (kind === "group") return `(${write(children)})`;
        if (kind === "string") return `'${JSON.stringify(text)}`;
        return JSON.stringify(kind === "name" && !syntax.foldsNames ? text : text.toLowerCase());
      })
      .join(" ");
  return write(tokenize(sql, syntax));
}
