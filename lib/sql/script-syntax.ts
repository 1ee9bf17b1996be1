/** How a database's scripts are written, as far as finding their statements goes. The patterns must be sticky. */
export interface ScriptSyntax {
  /** A whole string or quoted name, or a comment that the server reads as code. */
  readonly quoted: RegExp;
  /** The start of one of those. Where it matches and `quoted` does not, the end is missing. */
  readonly opensQuote: RegExp;
  /** A comment, up to the end of its line. */
  readonly lineComment: RegExp;
  readonly nestsComments: boolean;
  /** Whether a semicolon ends the statement that has these tokens before it. Words are in upper case. */
  isComplete(tokens: readonly string[]): boolean;
  /**
   * A command of the database's own client, which starts a line and ends the statement before it. If it captures
   * something, that ends statements from there on, in place of the semicolon.
   */
  readonly clientCommand?: RegExp;
  /** A statement as it stands in a file, with what ends it. */
  terminate(statement: string): string;
}

export interface Token {
  readonly kind: "word" | "quoted" | "symbol" | "comment" | "space" | "unclosed";
  readonly text: string;
}

const SPACE = /\s+/y;
const WORD = /[\p{L}\p{M}\p{N}_][\p{L}\p{M}\p{N}_$]*/uy;
const SYMBOL = /./suy;

export function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

function blockComment(text: string, start: number, nests: boolean): Token {
  const marks = nests ? /\/\*|\*\//g : /\*\//g;
  marks.lastIndex = start + 2;
  for (let depth = 1; depth > 0;) {
    const mark = marks.exec(text);
    if (mark === null) return { kind: "unclosed", text: text.slice(start) };
    depth += mark[0] === "/*" ? 1 : -1;
  }
  return { kind: "comment", text: text.slice(start, marks.lastIndex) };
}

export function tokenAt(text: string, position: number, syntax: ScriptSyntax): Token {
  const read = (kind: Token["kind"], pattern: RegExp): Token | undefined => {
    const match = matchAt(pattern, text, position);
    return match === null ? undefined : { kind, text: match[0] };
  };
  const token = read("space", SPACE) ?? read("comment", syntax.lineComment) ?? read("quoted", syntax.quoted);
  if (token !== undefined) return token;
  if (matchAt(syntax.opensQuote, text, position) !== null) return { kind: "unclosed", text: text.slice(position) };
  if (text.startsWith("/*", position)) return blockComment(text, position, syntax.nestsComments);
  return read("word", WORD) ?? read("symbol", SYMBOL)!;
}

export function tokenize(text: string, syntax: ScriptSyntax): Token[] {
  const tokens: Token[] = [];
  for (let position = 0; position < text.length; position += tokens.at(-1)!.text.length) {
    tokens.push(tokenAt(text, position, syntax));
  }
  return tokens;
}

export function isCode({ kind }: Token): boolean {
  return kind !== "space" && kind !== "comment";
}

export interface TextStatement {
  readonly sql: string;
  /** Its words, in upper case, and its other tokens. */
  readonly tokens: readonly string[];
}

export function* statementsIn(script: string, syntax: ScriptSyntax): Generator<TextStatement> {
  let tokens: string[] = [];
  let start = 0;
  for (let position = 0; position < script.length;) {
    const token = tokenAt(script, position, syntax);
    if (token.text === ";" && syntax.isComplete(tokens)) {
      if (tokens.length > 0) yield { sql: script.slice(start, position), tokens };
      tokens = [];
    } else if (isCode(token)) {
      if (tokens.length === 0) start = position;
      tokens.push(token.kind === "word" ? token.text.toUpperCase() : token.text);
    }
    position += token.text.length;
  }
  if (tokens.length > 0) yield { sql: script.slice(start), tokens };
}

/** Whether the script has a statement that commits, or rolls back more than a savepoint. */
export function endsTransaction(script: string, syntax: ScriptSyntax): boolean {
  for (const { tokens } of statementsIn(script, syntax)) {
    const ends = /^(COMMIT|END|ABORT|PREPARE TRANSACTION|ROLLBACK(?! (\w+ )?TO\b))\b/;
    if (ends.test(tokens.slice(0, 3).join(" "))) return true;
  }
  return false;
}
