import { spelledCall, type CallSpelling } from "../../../lib/compiler/own-spelling.ts";
import { UsageError } from "../../../lib/errors.ts";
import { BOOLEAN, DOUBLE, SqlType, TEXT } from "../../../lib/schema/sql-type.ts";
import type { IndexInfo } from "../../../lib/schema/table-info.ts";
import { requireNode } from "../../../lib/sql/brands.ts";
import { wrap } from "../../../lib/sql/expression.ts";
import { labelOf, oneOf, operand } from "../../../lib/sql/operand.ts";
import type { OfKind } from "../../../types/calls.ts";
import type { Predicate } from "../../../types/expression.ts";
import type { Needs, Total } from "../../../types/facts.ts";
import type { NumberExpr } from "../../../types/families.ts";
import type { ColumnIdentity } from "../../../types/source.ts";
import type { ArgumentFacts, FactsOf, Placeholder } from "../../../types/typed.ts";

export interface FullTextOptions {
  /** With "boolean", the text is a query in which `+`, `-`, `*` and quotes are operators. By default it is only words. */
  readonly syntax?: "words" | "boolean";
}

type TextColumn = OfKind<"text"> & ColumnIdentity<string, string, unknown>;
type Searched<C, A> = Total<FactsOf<C>> | ArgumentFacts<A, string> | Needs<"fullTextIndex">;

function score(
  name: string,
  columns: readonly unknown[],
  words: unknown,
  options: FullTextOptions | undefined,
  ending: string,
  type: SqlType,
): never {
  const syntax = oneOf(options?.syntax ?? "words", ["words", "boolean"], `The syntax of ${name}()`);
  const nodes = [columns].flat().map((column) => requireNode(column, `${name}()`));
  const infos = nodes.map((node) => (node.kind === "column" ? node.info : undefined));
  const covers = ({ method, keys }: IndexInfo): boolean =>
    method?.toLowerCase() === "fulltext" &&
    keys.length === infos.length &&
    keys.every(({ operand: key }) => key.kind === "column" && infos.includes(key.info));
  if (infos[0]?.table.indexes.some(covers) !== true) {
    throw new UsageError(
      `${name}() takes all the columns of one index(...).using("fulltext"), and none is declared on ${nodes.map(labelOf).join(", ")}`,
    );
  }
  const standard: CallSpelling = ([query, ...searched]) =>
    `(MATCH (${searched.join(", ")}) AGAINST (${query} IN ${syntax === "words" ? "NATURAL LANGUAGE" : "BOOLEAN"} MODE)${ending})`;
  const call = spelledCall(
    `fullText ${name}`,
    [operand(words, TEXT, "raw", `${name}()`), ...nodes],
    type,
    { standard },
    { needs: "fullTextIndex", options: [syntax] },
  );
  return wrap({ ...call, nulls: "never" });
}

/** Whether the columns of a FULLTEXT index have any of the words. */
export function matches<const C extends readonly TextColumn[], A extends string | Placeholder>(
  columns: C,
  words: A,
  options?: FullTextOptions,
): Predicate<never, Searched<C[number], A>> {
  return score("matches", columns, words, options, " > 0", BOOLEAN);
}

/** How well the columns of a FULLTEXT index answer the words: larger is better, and 0 is not at all. */
export function relevance<const C extends readonly TextColumn[], A extends string | Placeholder>(
  columns: C,
  words: A,
  options?: FullTextOptions,
): NumberExpr<number, Searched<C[number], A>, "double"> {
  return score("relevance", columns, words, options, "", DOUBLE);
}
