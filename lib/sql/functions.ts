import type { Case, CommonFacts, CommonKind, CommonValue, NoElse } from "../../types/alternatives.ts";
import type { CastProblem } from "../../types/casts.ts";
import type { Escaping } from "../../types/checks.ts";
import type { ColumnType } from "../../types/column-def.ts";
import type { Expr, Predicate } from "../../types/expression.ts";
import type { NullWith, Param, Total } from "../../types/facts.ts";
import type { KindOfPrimitive, Primitive, WidenPrimitive } from "../../types/kinds.ts";
import type { TestedAll } from "../../types/narrowing.ts";
import type { Statement } from "../../types/statement.ts";
import type {
  Argument,
  ArgumentFacts,
  ArgumentNull,
  Condition,
  Expression,
  FactsOf,
  Nullish,
  Placeholder,
  ValueOf,
} from "../../types/typed.ts";
import { UsageError } from "../errors.ts";
import { settingsOf } from "../schema/column-def.ts";
import { checkName } from "../schema/names.ts";
import type { ExprNode } from "../schema/nodes.ts";
import { DATE, TIMESTAMP } from "../schema/sql-type.ts";
import { PLACEHOLDER, requireNode } from "./brands.ts";
import { alternatives } from "./common-type.ts";
import { conditionOf, FALSE, logical, negated, requireCondition, withConditions } from "./conditions.ts";
import { wrap } from "./expression.ts";
import { membership } from "./membership.ts";
import { widenedOperand } from "./number-types.ts";
import { labelOf, operand, operation, standalone } from "./operand.ts";

type Conditions = (Condition | undefined)[];

/** True if every condition is. Skips `undefined`. */
export function and<C extends Conditions>(
  ...conditions: C
): Predicate<ArgumentNull<C[number]>, FactsOf<C[number]>> & TestedAll<C> {
  return wrap(logical("AND", withConditions([], conditions, "and()")));
}

/** True if any condition is. Skips `undefined`; with no arguments at all, as from an empty list, it is false. */
export function or<C extends Conditions>(...conditions: C): Predicate<ArgumentNull<C[number]>, FactsOf<C[number]>> {
  return wrap(conditions.length === 0 ? FALSE : logical("OR", withConditions([], conditions, "or()")));
}

export function not<C extends Condition>(condition: C): Predicate<ArgumentNull<C>, FactsOf<C>> {
  if (condition === undefined) throw new UsageError("not() needs a condition, got undefined");
  const node = conditionOf(condition, "not()");
  return wrap(node === undefined ? logical("AND", []) : negated(node));
}

/** A value as an expression. It is bound, like every other value. Give a type where the value does not imply one. */
export function literal<V extends Primitive>(value: V): Expr<WidenPrimitive<V>, never, KindOfPrimitive<V>>;
export function literal<T, K, V extends T | null>(value: V, type: ColumnType<T, K>): Expr<T | (V & null), never, K>;
export function literal(value: unknown, definition?: ColumnType): unknown {
  if (definition === undefined) return wrap(standalone(value, "literal()"));
  const { type } = settingsOf(definition, "The second argument of literal()");
  if (value === null) return wrap({ kind: "constant", constant: null, type });
  const node = widenedOperand(value, type, "literal()");
  return wrap(node.type.name === "decimal" && (node.type.scale ?? 0) <= (type.scale ?? -1) ? { ...node, type } : node);
}

class PlaceholderBuilder {
  readonly [PLACEHOLDER]: string;

  constructor(name: string) {
    this[PLACEHOLDER] = name;
  }
}

/** A value to give when the statement runs. It takes its type from where it is used, unless you give one. */
export function param<Name extends string>(name: Name): Placeholder<Name>;
export function param<Name extends string, T, K>(name: Name, type: ColumnType<T, K>): Expr<T, Param<Name, T>, K>;
export function param(name: string, definition?: ColumnType): unknown {
  checkName(name, "A parameter's name");
  if (definition === undefined) return new PlaceholderBuilder(name);
  const { type, nullable = false } = settingsOf(definition, "The second argument of param()");
  return wrap({ kind: "param", name, role: "typed", nullable, type });
}

/** The families that each has no meaning as. types/casts.ts says the same to the type checker. */
const NO_CAST: Partial<Record<string, readonly string[]>> = {
  number: ["date", "time", "timestamp", "uuid", "json"],
  boolean: ["date", "time", "timestamp", "uuid", "json"],
  date: ["number", "boolean", "time", "uuid", "json"],
  time: ["number", "boolean", "date", "timestamp", "uuid", "json"],
  timestamp: ["number", "boolean", "uuid", "json"],
  uuid: ["number", "boolean", "date", "time", "timestamp", "json"],
};

/** Converts in the database. A fraction that becomes an integer is rounded. */
export function cast<T, F, From, V, K>(
  expression: Expression<T, F, From>,
  type: ColumnType<V, K>,
): Expr<V | Nullish<T>, F | CastProblem<From, K>, K> {
  const target = settingsOf(type, "The second argument of cast()").type;
  const node = requireNode(expression, "cast()");
  if (NO_CAST[node.type.family]?.includes(target.family) === true) {
    throw new UsageError(`cast() cannot turn ${labelOf(node)} into ${target.label}: databases refuse that or disagree`);
  }
  return wrap(operation("cast", [node], target));
}

type LastNull<Last> = Last extends null ? null : ArgumentNull<Last>;

/** The first argument that is not null. */
export function coalesce<const Earlier extends [unknown, ...unknown[]], const Last>(
  ...alternatives: [...Earlier, Last]
): Expr<
  Exclude<CommonValue<Earlier[number] | Last>, null> | LastNull<Last>,
  Total<CommonFacts<Earlier[number] | Last, "coalesce()">> | Extract<FactsOf<Last>, NullWith<string>>,
  CommonKind<Earlier[number] | Last>
>;
export function coalesce(...items: unknown[]): unknown {
  if (items.length < 2) throw new UsageError("coalesce() needs at least two arguments");
  const { nodes, type } = alternatives(items, "coalesce()");
  return wrap(operation("coalesce", nodes, type));
}

/** Null if the two are equal, else the first. */
export function nullIf<T, F, K, const A extends Argument<T, K>>(
  expression: Expression<T, F, K>,
  other: A,
): Expr<T | null, F | ArgumentFacts<A, NonNullable<T>>, K> {
  const node = requireNode(expression, "nullIf()");
  return wrap(operation("nullIf", [node, operand(other, node.type, "compared", labelOf(node))], node.type));
}

/** The expression, with null taken out of its type. If it is null after all, reading the row throws a `ValueError`. */
export function notNull<T, F, K>(expression: Expression<T, F, K>): Expr<NonNullable<T>, Total<F>, K> {
  const node = requireNode(expression, "notNull()");
  return wrap({ kind: "retype", operand: node, nulls: "never", type: node.type });
}

class CaseBuilder {
  readonly #conditions: readonly ExprNode[];
  readonly #results: readonly unknown[];

  constructor(conditions: readonly ExprNode[], results: readonly unknown[]) {
    this.#conditions = conditions;
    this.#results = results;
  }

  when(condition: unknown, result: unknown): CaseBuilder {
    return new CaseBuilder([...this.#conditions, requireCondition(condition, "when()")], [...this.#results, result]);
  }

  else(result: unknown): unknown {
    const { nodes, type } = alternatives([...this.#results, result], "CASE");
    return wrap({ kind: "case", conditions: this.#conditions, results: nodes, type });
  }
}

/** Starts a CASE expression: `when(a, "x").when(b, "y").else("z")`. */
export function when<C extends Condition, const R>(condition: C, result: R): NoElse & Case<R, Total<FactsOf<C>>> {
  return new CaseBuilder([], []).when(condition, result) as unknown as Case<R, Total<FactsOf<C>>>;
}

/** The database's current time. */
export function now(): Expr<Date, never, "timestamp"> {
  return wrap(operation("now", [], TIMESTAMP));
}

/** The database's current date, in UTC. */
export function currentDate(): Expr<string, never, "date"> {
  return wrap(operation("currentDate", [], DATE));
}

type TupleValues<E> = { readonly [I in keyof E]: NonNullable<ValueOf<E[I]>> };

interface TupleMembership<E extends Expression[]> {
  (rows: readonly TupleValues<E>[]): Predicate<Nullish<ValueOf<E[number]>>, FactsOf<E[number]>>;
  <Name extends string>(
    rows: Placeholder<Name>,
  ): Predicate<Nullish<ValueOf<E[number]>>, FactsOf<E[number]> | Param<Name, readonly TupleValues<E>[]>>;
  <R, In, Used, Soft>(
    // Only the last signature's error is shown, so rows of the wrong values must get their own here.
    query: Statement<R, unknown, In, Used, Soft> | readonly TupleValues<E>[],
  ): Predicate<Nullish<ValueOf<E[number]> | R[keyof R]>, FactsOf<E[number]> | Escaping<In, Used, Soft>>;
}

export interface Tuple<E extends Expression[]> {
  readonly in: TupleMembership<E>;
  readonly notIn: TupleMembership<E>;
}

/** Several expressions to look for together: `tuple(a, b).in([[1, "x"], [2, "y"]])`. */
export function tuple<E extends [Expression, Expression, ...Expression[]]>(...expressions: E): Tuple<E> {
  if (expressions.length < 2) throw new UsageError("tuple() needs at least two expressions");
  const operands = expressions.map((expression) => requireNode(expression, "tuple()"));
  return {
    in: (list: unknown) => wrap(membership(operands, list, true)),
    notIn: (list: unknown) => wrap(negated(membership(operands, list, true))),
  };
}
