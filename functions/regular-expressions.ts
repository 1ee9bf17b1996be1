import { Compiler } from "../lib/compiler/compiler.ts";
import {
  forFamily,
  spelledCall,
  type ByFamily,
  type CallOptions,
  type CallSpelling,
} from "../lib/compiler/own-spelling.ts";
import { UsageError } from "../lib/errors.ts";
import { BOOLEAN, SqlType, TEXT } from "../lib/schema/sql-type.ts";
import { describeArgument } from "../lib/sql/brands.ts";
import { wrap } from "../lib/sql/expression.ts";
import type { Call } from "../types/calls.ts";
import type { Needs } from "../types/facts.ts";
import { textNode, type Text } from "./text.ts";

export interface RegexpOptions {
  readonly ignoreCase?: boolean | undefined;
}

type Matched<T, K, A> = Call<T, K, A, string, Needs<"regularExpressions">>;

/** Each spelling is given the text, and the pattern with its flags in front. A dot matches a line break too. */
function matching(
  name: string,
  given: readonly unknown[],
  type: SqlType,
  options: RegexpOptions | undefined,
  spellings: ByFamily<CallSpelling>,
  more: CallOptions = {},
): never {
  const ignoresCase = options?.ignoreCase === true;
  const standard: CallSpelling = ([text, pattern], compiler) => {
    const flagged =
      compiler.family === "postgres"
        ? `('(?${ignoresCase ? "i" : "c"})' || ${pattern})`
        : `CONCAT('(?s${ignoresCase ? "" : "-"}i)', ${pattern})`;
    return forFamily(spellings, compiler)([text, flagged, ""], compiler);
  };
  const args = given.map((argument) => textNode(argument, name));
  const all = [Number(ignoresCase), ...(more.options ?? [])];
  return wrap(spelledCall(name, args, type, { standard }, { ...more, needs: "regularExpressions", options: all }));
}

/** Whether the pattern matches anywhere in the text. */
export function regexpLike<A extends Text, B extends Text>(
  text: A,
  pattern: B,
  options?: RegexpOptions,
): Matched<boolean, "boolean", A | B> {
  return matching("regexpLike", [text, pattern], BOOLEAN, options, {
    postgres: ([whole, wanted]) => `(${whole} ~ ${wanted})`,
    mysql: ([whole, wanted]) => `(${whole} REGEXP ${wanted})`,
  });
}

/** The first match, or null. */
export function regexpSubstr<A extends Text, B extends Text>(
  text: A,
  pattern: B,
  options?: RegexpOptions,
): Matched<string | null, "text", A | B> {
  const spellings: ByFamily<CallSpelling> = {
    postgres: ([whole, wanted]) => `regexp_substr(${whole}, ${wanted})`,
    // MariaDB gives empty text where there is no match.
    mysql: ([whole, wanted]) => `CASE WHEN ${whole} REGEXP ${wanted} THEN REGEXP_SUBSTR(${whole}, ${wanted}) END`,
  };
  return matching("regexpSubstr", [text, pattern], TEXT, options, spellings, { isNullable: true });
}

/** MySQL writes a group as `$1`, and the others as `\1`. */
function replacementFor(replacement: string, compiler: Compiler): string {
  const usesDollar = compiler.family === "mysql";
  const escaped = replacement.replace(/\$([1-9])|\$\$?|\\|(?<=\$[1-9])\d/g, (found, group?: string) => {
    if (group !== undefined) return `${usesDollar ? "$" : "\\"}${group}`;
    if (found === "\\") return "\\\\";
    return `${usesDollar ? "\\" : ""}${found[0]}`;
  });
  return compiler.string(escaped);
}

/** The text with every match replaced. In the replacement, `$1` to `$9` are the pattern's groups, and `$$` is a dollar sign. */
export function regexpReplace<A extends Text, B extends Text>(
  text: A,
  pattern: B,
  replacement: string,
  options?: RegexpOptions,
): Matched<string, "text", A | B> {
  if (typeof replacement !== "string")
    throw new UsageError(`The replacement of regexpReplace() must be a string, got ${describeArgument(replacement)}`);
  const standard: CallSpelling = ([whole, wanted], compiler) =>
    `regexp_replace(${whole}, ${wanted}, ${replacementFor(replacement, compiler)}${compiler.family === "postgres" ? ", 'g'" : ""})`;
  return matching("regexpReplace", [text, pattern], TEXT, options, { standard }, { options: [replacement] });
}
