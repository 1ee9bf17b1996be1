import type { SpellingContext, Spellings } from "../../lib/compiler/operations.ts";
import type { OperationNode } from "../../lib/schema/nodes.ts";
import { LIKE_PATTERN } from "./codecs.ts";

/** Under other collations, an emoji counts as two characters. */
const BY_CHARACTERS = "Latin1_General_100_CI_AS_SC";
export const EXACTLY = "Latin1_General_100_BIN2";

/** The most characters that any text can have. */
const ALL = 2 ** 30;

/** Unless its input is `nvarchar(max)`, a function cuts its result at 4,000 characters. */
export function unlimited(text: string): string {
  return `CAST(${text} AS nvarchar(max))`;
}

export function under(collation: string, text: string): string {
  return `${unlimited(text)} COLLATE ${collation}`;
}

/** A collation that was named for a function must not decide how its result compares. Bytes have none. */
function restored(call: string): string {
  return unlimited(`CAST(${call} AS varbinary(max))`);
}

/** Marks each escaped backslash with `]`, so that `\[` is then sure to be an escaped bracket, and removes the marks. */
const BRACKET_ESCAPES = [
  ["\\\\", "\\\\]"],
  ["\\[", "["],
  ["[", "\\["],
  ["\\\\]", "\\\\"],
];

/** The pattern with `[` as the plain character that it is on other databases. */
function pattern(sql: string, { args }: OperationNode, compiler: SpellingContext): string {
  const node = args[1]!;
  if (node.kind === "value" || node.kind === "param") return compiler.operand({ ...node, type: LIKE_PATTERN });
  if (node.kind === "operation" && node.name === "escapeLike") return sql;
  return BRACKET_ESCAPES.reduce((text, [from, to]) => `replace(${text}, N'${from}', N'${to}')`, sql);
}

export const textSpellings = {
  like: ([text, given], node, compiler) => `${text} LIKE ${pattern(given, node, compiler)} ESCAPE N'\\'`,
  ilike: ([text, given], node, compiler) => `lower(${text}) LIKE lower(${pattern(given, node, compiler)}) ESCAPE N'\\'`,
  trim: ([text]) => `ltrim(rtrim(${text}))`,
  // LEN does not count spaces at the end.
  length: ([text]) => `(len(${under(BY_CHARACTERS, text)} + N'.') - 1)`,
  // CONCAT would take null for an empty string.
  concat: ([first, ...rest]) => `(${[unlimited(first), ...rest].join(" + ")})`,
  substring: ([text, start, length]) =>
    restored(`substring(${under(BY_CHARACTERS, text)}, ${start}, ${length ?? ALL})`),
  replace: (texts) => restored(`replace(${texts.map((text) => under(EXACTLY, text)).join(", ")})`),
} satisfies Partial<Spellings>;
