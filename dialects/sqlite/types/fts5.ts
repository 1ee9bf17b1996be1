import { spelledCall, type CallSpelling } from "../../../lib/compiler/own-spelling.ts";
import { checkOptions } from "../../../lib/engine/options.ts";
import { UsageError } from "../../../lib/errors.ts";
import { integer } from "../../../lib/schema/column-types.ts";
import type { ColumnNode, ExprNode, FromNode, TableNode } from "../../../lib/schema/nodes.ts";
import { BOOLEAN, DOUBLE, TEXT } from "../../../lib/schema/sql-type.ts";
import { requireNode, sourceOf } from "../../../lib/sql/brands.ts";
import { table } from "../../../lib/sql/definitions/table.ts";
import { wrap } from "../../../lib/sql/expression.ts";
import { oneOf, operand } from "../../../lib/sql/operand.ts";
import type { ColumnDef, ColumnType } from "../../../types/column-def.ts";
import type { Predicate } from "../../../types/expression.ts";
import type { Bare, From, Needs, NullWith } from "../../../types/facts.ts";
import type { NumberExpr, TextExpr } from "../../../types/families.ts";
import type { ColumnIdentity, Source } from "../../../types/source.ts";
import type { Table } from "../../../types/table.ts";
import type { ArgumentFacts, Expression, Nullish, Placeholder } from "../../../types/typed.ts";

export interface Fts5Options<Key = string> {
  /** How text is split into words, such as "porter unicode61" or "trigram". */
  readonly tokenize?: string;
  /** The lengths of prefixes to index. */
  readonly prefix?: readonly number[];
  /** Columns that are stored but not searched. */
  readonly unindexed?: readonly Key[];
}

type RowId = { rowid: ColumnDef<number, "integer", "primaryKey" | "optional"> };

const quoted = (text: string, mark: string): string => mark + text.replaceAll(mark, mark + mark) + mark;

/** A table for full-text search. Besides these columns, which are all text, it has the key `rowid`. */
export function fts5<Name extends string, D extends Record<string, ColumnType<string | null, "text">>>(
  name: Name,
  columns: D,
  options: Fts5Options<keyof D> = {},
): Table<Name, RowId & D, never> {
  checkOptions(options, ["tokenize", "prefix", "unindexed"], "fts5()");
  const { tokenize, prefix, unindexed = [] } = options;
  const source = table(name, { rowid: integer().primaryKey().generated(), ...columns });
  const info = (sourceOf(source, "fts5()").from as TableNode).table;
  const stored = unindexed.map((key) => info.column(String(key)));
  const declared = info.columns.slice(1).map((column) => {
    const { type, name: _, nullable, clientDefault, ...others } = column.settings;
    if (type.name !== "text" || Object.keys(others).length > 0)
      throw new UsageError(`${column.label} is in an FTS5 table, so it must be text with no constraint or default`);
    return quoted(column.name, '"') + (stored.includes(column) ? " UNINDEXED" : "");
  });
  const settings = Object.entries({ tokenize, prefix: prefix?.join(" ") }).flatMap(([key, value]) =>
    value === undefined ? [] : `${key} = ${quoted(value, "'")}`,
  );
  info.module = { name: "fts5", needs: "fts5", args: [...declared, ...settings].join(", ") };
  return source as never;
}

/** Each word in quotes is no more than a word. */
const WORDS = /* @__PURE__ */ TEXT.with({
  custom: {
    id: -3,
    encode: (text) =>
      typeof text === "string" ? (text.match(/[^\s\0]+/g) ?? [""]).map((word) => quoted(word, '"')).join(" ") : text,
    decode: undefined,
    operators: {},
  },
});

type Searchable<Name extends string> = Source<Name> & { readonly c: { readonly rowid: unknown } };
type Of<Name extends string> = From<Name> | Bare<`${Name}.rowid`> | Needs<"fts5">;

/** The hidden column that has the table's name stands for all of its columns. */
function wholeRow(node: FromNode | ExprNode | undefined, subject: string): ColumnNode {
  const [info, name] =
    node?.kind === "table" ? [node.table, node.name] : node?.kind === "column" ? [node.info?.table, node.source] : [];
  if (info?.module?.name !== "fts5") throw new UsageError(`${subject} of a table that fts5() has defined`);
  const key = info.columns[0]!.nodeIn(name!);
  return { ...key, key: `${key.key}*`, name: info.name };
}

/**
 * Whether the row has all of the words, which can be anything that a user typed. With `{ syntax: "fts5" }`, the text is a
 * query in FTS5's own syntax instead. It must be one of the conditions that `where()` joins with AND.
 */
export function matches<Name extends string, A extends string | Placeholder>(
  table: Searchable<Name>,
  words: A,
  options?: { readonly syntax?: "words" | "fts5" },
): Predicate<never, Of<Name> | ArgumentFacts<A, string>> {
  const syntax = oneOf(options?.syntax ?? "words", ["words", "fts5"], "The syntax of matches()");
  const args = [
    wholeRow(sourceOf(table, "matches()").from, "matches() searches the rows"),
    operand(words, syntax === "words" ? WORDS : TEXT, "typed", "matches()"),
  ];
  const standard: CallSpelling = ([row, query], compiler) => {
    if (compiler.scope.clause !== "WHERE" && compiler.scope.clause !== "ON")
      throw new UsageError(`matches() belongs in where() or a join, not in ${compiler.scope.clause}`);
    return `(${row} MATCH ${query})`;
  };
  return wrap(spelledCall("fts5Match", args, BOOLEAN, { standard }, { needs: "fts5" }));
}

/** How well the row answers the query's `matches()`, by BM25: larger is better. There may be a weight for each column. */
export function relevance<Name extends string>(
  table: Searchable<Name>,
  ...weights: number[]
): NumberExpr<number, Of<Name> | NullWith<Name>, "double"> {
  const args = [
    wholeRow(sourceOf(table, "relevance()").from, "relevance() ranks the rows"),
    ...weights.map((weight) => operand(weight, DOUBLE, "typed", "relevance()")),
  ];
  return wrap(
    spelledCall("bm25", args, DOUBLE, { standard: (all) => `(-bm25(${all.join(", ")}))` }, { needs: "fts5" }),
  );
}

export interface HighlightOptions {
  /** What goes around each word that was found. The text between is not escaped for HTML. */
  readonly before: string;
  readonly after: string;
  /** Cuts the text to about so many words around the best match, up to 64, with an ellipsis where it was cut. */
  readonly words?: number;
}

/** The column's text, with the words marked that the query's `matches()` found. */
export function highlight<T, F>(
  column: Expression<T, F, "text"> & ColumnIdentity<string, string, unknown>,
  { before, after, words }: HighlightOptions,
): TextExpr<string | Nullish<T>, F | Needs<"fts5">, "text"> {
  const node = requireNode(column, "highlight()");
  const row = wholeRow(node, "highlight() takes a column");
  if (words !== undefined && !(Number.isInteger(words) && words >= 1 && words <= 64))
    throw new UsageError("highlight() cuts to 1 to 64 words");
  const position = row.info!.table.columns.indexOf((node as ColumnNode).info!) - 1;
  const standard: CallSpelling = ([all, _, start, end]) =>
    words === undefined
      ? `highlight(${all}, ${position}, ${start}, ${end})`
      : `snippet(${all}, ${position}, ${start}, ${end}, '…', ${words})`;
  const marks = [before, after].map((mark) => operand(mark, TEXT, "typed", "highlight()"));
  return wrap(
    spelledCall("highlight", [row, node, ...marks], TEXT, { standard }, { needs: "fts5", options: [words ?? 0] }),
  );
}
