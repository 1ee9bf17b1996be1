import { EXACTLY, under, unlimited } from "../dialects/mssql/text-spellings.ts";
import { named, spelledCall, type CallSpelling } from "../lib/compiler/own-spelling.ts";
import { UsageError } from "../lib/errors.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { INTEGER, TEXT } from "../lib/schema/sql-type.ts";
import { wrap } from "../lib/sql/expression.ts";
import { operand, operation } from "../lib/sql/operand.ts";
import { numberOperators } from "../lib/sql/operators/number.ts";
import { atLeast, textOperators } from "../lib/sql/operators/text.ts";
import type { Call, OfKind } from "../types/calls.ts";
import type { Expr } from "../types/expression.ts";
import type { IntegerArgument } from "../types/families.ts";
import type { ArgumentFacts, ArgumentNull, Placeholder } from "../types/typed.ts";

export type Text = string | Placeholder | OfKind<"text">;

export function textNode(argument: unknown, subject: string): ExprNode {
  return operand(argument, TEXT, "typed", `${subject}()`);
}

/** MySQL would search by the collation of the text, which mostly ignores case. */
export function exactly(sql: string): string {
  return `CONVERT(${sql} USING utf8mb4) COLLATE utf8mb4_bin`;
}

/** Where `search` first is in the text, counting characters from 1, or 0 if it is not there. Case counts. */
export function position<A extends Text, B extends Text>(text: A, search: B): Call<number, "integer", A | B, string> {
  return wrap(
    spelledCall("position", [textNode(text, "position"), textNode(search, "position")], INTEGER, {
      sqlite: named("instr"),
      postgres: named("strpos"),
      mysql: ([whole, part]) => `LOCATE(${exactly(part)}, ${exactly(whole)})`,
      // CHARINDEX finds no empty text, and under this collation counts an emoji as two.
      mssql([whole, part], compiler) {
        const found = `charindex(${under(EXACTLY, part)}, ${under(EXACTLY, whole)})`;
        const upTo = compiler.spellings.length(
          [`left(${under(EXACTLY, whole)}, ${found} - 1)`, "", ""],
          undefined as never,
          compiler,
        );
        return `CASE WHEN ${found} > 0 THEN ${upTo} + 1 WHEN datalength(${part}) = 0 THEN ${found} + 1 ELSE ${found} END`;
      },
    }),
  );
}

function repeated(text: ExprNode, count: ExprNode): ExprNode {
  return spelledCall("repeat", [text, count], TEXT, {
    sqlite: ([part, n]) => `CASE WHEN ${part} || ${n} IS NOT NULL THEN replace(hex(zeroblob(${n})), '00', ${part}) END`,
    postgres: ([part, n]) => `repeat(${part}, CAST(${n} AS integer))`,
    mysql: named("REPEAT"),
    mssql: ([part, n]) => `replicate(${unlimited(part)}, ${n})`,
  });
}

type Sized<A, N> = Expr<string | ArgumentNull<A | N>, ArgumentFacts<A, string> | ArgumentFacts<N, number>, "text">;

/** The text so many times over. A computed count below 0 counts as 0. */
export function repeat<A extends Text, N extends IntegerArgument>(text: A, count: N): Sized<A, N> {
  return wrap(repeated(textNode(text, "repeat"), atLeast(count, 0, "repeat()")));
}

function pad(name: "lpad" | "rpad", given: unknown, length: unknown, fill: string): never {
  if (typeof fill !== "string" || fill === "") throw new UsageError(`${name}() fills with text that is not empty`);
  const [text, size, filler] = [textNode(given, name), atLeast(length, 0, `${name}()`), textNode(fill, name)];
  const start = (whole: ExprNode, count: unknown): ExprNode => textOperators.substring!(whole, 1, count);
  const missing = numberOperators.sub!(size, wrap(textOperators.length!(text)));
  const parts = [start(repeated(filler, size), wrap(missing)), start(text, wrap(size))];
  const otherwise = operation("concat", name === "lpad" ? parts : parts.reverse(), TEXT);
  const postgres: CallSpelling = ([whole, n, part]) => `${name}(${whole}, CAST(${n} AS integer), ${part})`;
  return wrap(spelledCall(name, [text, size, filler], TEXT, { postgres, mysql: named(name) }, { otherwise }));
}

/** The text, filled at its start to `length` characters. Text that is longer is cut at its end. */
export function lpad<A extends Text, N extends IntegerArgument>(text: A, length: N, fill = " "): Sized<A, N> {
  return pad("lpad", text, length, fill);
}

/** The text, filled at its end to `length` characters. Text that is longer is cut. */
export function rpad<A extends Text, N extends IntegerArgument>(text: A, length: N, fill = " "): Sized<A, N> {
  return pad("rpad", text, length, fill);
}
