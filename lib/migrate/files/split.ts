import { MigrationError } from "../error.ts";
import { isCode, matchAt, tokenAt, type ScriptSyntax, type Token } from "../../sql/script-syntax.ts";

export interface ScriptStatement {
  readonly kind: "statement";
  /** From its first token to its last, with the comments between them. */
  readonly sql: string;
  readonly line: number;
  /** Its tokens with one space between them: what is the same however an editor lays it out. */
  readonly canonical: string;
}

export interface ScriptComment {
  readonly kind: "comment";
  readonly text: string;
  readonly line: number;
}

const ODD_SPACE = /[^ \t\n]/;

class Splitter {
  readonly items: (ScriptStatement | ScriptComment)[] = [];
  #text: string;
  readonly #syntax: ScriptSyntax;
  #position = 0;
  #line = 1;
  #delimiter = ";";
  #pending: { text: string; start: number; line: number }[] = [];
  #words: string[] = [];

  constructor(text: string, syntax: ScriptSyntax) {
    this.#text = text;
    this.#syntax = syntax;
  }

  run(file: string, isDirective: RegExp): void {
    for (let startsLine = true; this.#position < this.#text.length;) {
      if ((startsLine && this.#readClientCommand()) || this.#readDelimiter()) continue;
      const token = this.#nextToken();
      if (token.kind === "unclosed") {
        const opening = JSON.stringify(token.text.slice(0, 30).split("\n")[0]);
        throw new MigrationError(`${file}, line ${this.#line}: the quote or comment that starts ${opening} never ends`);
      }
      if (token.kind === "comment" && isDirective.test(token.text)) {
        this.#endStatement();
        this.items.push({ kind: "comment", text: token.text, line: this.#line });
      } else if (isCode(token)) {
        this.#pending.push({ text: token.text, start: this.#position, line: this.#line });
        this.#words.push(token.kind === "word" ? token.text.toUpperCase() : token.text);
      }
      // A no-break space, as pasted from a web page, looks like any other, but a database reads it as part of a name.
      if (token.kind === "space" && ODD_SPACE.test(token.text)) this.#replace(token.text.split(ODD_SPACE).join(" "));
      startsLine = token.kind === "space" && (startsLine || token.text.includes("\n"));
      this.#advance(token.text);
    }
    this.#endStatement();
  }

  #replace(text: string): void {
    this.#text = this.#text.slice(0, this.#position) + text + this.#text.slice(this.#position + text.length);
  }

  #advance(text: string): void {
    this.#position += text.length;
    for (let i = text.indexOf("\n"); i >= 0; i = text.indexOf("\n", i + 1)) this.#line++;
  }

  #nextToken(): Token {
    const token = tokenAt(this.#text, this.#position, this.#syntax);
    // In END$$, the word takes in the delimiter.
    const cut = token.kind === "word" ? token.text.indexOf(this.#delimiter) : -1;
    return cut > 0 ? { kind: "word", text: token.text.slice(0, cut) } : token;
  }

  #readClientCommand(): boolean {
    const { clientCommand } = this.#syntax;
    const match = clientCommand && matchAt(clientCommand, this.#text, this.#position);
    // In the middle of a statement, "delimiter TEXT," is a column.
    if (!match || (match[1] !== undefined && this.#pending.length > 0)) return false;
    this.#endStatement();
    this.#delimiter = match[1] ?? this.#delimiter;
    this.#advance(match[0]);
    return true;
  }

  #readDelimiter(): boolean {
    if (!this.#text.startsWith(this.#delimiter, this.#position)) return false;
    if (this.#delimiter === ";" && !this.#syntax.isComplete(this.#words)) return false;
    this.#endStatement();
    this.#advance(this.#delimiter);
    return true;
  }

  #endStatement(): void {
    const tokens = this.#pending;
    this.#pending = [];
    this.#words = [];
    const count = tokens.findLastIndex(({ text }) => text !== ";") + 1;
    if (count === 0) return;
    const [first, last] = [tokens[0]!, tokens.at(-1)!];
    this.items.push({
      kind: "statement",
      sql: this.#text.slice(first.start, last.start + last.text.length),
      line: first.line,
      canonical: tokens
        .slice(0, count)
        .map(({ text }) => text)
        .join(" "),
    });
  }
}

/** The statements of a script, and among them the comments that are directives, each of which ends a statement. */
export function splitScript(
  file: string,
  text: string,
  syntax: ScriptSyntax,
  isDirective: RegExp,
): (ScriptStatement | ScriptComment)[] {
  const splitter = new Splitter(text, syntax);
  splitter.run(file, isDirective);
  return splitter.items;
}
