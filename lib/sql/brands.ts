import { describeValue, UsageError } from "../errors.ts";
import type {
  ExprNode,
  FromNode,
  OrderNode,
  Projection,
  StatementNode,
  TableNode,
  WriteNode,
} from "../schema/nodes.ts";

// Builders keep their nodes under these keys. `Symbol.for` lets two installed copies of the package recognise each
// other's objects, and no parsed JSON can have a symbol key, so data is never mistaken for SQL.
export const EXPRESSION = Symbol.for("aludel.expression");
export const PLACEHOLDER = Symbol.for("aludel.placeholder");
export const ORDERING = Symbol.for("aludel.ordering");
/** On an expression under `.c`: its key there. */
export const KEY = Symbol.for("aludel.key");
export const SOURCE = Symbol.for("aludel.source");
export const STATEMENT = Symbol.for("aludel.statement");

/** What makes an object selectable and joinable. Tables, subqueries, mapped classes and relationships have one. */
export interface SourceInfo {
  readonly from: FromNode;
  /** What selecting the source whole gives. */
  readonly projection: Projection;
  /** What it gives as part of a larger selection, if its columns being null would not tell that an outer join found no row. */
  readonly part?: Projection | undefined;
  /** The join condition, for a source that knows its own. */
  readonly on?: ExprNode | undefined;
  /** What a write changes and which other tables it sees, for a source that is more than one table. May refuse. */
  readonly write?: ((kind: WriteNode["kind"]) => WriteTarget) | undefined;
}

export interface WriteTarget {
  readonly target: TableNode;
  readonly from: readonly FromNode[];
  /** For a MERGE, whose actions are not known yet. */
  readonly whyNoDelete?: string | undefined;
}

interface Branded {
  readonly [EXPRESSION]?: ExprNode;
  readonly [PLACEHOLDER]?: string;
  readonly [ORDERING]?: OrderNode;
  readonly [SOURCE]?: SourceInfo;
  readonly [STATEMENT]?: StatementNode;
}

type Maybe = Branded | null | undefined;

export function nodeOf(value: unknown): ExprNode | undefined {
  return typeof value === "object" ? (value as Maybe)?.[EXPRESSION] : undefined;
}

export function placeholderOf(value: unknown): string | undefined {
  return typeof value === "object" ? (value as Maybe)?.[PLACEHOLDER] : undefined;
}

export function orderingOf(value: unknown): OrderNode | undefined {
  return (value as Maybe)?.[ORDERING];
}

export function findSource(value: unknown): SourceInfo | undefined {
  return (value as Maybe)?.[SOURCE];
}

export function findStatement(value: unknown): StatementNode | undefined {
  return (value as Maybe)?.[STATEMENT];
}

/** Says what a misplaced argument is, and how to make it fit where that is likely. */
export function describeArgument(value: unknown): string {
  if (nodeOf(value) !== undefined) return "an expression";
  if (placeholderOf(value) !== undefined) return "a parameter with no type; give it one, as in param(name, integer())";
  if (orderingOf(value) !== undefined) return "a sort key";
  if (findSource(value) !== undefined) return "a table; its columns are under .c";
  if (findStatement(value) !== undefined) return "a statement; wrap it in scalar(), exists(), nested() or subquery()";
  if (hasMethod(value, "else")) return "a when() that lacks else(); for no value, end it with else(null)";
  return hasMethod(value, "over") ? "a window function that lacks over()" : describeValue(value);
}

function hasMethod(value: unknown, name: string): boolean {
  return typeof (value as Record<string, unknown> | null | undefined)?.[name] === "function";
}

export function requireNode(value: unknown, subject: string): ExprNode {
  const node = nodeOf(value);
  if (node === undefined) throw new UsageError(`${subject} takes an expression, got ${describeArgument(value)}`);
  return node;
}

export function sourceOf(value: unknown, subject: string): SourceInfo {
  const source = findSource(value);
  if (source === undefined) throw new UsageError(`${subject} takes a table, got ${describeArgument(value)}`);
  return source;
}

export function statementOf(value: unknown, subject: string): StatementNode {
  const node = findStatement(value);
  if (node !== undefined) return node;
  const unfinished = typeof value === "object" && value !== null && ("values" in value || "set" in value);
  const got = unfinished && !Array.isArray(value) ? "one that still lacks values() or set()" : describeArgument(value);
  throw new UsageError(`${subject} takes a statement, got ${got}`);
}
