import { UsageError } from "../../lib/errors.ts";
import { BOOLEAN } from "../../lib/for-orm/schema.ts";
import {
  conditionOf,
  count,
  equal,
  FALSE,
  flatProjection,
  logical,
  negated,
  nodeOf,
  operand,
  operation,
  requireCondition,
  requireNode,
  SOURCE,
  wrap,
  type ExprNode,
  type SourceInfo,
} from "../../lib/for-orm/sql.ts";
import { ATTRIBUTE } from "../mapping/brands.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { CompositeAttribute } from "../mapping/composite.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { branchFor, type AssociationProxy, type Choice, type Relationship } from "../mapping/relationship.ts";
import { branchTaking } from "../objects/choices.ts";
import { stateOfClass } from "../rows/state.ts";
import { EntitySource, entitySourceOf } from "./entity-source.ts";
import { valueAtRunTime } from "./late-value.ts";
import { anyRowOf, existsIn, joinAlong, relatedRows } from "./relationship-join.ts";

/** Whose attribute it is: a class or alias, or one subclass of a polymorphic alias. */
export interface Owner {
  readonly source: EntitySource;
  readonly mapper: Mapper;
}

function related(
  relationship: Relationship,
  { source, mapper }: Owner,
  target: EntitySource,
  condition: ExprNode | undefined,
): ExprNode {
  return existsIn(
    relatedRows(relationship, source, (key) => source.column(key, mapper), target, {
      where: condition === undefined ? [] : [condition],
    }),
  );
}

/** A test of the owner's row, which `correlate(null)` turns into one of its whole table. */
function rowTest(node: ExprNode, { source }: Owner): unknown {
  return Object.assign(wrap<object>(node), {
    correlate(to: unknown): unknown {
      if (to !== null) throw new UsageError("correlate() takes only null, which asks the question of the whole table");
      return wrap(existsIn(anyRowOf([source.info.from], [node])));
    },
  });
}

/** The condition that the source's row is the object's. The key is read when the statement runs, after any flush. */
function isObject(source: EntitySource, object: unknown, subject: string): ExprNode {
  const state = stateOfClass(object, source.mapper, subject);
  return logical(
    "AND",
    source.mapper.layout.primaryKey.map((part) =>
      equal(source.column(part.key), valueAtRunTime(state, part, "compared")),
    ),
  );
}

function requireHolding(attribute: { label: string }, isToOne: boolean, wantsToOne: boolean, method: string): void {
  if (isToOne === wantsToOne) return;
  throw new UsageError(
    `${attribute.label} leads to ${isToOne ? "one object; use has() or eq()" : "many objects; use any() or contains()"}, not ${method}()`,
  );
}

/** A relationship as a query uses it. */
export class RelationshipAttribute {
  readonly [ATTRIBUTE]: Relationship;
  readonly #owner: Owner;
  readonly #target: EntitySource;

  constructor(relationship: Relationship, owner: Owner, target = EntitySource.of(relationship.target)) {
    this[ATTRIBUTE] = relationship;
    this.#owner = owner;
    this.#target = target;
  }

  get [SOURCE](): SourceInfo {
    const { source, mapper } = this.#owner;
    const { from, on } = joinAlong(
      this[ATTRIBUTE],
      (key) => source.column(key, mapper),
      this.#target,
      `${source.name}_${this.#target.name}`,
    );
    return { from, on, projection: this.#target.info.projection };
  }

  ofType(target: unknown): RelationshipAttribute {
    const relationship = this[ATTRIBUTE];
    const source = entitySourceOf(target, "ofType()");
    if (source.mapper.isA(relationship.target)) return new RelationshipAttribute(relationship, this.#owner, source);
    throw new UsageError(
      `${relationship.label} leads to ${relationship.target.name}, and ${source.mapper.name} is no subclass of that`,
    );
  }

  #exists(method: string, wantsToOne: boolean, condition: ExprNode | undefined): ExprNode {
    const relationship = this[ATTRIBUTE];
    requireHolding(relationship, relationship.holding === "one", wantsToOne, method);
    return related(relationship, this.#owner, this.#target, condition);
  }

  any(condition?: unknown): unknown {
    return rowTest(this.#exists("any", false, conditionOf(condition, "any()")), this.#owner);
  }

  /** A member for which the condition is null does not meet it. */
  all(condition: unknown): unknown {
    const fails = negated(operation("coalesce", [requireCondition(condition, "all()"), FALSE], BOOLEAN));
    return rowTest(negated(this.#exists("all", false, fails)), this.#owner);
  }

  contains(member: unknown): unknown {
    return rowTest(this.#exists("contains", false, isObject(this.#target, member, "contains()")), this.#owner);
  }

  count(condition?: unknown): unknown {
    const [relationship, { source, mapper }] = [this[ATTRIBUTE], this.#owner];
    requireHolding(relationship, relationship.holding === "one", false, "count");
    const [total, met] = [nodeOf(count())!, conditionOf(condition, "count()")];
    const clauses = { projection: flatProjection(["count"], [total]), where: met === undefined ? [] : [met] };
    const query = relatedRows(relationship, source, (key) => source.column(key, mapper), this.#target, clauses);
    return wrap({ kind: "subquery", form: "scalar", query, type: total.type });
  }

  has(condition?: unknown): unknown {
    return rowTest(this.#exists("has", true, conditionOf(condition, "has()")), this.#owner);
  }

  eq(object: unknown): unknown {
    return rowTest(this.#exists("eq", true, isObject(this.#target, object, "eq()")), this.#owner);
  }
}

/** A to-one of several classes as a query uses it. Only once a class is named is there a table to join. */
export class ChoiceAttribute {
  readonly [ATTRIBUTE]: Choice;
  readonly #owner: Owner;

  constructor(choice: Choice, owner: Owner) {
    this[ATTRIBUTE] = choice;
    this.#owner = owner;
  }

  ofType(target: unknown): RelationshipAttribute {
    const source = entitySourceOf(target, "ofType()");
    const branch = branchFor(this[ATTRIBUTE], source.mapper);
    if (branch === undefined) throw new UsageError(`${this[ATTRIBUTE].label} does not lead to ${source.mapper.name}`);
    return new RelationshipAttribute(branch, this.#owner, source);
  }

  eq(object: unknown): unknown {
    return new RelationshipAttribute(branchTaking(this[ATTRIBUTE], object), this.#owner).eq(object);
  }
}

/** A composite as a query uses it. Nulls count as values, so the answer is never null. */
export function compositeTests(composite: CompositeAttribute, { source, mapper }: Owner): object {
  const isPart = ([{ key, column, type }, part]: [ColumnAttribute, unknown]): ExprNode => {
    const node = source.column(key, mapper);
    if (part === null) return operation("isNull", [node], BOOLEAN);
    const isEqual = equal(node, operand(part, type, "compared", column!.label));
    return logical("AND", [operation("isNotNull", [node], BOOLEAN), isEqual].slice(column!.nullable ? 0 : 1));
  };
  return { eq: (value: unknown): unknown => wrap(logical("AND", composite.split(value).map(isPart))) };
}

/** The relationships that a proxy crosses, and the column at their end unless its values are objects. */
export function proxyRoute(attribute: Relationship | AssociationProxy): {
  hops: Relationship[];
  column: string | undefined;
} {
  if (attribute.kind === "relationship") return { hops: [attribute], column: undefined };
  const rest = attribute.next === undefined ? { hops: [], column: attribute.attribute } : proxyRoute(attribute.next);
  return { hops: [attribute.relationship, ...rest.hops], column: rest.column };
}

/** An association proxy as a query uses it: an EXISTS for each relationship that it crosses. */
export class ProxyAttribute {
  readonly [ATTRIBUTE]: AssociationProxy;
  readonly #owner: Owner;
  readonly #hops: readonly Relationship[];
  readonly #column: string | undefined;
  readonly #end: EntitySource;

  constructor(proxy: AssociationProxy, owner: Owner) {
    const { hops, column } = proxyRoute(proxy);
    this[ATTRIBUTE] = proxy;
    this.#owner = owner;
    this.#hops = hops;
    this.#column = column;
    this.#end = EntitySource.of(hops.at(-1)!.target);
  }

  #exists(condition: ExprNode | undefined): unknown {
    const node = this.#hops.reduceRight((inner, hop, i) => {
      const mapper = this.#hops[i - 1]?.target;
      return related(
        hop,
        mapper ? { source: EntitySource.of(mapper), mapper } : this.#owner,
        EntitySource.of(hop.target),
        inner,
      );
    }, condition);
    return rowTest(node!, this.#owner);
  }

  #require(wantsToOne: boolean, method: string): void {
    requireHolding(
      this[ATTRIBUTE],
      this.#hops.every(({ holding }) => holding === "one"),
      wantsToOne,
      method,
    );
  }

  #compare(method: "eq" | "like", value: unknown): unknown {
    const subject = `${this[ATTRIBUTE].label}.${method}()`;
    if (this.#column === undefined && method === "eq") return this.#exists(isObject(this.#end, value, subject));
    const column =
      this.#column === undefined
        ? {}
        : wrap<Partial<Record<string, (value: unknown) => unknown>>>(this.#end.column(this.#column));
    if (column[method] === undefined) throw new UsageError(`${subject} cannot be used on values of that type`);
    return this.#exists(requireNode(column[method](value), subject));
  }

  any(condition?: unknown): unknown {
    this.#require(false, "any");
    return this.#exists(conditionOf(condition, "any()"));
  }

  has(condition?: unknown): unknown {
    this.#require(true, "has");
    return this.#exists(conditionOf(condition, "has()"));
  }

  contains(value: unknown): unknown {
    this.#require(false, "contains");
    return this.#compare("eq", value);
  }

  eq(value: unknown): unknown {
    this.#require(true, "eq");
    return this.#compare("eq", value);
  }

  like(pattern: unknown): unknown {
    return this.#compare("like", pattern);
  }
}
