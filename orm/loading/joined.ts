import { UsageError } from "../../lib/errors.ts";
import { BOOLEAN, WIDE_INTEGER } from "../../lib/for-orm/schema.ts";
import {
  appendProjection,
  flatProjection,
  freeColumns,
  namedSources,
  selectFrom,
  type ExprNode,
  type JoinNode,
  type OrderNode,
  type RecordShape,
  type RowReader,
  type SelectNode,
} from "../../lib/for-orm/sql.ts";
import type { EntityReader, EntitySource, LoadStep } from "../classes/entity-source.ts";
import { stepsFor } from "../classes/load-plan.ts";
import { joinAlong } from "../classes/relationship-join.ts";
import { addIfNew } from "../mapping/grouping.ts";
import { isParentItself, type Relationship } from "../mapping/relationship.ts";
import { findState } from "../rows/state.ts";
import type { Reading } from "./reading.ts";

// Loading related objects in their owners' own statement. It only saves statements: whatever cannot be joined, such as
// an object inside nested(), is left unloaded here and then loaded by its keys.

export interface JoinedQuery {
  readonly query: SelectNode;
  /** Undoes the repetition of rows that joining a collection caused. */
  readonly collapse: ((rows: unknown[]) => unknown[]) | undefined;
}

export function sourceIn({ reader }: RecordShape): EntitySource | undefined {
  return (reader as Partial<EntityReader> | undefined)?.source;
}

function joinReader(source: EntitySource, steps: readonly LoadStep[]): RowReader {
  const ids = steps.map(({ relationship, strategy }) => `${relationship.owner.id}.${relationship.slot}${strategy}`);
  return {
    id: `join ${source.id} ${ids.join()}`,
    read(record, context) {
      const owner = findState(record.owner);
      steps.forEach((step, i) => {
        if (owner?.mapper.isA(step.relationship.owner) === true)
          (context as Reading).join(step, owner, findState(record[i]));
      });
      return record.owner;
    },
  };
}

/** Adds related objects to a projection, with the joins that they need. */
class Joiner {
  readonly columns: ExprNode[];
  readonly joins: JoinNode[] = [];
  readonly orderBy: OrderNode[] = [];
  /** Which rows are repeated: by the query's own joins, and by those added here. */
  readonly repeats = { own: false, added: false };
  /** The sources whose objects came from the query's own joins, and those that own them. */
  readonly borrowed: EntitySource[] = [];
  readonly borrowers: EntitySource[] = [];
  readonly #strategy: "joined" | "fromJoin";
  readonly #joinsCollections: boolean;

  constructor(columns: readonly ExprNode[], strategy: "joined" | "fromJoin", joinsCollections: boolean) {
    this.columns = [...columns];
    this.#strategy = strategy;
    this.#joinsCollections = joinsCollections;
  }

  extend(shape: RecordShape, path: readonly Relationship[] = []): RecordShape {
    const source = sourceIn(shape);
    if (source === undefined) {
      const fields = shape.fields.map((field) => (typeof field === "number" ? field : this.extend(field, path)));
      return fields.every((field, i) => field === shape.fields[i]) ? shape : { ...shape, fields };
    }
    const steps = stepsFor(source, [source.mapper, ...source.settings.included]).filter((step) =>
      this.#takes(step, source, shape, path),
    );
    if (steps.length === 0) return shape;
    const related = steps.map((step) => this.extend(this.#add(step, source, shape), [...path, step.relationship]));
    return {
      keys: ["owner", ...steps.map((_, i) => String(i))],
      fields: [shape, ...related],
      source: undefined,
      reader: joinReader(source, steps),
    };
  }

  #ownerColumn(
    { owner }: Relationship,
    source: EntitySource,
    { keys, fields }: RecordShape,
    key: string,
  ): ExprNode | undefined {
    return this.columns[fields[keys.indexOf(source.recordKey(owner.attribute(key)))] as number];
  }

  #takes(step: LoadStep, source: EntitySource, shape: RecordShape, path: readonly Relationship[]): boolean {
    const { relationship, strategy } = step;
    if (strategy !== this.#strategy || step.source.settings.window !== undefined) return false;
    if (relationship.holding !== "one" && !this.#joinsCollections) {
      if (strategy === "joined") return false;
      throw new UsageError(
        `A stream cannot fill ${relationship.label} from its own join, whose rows may come in different batches`,
      );
    }
    if (strategy === "fromJoin") return true;
    // Declarations may lead in a circle, and a child's way back to the parent that it was joined to needs no join.
    const isDeclared = !source.settings.plan.steps.includes(step);
    const leadsBack =
      isParentItself(relationship) &&
      path.at(-1)?.direction === "toChildren" &&
      path.at(-1)!.reference === relationship.reference;
    return (
      !(isDeclared && (leadsBack || path.includes(relationship))) &&
      relationship.ownerKeys.every((key) => this.#ownerColumn(relationship, source, shape, key))
    );
  }

  #add({ relationship, source: target }: LoadStep, source: EntitySource, shape: RecordShape): RecordShape {
    const isMany = relationship.holding !== "one";
    if (this.#strategy === "fromJoin") {
      this.repeats.own ||= isMany;
      if (isMany || this.borrowed.includes(source)) this.borrowed.push(target);
      if (isMany && !this.borrowed.includes(source)) this.borrowers.push(source);
      return appendProjection(this.columns, target.info.projection);
    }
    const aliased = target.with({ alias: `${relationship.key}_${this.joins.length + 1}` });
    const { from, on, orderBy } = joinAlong(
      relationship,
      (key) => this.#ownerColumn(relationship, source, shape, key)!,
      aliased,
      aliased.name,
    );
    this.joins.push({ join: "left", source: from, on });
    this.orderBy.push(...orderBy);
    this.repeats.added ||= isMany;
    return appendProjection(this.columns, aliased.info.projection);
  }
}

export function withColumns(query: SelectNode, columns: readonly ExprNode[]): SelectNode {
  return {
    ...query,
    projection: flatProjection(
      columns.map((_, i) => `c${i}`),
      columns,
    ),
  };
}

/** As a subquery in FROM, where an order matters only for which rows it has. */
export function asDerived(query: SelectNode, name: string): SelectNode {
  const needsOrder = query.limit !== undefined || query.offset !== undefined || query.distinctOn.length > 0;
  return selectFrom(needsOrder ? query : { ...query, orderBy: [] }, name);
}

/** The query's rows, complete with its limit, as a subquery that has their numbers in a last column. */
function numbered(query: SelectNode): SelectNode {
  const { columns } = query.projection;
  const inner = asDerived(withColumns(query, [...columns, ...query.orderBy.map(({ operand }) => operand)]), "found");
  const outputs = inner.projection.columns;
  const orderBy = query.orderBy.map((key, i) => ({ ...key, operand: outputs[columns.length + i]! }));
  return selectFrom(withColumns(inner, [...outputs.slice(0, columns.length), rowNumber([], orderBy)]), "owners");
}

export function rowNumber(partitionBy: readonly ExprNode[], orderBy: readonly OrderNode[]): ExprNode {
  const window = { partitionBy, orderBy, frame: undefined };
  return {
    kind: "aggregate",
    name: "row_number",
    args: [],
    distinct: false,
    filter: undefined,
    window,
    type: WIDE_INTEGER,
  };
}

function firstOfEach<T>(rows: readonly T[], keyOf: (row: T) => unknown): T[] {
  const seen = new Set<unknown>();
  return rows.filter((row) => addIfNew(seen, keyOf(row)));
}

/** Rows are equal if they have the same objects and equal values. */
function distinctRows(rows: unknown[]): unknown[] {
  const ids = new Map<unknown, number>();
  function identify(this: Record<string, unknown>, key: string, value: unknown): unknown {
    if (findState(this[key]) !== undefined) return ids.get(this[key]) ?? ids.set(this[key], ids.size).size - 1;
    return typeof value === "bigint" ? String(value) : value;
  }
  return firstOfEach(rows, (row) => (findState(row) === undefined ? JSON.stringify(row, identify) : row));
}

function keysOf(sources: readonly EntitySource[]): ExprNode[] {
  return sources.flatMap((source) => source.mapper.layout.primaryKey.map(({ key }) => source.column(key)));
}

/** A query with one row for each that a limit counts: where the query's own join fills a collection, for each owner. */
export function countedRows(query: SelectNode): SelectNode {
  const own = new Joiner(query.projection.columns, "fromJoin", true);
  own.extend(query.projection.shape);
  return own.repeats.own ? withColumns({ ...query, distinct: true }, keysOf(own.borrowers)) : query;
}

/** Makes LIMIT and OFFSET count the owners, not the rows that the query's own join gives each of them. */
function limitOwners(query: SelectNode, { borrowed, borrowers }: Joiner): SelectNode {
  if (query.limit === undefined && query.offset === undefined) return query;
  const names = borrowed.flatMap((source) => namedSources([source.info.from])).map(({ name }) => name);
  const isOwners = ({ operand }: OrderNode): boolean =>
    !freeColumns(operand).some(({ source }) => names.includes(source));
  const orderBy = query.orderBy.filter(isOwners);
  if (query.orderBy.length > 0 && (orderBy.length === 0 || !query.orderBy.slice(0, orderBy.length).every(isOwners))) {
    throw new UsageError(
      'With "fromJoin", a limit counts the owners, so orderBy() must start with their own keys. To sort them by a collection, use scalar() with an aggregate.',
    );
  }
  const operands = keysOf(borrowers);
  const groupBy = [...operands, ...orderBy.map(({ operand }) => operand)];
  const owners = withColumns({ ...query, distinct: false, groupBy, orderBy, lock: undefined }, operands);
  return {
    ...query,
    where: [...query.where, { kind: "inQuery", operands, query: owners, type: BOOLEAN }],
    limit: undefined,
    offset: undefined,
  };
}

function applied(query: SelectNode, joiner: Joiner, shape: RecordShape): SelectNode {
  const projection = { columns: joiner.columns, shape, key: undefined };
  return {
    ...query,
    projection,
    joins: [...query.joins, ...joiner.joins],
    orderBy: [...query.orderBy, ...joiner.orderBy],
  };
}

/** The query with the related objects that it is to load in the same statement, if there are any. */
export function joinRelated(original: SelectNode, joinsCollections: boolean): JoinedQuery | undefined {
  const own = new Joiner(original.projection.columns, "fromJoin", joinsCollections);
  const ownShape = own.extend(original.projection.shape);
  const query =
    ownShape === original.projection.shape
      ? original
      : applied(own.repeats.own ? limitOwners(original, own) : original, own, ownShape);
  const collapse = own.repeats.own ? distinctRows : undefined;

  const direct = new Joiner(query.projection.columns, "joined", joinsCollections);
  const shape = direct.extend(ownShape);
  if (direct.joins.length === 0) return query === original ? undefined : { query, collapse };
  const isSimple =
    !query.distinct && query.distinctOn.length === 0 && query.groupBy.length === 0 && query.lock === undefined;
  if (isSimple && !direct.repeats.added) return { query: applied(query, direct, shape), collapse };

  // Joined to the finished rows, a collection changes neither which rows there are nor their order.
  const owners = numbered(query);
  const position = owners.projection.columns.length - 1;
  const outer = new Joiner(owners.projection.columns, "joined", joinsCollections);
  const row: RecordShape = {
    keys: ["number", "row"],
    fields: [position, outer.extend(ownShape)],
    source: undefined,
    reader: undefined,
  };
  const order: OrderNode = {
    kind: "order",
    operand: owners.projection.columns[position]!,
    descending: false,
    nulls: undefined,
  };
  const unnumber = (rows: unknown[]): unknown[] =>
    firstOfEach(rows as { number: number; row: unknown }[], ({ number }) => number).map((item) => item.row);
  return {
    query: applied({ ...owners, orderBy: [order] }, outer, row),
    collapse: collapse === undefined ? unnumber : (rows) => collapse(unnumber(rows)),
  };
}
