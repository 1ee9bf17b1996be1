import type { ExprNode, OperationNode, PredicateName } from "../schema/nodes.ts";
import type { SqlType } from "../schema/sql-type.ts";
import type { SqlWriter } from "./sql-writer.ts";

/**
 * Writes an operation from its compiled arguments, each of which is safe to use as an operand. The result of a
 * predicate is put in parentheses where needed; any other result must be safe as an operand itself.
 */
export type Spelling = (args: Arguments, node: OperationNode, compiler: SpellingContext) => string;

/** What a spelling may ask of the compiler. */
export interface SpellingContext extends Pick<SqlWriter, "string"> {
  readonly spellings: Spellings;
  operand(node: ExprNode): string;
  cast(sql: string, from: SqlType, to: SqlType): string;
}

type Arguments = [string, string, string, ...string[]];

export type Spellings = Record<OperationNode["name"], Spelling>;

export const PREDICATES: ReadonlySet<string> = new Set<PredicateName>([
  "not",
  "isNull",
  "isNotNull",
  "isDistinctFrom",
  "isNotDistinctFrom",
  "between",
  "like",
  "ilike",
]);

export function call(name: string): Spelling {
  return (args) => `${name}(${args.join(", ")})`;
}

/** For a database that, with nothing to replace, returns the text without seeing that the replacement is null. */
export const replaceOrNull: Spelling = ([text, search, replacement], { args }) => {
  const sql = `replace(${text}, ${search}, ${replacement})`;
  return args[2]!.kind === "value" ? sql : `CASE WHEN ${replacement} IS NOT NULL THEN ${sql} END`;
};

/** The path of a JSON operation in the syntax of SQL/JSON, as a string literal. */
export function jsonPath(
  { options }: OperationNode,
  compiler: SpellingContext,
  quote: (key: string) => string = JSON.stringify,
): string {
  const steps = options.map((key) => (typeof key === "number" ? `[${key}]` : `.${quote(key)}`));
  return compiler.string(`$${steps.join("")}`);
}

/** What the SQL standard, or most databases, agree on. */
export const standardSpellings = {
  not: ([condition]) => `NOT ${condition}`,
  isNull: ([value]) => `${value} IS NULL`,
  isNotNull: ([value]) => `${value} IS NOT NULL`,
  isDistinctFrom: ([a, b]) => `${a} IS DISTINCT FROM ${b}`,
  isNotDistinctFrom: ([a, b]) => `${a} IS NOT DISTINCT FROM ${b}`,
  between: ([value, low, high]) => `${value} BETWEEN ${low} AND ${high}`,
  like: ([text, pattern]) => `${text} LIKE ${pattern}`,
  ilike: ([text, pattern]) => `lower(${text}) LIKE lower(${pattern})`,
  negate: ([number]) => `(-${number})`,
  abs: call("abs"),
  floor: call("floor"),
  ceil: call("ceil"),
  lower: call("lower"),
  upper: call("upper"),
  trim: call("trim"),
  length: call("length"),
  concat: (parts) => `(${parts.join(" || ")})`,
  substring: call("substr"),
  replace: call("replace"),
  coalesce: call("coalesce"),
  nullIf: call("nullif"),
  cast: ([value], node, compiler) => compiler.cast(value, node.args[0]!.type, node.type),
  escapeLike([text], node, compiler) {
    const escaped = ["\\", "%", "_", "["].reduce(
      (sql, special) => `replace(${sql}, ${compiler.string(special)}, ${compiler.string(`\\${special}`)})`,
      text,
    );
    const [before, after] = node.options.map((wildcard) => compiler.string(String(wildcard)));
    return compiler.spellings.concat([before!, escaped, after!], node, compiler);
  },
} satisfies Partial<Spellings>;
