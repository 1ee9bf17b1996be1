// The server does not keep an expression's text. It writes it anew: IN as ORs in reverse, BETWEEN as two comparisons,
// CAST as CONVERT, and with parentheses of its own. Two spellings are compared by parsing both into one form.
import { isWord, type Token } from "../../../lib/reflect/sql-tokens.ts";
import { formatDecimal, parseDecimal } from "../../../lib/schema/decimal-text.ts";
import { formatTimestamp, parseTime, parseTimestamp } from "../../../lib/schema/temporal-text.ts";
import { tokensOf } from "./tokens.ts";
import { canonicalType } from "./types.ts";

/** A name or a literal, or else an operator or function followed by its operands. */
type Tree = string | Tree[];

const DATE_PARTS = new Set(["year", "month", "day"]);
const LEVELS = [
  ["+", "-", "&", "|", "^"],
  ["*", "/", "%"],
];

const typeOf = (type: string): string => canonicalType(type, { defaultSchema: "dbo" });

/** The tokens as flat text: a string after a quote and without its N, a name in brackets, and words in lower case. */
function flattened(tokens: readonly Token[]): string[] {
  const texts: string[] = [];
  tokens.forEach(({ kind, text, children, start }, i) => {
    const follows = (...words: string[]): boolean => tokens[i - 1]?.end === start && isWord(tokens[i - 1], ...words);
    if (kind === "string" && follows("N")) texts.pop();
    if (kind === "group") texts.push("(", ...flattened(children), ")");
    else if (kind === "string") texts.push(`'${text}'`);
    else if (kind === "symbol" && "=>".includes(text) && follows("<", ">", "!")) texts.push(texts.pop()! + text);
    else texts.push(kind === "name" ? `[${text.toLowerCase()}]` : text.toLowerCase());
  });
  return texts;
}

function unquoted(token: string): string {
  return token.startsWith("[") ? token.slice(1, -1) : token;
}

/** AND or OR, in which neither grouping nor order counts. */
function joined(operator: string, operands: Tree[]): Tree {
  if (operands.length === 1) return operands[0]!;
  const flat = operands.flatMap((tree) => (Array.isArray(tree) && tree[0] === operator ? tree.slice(1) : [tree]));
  return [operator, ...flat.sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1))];
}

class Parser {
  readonly #tokens: string[];
  #at = 0;

  constructor(tokens: string[]) {
    this.#tokens = tokens;
  }

  whole(): Tree {
    const tree = this.#or();
    if (this.#at < this.#tokens.length) throw new SyntaxError();
    return tree;
  }

  #next(): string {
    const token = this.#tokens[this.#at++];
    if (token === undefined) throw new SyntaxError();
    return token;
  }

  #take(...choices: string[]): string | undefined {
    return choices.includes(this.#tokens[this.#at]!) ? this.#next() : undefined;
  }

  /** Passes the token that must follow what was just read. */
  #before<T>(read: T, token: string): T {
    if (this.#next() !== token) throw new SyntaxError();
    return read;
  }

  #separated(separator: string, read: () => Tree): Tree[] {
    const items = [read()];
    while (this.#take(separator)) items.push(read());
    return items;
  }

  #or(): Tree {
    const and = (): Tree =>
      joined(
        "and",
        this.#separated("and", () => this.#condition()),
      );
    return joined("or", this.#separated("or", and));
  }

  /** After its opening parenthesis. */
  #list(): Tree[] {
    return this.#take(")")
      ? []
      : this.#before(
          this.#separated(",", () => this.#or()),
          ")",
        );
  }

  #condition(): Tree {
    if (this.#take("not")) return ["not", this.#condition()];
    const left = this.#value();
    const comparison = this.#take("=", "<>", "!=", "<", "<=", ">", ">=");
    if (comparison !== undefined) return [comparison === "!=" ? "<>" : comparison, left, this.#value()];
    const is = this.#take("is");
    const isNegated = this.#take("not") !== undefined;
    const test = is === undefined ? this.#test(left) : this.#before(["is null", left], "null");
    return isNegated ? ["not", test] : test;
  }

  #test(left: Tree): Tree {
    switch (this.#take("in", "between", "like")) {
      case "in":
        return joined(
          "or",
          this.#before(this, "(")
            .#list()
            .map((item) => ["=", left, item]),
        );
      case "between":
        return joined("and", [
          [">=", left, this.#before(this.#value(), "and")],
          ["<=", left, this.#value()],
        ]);
      case "like":
        return ["like", left, this.#value(), ...(this.#take("escape") ? [this.#value()] : [])];
      default:
        return left;
    }
  }

  #value(level = 0): Tree {
    const operators = LEVELS[level];
    if (operators === undefined) {
      const term = this.#term();
      return this.#take("collate") ? ["collate", term, unquoted(this.#next())] : term;
    }
    let tree = this.#value(level + 1);
    for (let operator; (operator = this.#take(...operators));) tree = [operator, tree, this.#value(level + 1)];
    return tree;
  }

  #type(): string {
    const name = unquoted(this.#next());
    return typeOf(
      this.#take("(")
        ? `${name}(${this.#list()
            .map((size) => unquoted(String(size)))
            .join()})`
        : name,
    );
  }

  #term(): Tree {
    const token = this.#next();
    if (token === "(") return this.#before(this.#or(), ")");
    if (token === "-") return ["-", this.#term()];
    if (token === "case") return this.#case();
    if (/^'|^0x/.test(token) || token === "null") return token;
    // The server writes a float with 17 digits.
    if (/^\.?\d/.test(token)) return formatDecimal(parseDecimal(token.includes("e") ? String(Number(token)) : token)!);
    let name = unquoted(token);
    while (this.#take(".")) name += `.${unquoted(this.#next())}`;
    return this.#take("(") ? this.#call(name) : token === "current_timestamp" ? ["getdate"] : `[${name}]`;
  }

  #call(name: string): Tree {
    if (name === "cast") {
      const value = this.#before(this.#or(), "as");
      return ["convert", this.#before(this.#type(), ")"), value];
    }
    // Some versions add the default style.
    if (name === "convert")
      return [name, this.#before(this.#type(), ","), ...this.#list().filter((arg, i) => i === 0 || arg !== "0")];
    const args = this.#list();
    if (name === "iif") return ["case", "when", args[0]!, "then", args[1]!, "else", args[2]!];
    return DATE_PARTS.has(name) ? ["datepart", `[${name}]`, ...args] : [name, ...args];
  }

  #case(): Tree {
    const parts: Tree[] = ["case"];
    while (!this.#take("end")) parts.push(this.#take("when", "then", "else") ?? this.#or());
    return parts;
  }
}

/** An expression that is stored as `type`, without what the storing does anyway. */
function stored(tree: Tree, type: string): Tree {
  if (Array.isArray(tree))
    return tree.length === 3 && tree[0] === "convert" && tree[1] === type ? stored(tree[2]!, type) : tree;
  if (!tree.startsWith("'")) return tree;
  const text = tree.slice(1, -1);
  if (type === "uniqueidentifier") return text.toLowerCase();
  const moment = /date/.test(type) ? parseTimestamp(text) : type.startsWith("time(") ? parseTime(text) : undefined;
  if (moment !== undefined) return formatTimestamp(moment);
  const digits = /^(bit|(tiny|small|big)?int|decimal\(.*|float|real|(small)?money)$/.test(type)
    ? parseDecimal(text)
    : undefined;
  return digits === undefined ? tree : formatDecimal(digits);
}

/** Equal for spellings of one expression. What cannot be parsed is compared by its tokens. */
export function meaningOf(sql: string, type?: string): string {
  const tokens = flattened(tokensOf(sql));
  try {
    const tree = new Parser(tokens).whole();
    return JSON.stringify(type === undefined ? tree : stored(tree, typeOf(type)));
  } catch (error) {
    if (error instanceof SyntaxError) return JSON.stringify(tokens.map(unquoted));
    throw error;
  }
}
