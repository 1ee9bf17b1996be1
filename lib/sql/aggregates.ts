import type { Aggregate, NoWindow, WindowFunction } from "../../types/aggregate.ts";
import type { CommonFacts, CommonKind, CommonValue } from "../../types/alternatives.ts";
import type { Total } from "../../types/facts.ts";
import type { Whole } from "../../types/families.ts";
import type { BaseKind, Custom, NumberKind } from "../../types/kinds.ts";
import type { Expression } from "../../types/typed.ts";
import { UsageError } from "../errors.ts";
import type { AggregateNode, ExprNode, FrameNode, NullRule, WindowNode } from "../schema/nodes.ts";
import { DOUBLE, WIDE_INTEGER, type SqlType } from "../schema/sql-type.ts";
import { requireNode } from "./brands.ts";
import { alternatives } from "./common-type.ts";
import { conditionOf, logical } from "./conditions.ts";
import { wrap } from "./expression.ts";
import { quotientType, withScale } from "./number-types.ts";
import { labelOf } from "./operand.ts";
import { toOrderNode } from "./ordering.ts";

function listOf(items: unknown): unknown[] {
  return items === undefined ? [] : [items].flat();
}

function frameOf(unit: FrameNode["unit"], bounds: unknown): FrameNode {
  const isBound = (bound: unknown): boolean => bound === "unbounded" || Number.isSafeInteger(bound);
  if (!Array.isArray(bounds) || bounds.length !== 2 || !bounds.every(isBound) || bounds[0] > bounds[1]) {
    throw new UsageError(
      'A window frame is [start, end], each a whole number or "unbounded", the start not after the end',
    );
  }
  const [start, end] = bounds as [FrameNode["start"], FrameNode["end"]];
  return { unit, start, end };
}

function windowOf({ partitionBy, orderBy, rows, range }: Record<string, unknown> = {}): WindowNode {
  if (rows !== undefined && range !== undefined) throw new UsageError("A window has rows or range, not both");
  const window: WindowNode = {
    partitionBy: listOf(partitionBy).map((expression) => requireNode(expression, "partitionBy")),
    orderBy: listOf(orderBy).map(toOrderNode),
    frame: rows !== undefined ? frameOf("ROWS", rows) : range !== undefined ? frameOf("RANGE", range) : undefined,
  };
  const hasDistance = listOf(range).some((bound) => bound !== "unbounded" && bound !== 0);
  const [key, ...others] = window.orderBy.map(({ operand }) => operand.type.family);
  if (hasDistance && (others.length > 0 || (key !== "number" && key !== "unknown"))) {
    throw new UsageError("A range with an offset needs one sort key, which is a number; to count rows, use rows");
  }
  return window;
}

export function aggregateNode(name: string, args: readonly ExprNode[], type: SqlType): AggregateNode {
  return { kind: "aggregate", name, args, distinct: false, filter: undefined, window: undefined, type };
}

function overClause(node: AggregateNode): object {
  return {
    over(window?: Record<string, unknown>): unknown {
      if (node.distinct) throw new UsageError("An aggregate with distinct() cannot have a window");
      return wrap({ ...node, window: windowOf(window) });
    },
  };
}

export function filtered(node: AggregateNode, condition: unknown): AggregateNode {
  const conditions = [node.filter, conditionOf(condition, "filter()")].filter((part) => part !== undefined);
  return { ...node, filter: conditions.length === 0 ? undefined : logical("AND", conditions) };
}

function withClauses(node: AggregateNode): never {
  return Object.assign(wrap<object>(node), overClause(node), {
    distinct(): unknown {
      if (node.args.length === 0) throw new UsageError("distinct() needs an aggregate of something: count(column)");
      return withClauses({ ...node, distinct: true });
    },
    filter: (condition: unknown): unknown => withClauses(filtered(node, condition)),
  }) as never;
}

export function aggregate(name: string, args: readonly ExprNode[], type: SqlType): never {
  return withClauses(aggregateNode(name, args, type));
}

// Overloads rather than an optional argument: with nothing to infer F from, it would widen and switch checks off.
/** The number of rows, or of those in which the expression is not null. */
export function count(): Aggregate<number, never, "integer">;
export function count<F>(expression: Expression<unknown, F, unknown>): Aggregate<number, F, "integer">;
export function count(...expressions: unknown[]): unknown {
  const args = expressions.slice(0, 1).map((expression) => requireNode(expression, "count()"));
  return withClauses({ ...aggregateNode("count", args, WIDE_INTEGER), nulls: "never" });
}

export type Numeric = NumberKind | Custom<NumberKind, unknown>;

export function numeric(expression: unknown, subject: string): ExprNode {
  const node = requireNode(expression, subject);
  if (node.type.family !== "number") throw new UsageError(`${subject} takes a number, got ${labelOf(node)}`);
  return node;
}

/** Null if there are no rows. */
export function sum<T, F, K extends Numeric>(expression: Expression<T, F, K>): Aggregate<T | null, F, K> {
  const node = numeric(expression, "sum()");
  const { type } = node;
  const total = type.name === "integer" ? type.with({ wide: true, sqlName: undefined }) : withScale(type, type.scale);
  return aggregate("sum", [node], total);
}

/** A `number` for whole numbers; for a decimal, a decimal with six more digits. Null if there are no rows. */
export function avg<T, F, K extends Numeric>(
  expression: Expression<T, F, K>,
): BaseKind<K> extends Whole ? Aggregate<number | null, F, "double"> : Aggregate<T | null, F, K> {
  const node = numeric(expression, "avg()");
  return aggregate("avg", [node], quotientType(node.type));
}

export type Ordered = NumberKind | "text" | "date" | "time" | "timestamp" | "boolean" | "unknown" | `native ${string}`;

export function checkOrdered(node: ExprNode, name: string): void {
  if (["uuid", "bytes", "json", "nested"].includes(node.type.name)) {
    throw new UsageError(`${name}() cannot take ${labelOf(node)}: not every database orders ${node.type.name} values`);
  }
}

function extreme(name: string, expression: unknown): never {
  const node = requireNode(expression, `${name}()`);
  checkOrdered(node, name);
  return aggregate(name, [node], node.type);
}

export function min<T, F, K extends Ordered | Custom<Ordered, unknown>>(
  expression: Expression<T, F, K>,
): Aggregate<T | null, F, K> {
  return extreme("min", expression);
}

export function max<T, F, K extends Ordered | Custom<Ordered, unknown>>(
  expression: Expression<T, F, K>,
): Aggregate<T | null, F, K> {
  return extreme("max", expression);
}

/** Not a plain object, which select() would take for a nested shape. */
class Unwindowed {}

function windowFunction(name: string, args: readonly ExprNode[], type: SqlType, nulls?: NullRule): never {
  return Object.assign(new Unwindowed(), overClause({ ...aggregateNode(name, args, type), nulls })) as never;
}

/** MySQL takes only a literal for these counts. */
function wholeNumber(value: number, least: number, subject: string): ExprNode {
  if (!Number.isSafeInteger(value) || value < least) {
    throw new UsageError(`${subject} takes a whole number of ${least} or more`);
  }
  return { kind: "raw", strings: [String(value)], parts: [], type: WIDE_INTEGER };
}

export function rowNumber(): NoWindow & WindowFunction<number, never, "integer"> {
  return windowFunction("row_number", [], WIDE_INTEGER, "never");
}

export function rank(): NoWindow & WindowFunction<number, never, "integer"> {
  return windowFunction("rank", [], WIDE_INTEGER, "never");
}

export function denseRank(): NoWindow & WindowFunction<number, never, "integer"> {
  return windowFunction("dense_rank", [], WIDE_INTEGER, "never");
}

export function percentRank(): NoWindow & WindowFunction<number, never, "double"> {
  return windowFunction("percent_rank", [], DOUBLE, "never");
}

/** The number, from 1, of the row's bucket when the partition is split evenly. */
export function ntile(buckets: number): NoWindow & WindowFunction<number, never, "integer"> {
  return windowFunction("ntile", [wholeNumber(buckets, 1, "ntile()")], WIDE_INTEGER, "never");
}

function valueOfRow(name: string, expression: unknown): never {
  const node = requireNode(expression, `${name}()`);
  return windowFunction(name, [node], node.type);
}

/** The value of the row that is `offset` rows away. Where there is none, it is `fallback`, or else null. */
export interface Neighbour {
  <T, F, K>(expression: Expression<T, F, K>, offset?: number): NoWindow & WindowFunction<T | null, Total<F>, K>;
  <E extends Expression, const Fallback>(
    expression: E,
    offset: number,
    fallback: Fallback,
  ): NoWindow &
    WindowFunction<CommonValue<E | Fallback>, CommonFacts<E | Fallback, "lag() or lead()">, CommonKind<E | Fallback>>;
}

function neighbour(name: string): Neighbour {
  return (expression: unknown, offset = 1, fallback?: unknown): never => {
    const [node, distance] = [requireNode(expression, `${name}()`), wholeNumber(offset, 0, `${name}()`)];
    if (fallback === undefined) return windowFunction(name, [node, distance], node.type);
    const { nodes, type } = alternatives([expression, fallback], `${name}()`);
    return windowFunction(name, [nodes[0]!, distance, nodes[1]!], type, "withOperands");
  };
}

/** The value `offset` rows before this one. */
export const lag = /* @__PURE__ */ neighbour("lag");

/** The value `offset` rows after this one. */
export const lead = /* @__PURE__ */ neighbour("lead");

/** The value in the first row of the frame. */
export function firstValue<T, F, K>(expression: Expression<T, F, K>): NoWindow & WindowFunction<T | null, Total<F>, K> {
  return valueOfRow("first_value", expression);
}

/** The value in the last row of the frame, which by default ends at the current row. */
export function lastValue<T, F, K>(expression: Expression<T, F, K>): NoWindow & WindowFunction<T | null, Total<F>, K> {
  return valueOfRow("last_value", expression);
}
