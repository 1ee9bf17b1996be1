import type { Beyond, Lasting, NeedsOf } from "../../types/facts.ts";
import type { OutputFacts } from "../../types/grouping.ts";
import type { EntityConstructor } from "../../types/orm/patch.ts";
import type { Alone, ItemFacts, Shape, ShapeRow } from "../../types/row.ts";
import type { AnySelect, Select } from "../../types/select.ts";
import type { Selectable, Selected, Source } from "../../types/source.ts";
import type { Expression } from "../../types/typed.ts";
import { UsageError } from "../errors.ts";
import type { ExprNode, FromNode, JoinKind, LockNode, Projection, SelectNode } from "../schema/nodes.ts";
import { WIDE_INTEGER } from "../schema/sql-type.ts";
import { findSource, KEY, nodeOf, placeholderOf, requireNode, sourceOf, STATEMENT } from "./brands.ts";
import { logical, requireCondition, withConditions } from "./conditions.ts";
import { namedSources } from "./from-nodes.ts";
import { inferJoinCondition } from "./join-condition.ts";
import { afterCondition, cursorAfter } from "./keyset.ts";
import { oneOf } from "./operand.ts";
import { toOrderNode } from "./ordering.ts";
import { toProjection } from "./projection.ts";
import { StatementBuilder } from "./statement.ts";

const NONE: readonly never[] = [];

export function selectNode(projection: Projection, from: readonly FromNode[]): SelectNode {
  return {
    kind: "select",
    projection,
    distinct: false,
    distinctOn: NONE,
    from,
    joins: NONE,
    where: NONE,
    groupBy: NONE,
    having: NONE,
    orderBy: NONE,
    limit: undefined,
    offset: undefined,
    lock: undefined,
  };
}

export function rowCount(count: unknown, method: string): ExprNode {
  const name = placeholderOf(count);
  if (name !== undefined) return { kind: "param", name, role: "raw", nullable: false, type: ROW_COUNT };
  if (!Number.isSafeInteger(count) || (count as number) < 0) {
    throw new UsageError(`${method}() takes a whole number of 0 or more`);
  }
  return { kind: "value", value: count, role: "raw", type: WIDE_INTEGER };
}

/** SQLite takes a negative limit for none at all, so a parameter is checked as a literal count is. */
const ROW_COUNT = WIDE_INTEGER.with({
  custom: {
    id: -1,
    encode(count) {
      if (typeof count === "number" && count < 0) throw new RangeError("a limit or offset cannot be negative");
      return count;
    },
    decode: undefined,
    operators: {},
  },
});

export class SelectBuilder extends StatementBuilder<SelectNode> {
  #with(changes: Partial<SelectNode>): SelectBuilder {
    return new SelectBuilder({ ...this[STATEMENT], ...changes });
  }

  from(...sources: unknown[]): SelectBuilder {
    if (this[STATEMENT].joins.length > 0) throw new UsageError("from() must come before the joins");
    return this.#with({ from: sources.map((source) => sourceOf(source, "from()").from) });
  }

  #join(join: JoinKind, target: unknown, conditions: unknown[]): SelectBuilder {
    const { from, joins } = this[STATEMENT];
    if (from.length === 0) throw new UsageError("A join needs something to join to; call from() first");
    const { from: source, on: own } = sourceOf(target, "A join");
    const parts = conditions.slice(0, 1).map((condition) => requireCondition(condition, "A join"));
    if (own !== undefined) parts.unshift(own);
    if (parts.length === 0 && join !== "cross") {
      parts.push(inferJoinCondition(namedSources(from, joins), namedSources([source])[0]!));
    }
    const on = join === "cross" ? undefined : logical("AND", parts);
    return this.#with({ joins: [...joins, { join, source, on }] });
  }

  join(target: unknown, ...on: unknown[]): SelectBuilder {
    return this.#join("inner", target, on);
  }

  leftJoin(target: unknown, ...on: unknown[]): SelectBuilder {
    return this.#join("left", target, on);
  }

  rightJoin(target: unknown, ...on: unknown[]): SelectBuilder {
    return this.#join("right", target, on);
  }

  fullJoin(target: unknown, ...on: unknown[]): SelectBuilder {
    return this.#join("full", target, on);
  }

  crossJoin(target: unknown): SelectBuilder {
    return this.#join("cross", target, []);
  }

  where(...conditions: unknown[]): SelectBuilder {
    const node = this[STATEMENT];
    return new SelectBuilder({ ...node, where: withConditions(node.where, conditions, "where()") });
  }

  groupBy(...expressions: unknown[]): SelectBuilder {
    const added = expressions.map((expression) => requireNode(expression, "groupBy()"));
    return this.#with({ groupBy: [...this[STATEMENT].groupBy, ...added] });
  }

  having(...conditions: unknown[]): SelectBuilder {
    return this.#with({ having: withConditions(this[STATEMENT].having, conditions, "having()") });
  }

  orderBy(...keys: unknown[]): SelectBuilder {
    return this.#with({ orderBy: [...this[STATEMENT].orderBy, ...keys.map(toOrderNode)] });
  }

  after(row: unknown): SelectBuilder {
    if (row === undefined) return this;
    const node = this[STATEMENT];
    const clause = node.groupBy.length > 0 ? "having" : "where";
    return this.#with({ [clause]: [...node[clause], afterCondition(node, row)] });
  }

  cursor(row: unknown): string {
    return cursorAfter(this[STATEMENT], row);
  }

  limit(count: unknown): SelectBuilder {
    return this.#with({ limit: rowCount(count, "limit") });
  }

  offset(count: unknown): SelectBuilder {
    return this.#with({ offset: rowCount(count, "offset") });
  }

  distinct(): SelectBuilder {
    return this.#with({ distinct: true });
  }

  distinctOn(...expressions: unknown[]): SelectBuilder {
    return this.#with({ distinctOn: expressions.map((expression) => requireNode(expression, "distinctOn()")) });
  }

  #lock(strength: LockNode["strength"], options: { ifLocked?: unknown; of?: unknown[] } = {}): SelectBuilder {
    const ifLocked = oneOf(options.ifLocked, [undefined, "fail", "skip"] as const, "ifLocked");
    const sources = namedSources((options.of ?? []).map((source) => sourceOf(source, "A lock's of").from));
    return this.#with({ lock: { strength, ifLocked, of: sources.map(({ name }) => name) } });
  }

  forUpdate(options?: object): SelectBuilder {
    return this.#lock("update", options);
  }

  forShare(options?: object): SelectBuilder {
    return this.#lock("share", options);
  }
}

/** Selects every column of a table, from that table. */
export function select<T extends Selectable, Brings, F, Settles>(
  table: T & Source<string, Brings, Settles> & Selectable<unknown, unknown, F>,
): Select<Selected<T>["row"], T, Settles, Lasting<F> | Beyond<Lasting<Brings>>, OutputFacts<F> | NeedsOf<Brings>>;
/** Selects an object of expressions, whole tables and further objects. Rows have the same shape. */
export function select<S extends Shape>(
  shape: S,
): Select<ShapeRow<S, never>, S, never, Lasting<ItemFacts<S[keyof S]>>, OutputFacts<ItemFacts<S[keyof S]>>>;
/** Selects the objects of a mapped class, in code that is generic over classes. */
export function select<C extends EntityConstructor>(mappedClass: C): AnySelect<InstanceType<C>>;
/** Selects one expression. A row has it under the column's key, or else under `value`. */
export function select<E extends Expression>(
  expression: E,
): Select<ShapeRow<Alone<E>, never>, Alone<E>, never, Lasting<ItemFacts<E>>, OutputFacts<ItemFacts<E>>>;
export function select(selection: unknown): unknown {
  const whole = findSource(selection);
  if (whole !== undefined) return new SelectBuilder(selectNode(whole.projection, [whole.from]));
  const shape = nodeOf(selection) ? { [(selection as { [KEY]?: string })[KEY] ?? "value"]: selection } : selection;
  return new SelectBuilder(selectNode(toProjection(shape, "select()"), NONE));
}
