import { BOOLEAN } from "../../lib/for-orm/schema.ts";
import {
  appendProjection,
  flatProjection,
  logical,
  membership,
  selectFrom,
  selectNode,
  type ExprNode,
  type Projection,
  type RecordShape,
  type SelectNode,
  type ValueNode,
} from "../../lib/for-orm/sql.ts";
import { EntitySource } from "../classes/entity-source.ts";
import { joinAlong } from "../classes/relationship-join.ts";
import { orderOf } from "../classes/window.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { groupBy, NONE } from "../mapping/grouping.ts";
import { fill } from "../mapping/join-template.ts";
import { convertKey, identifyAll } from "../mapping/keys.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { State, Values } from "../rows/state.ts";
import { asDerived, rowNumber, sourceIn, withColumns } from "./joined.ts";

/** A query whose rows have a `member`, and under "0", "1" and so on the values that identify its owner. */
export interface RelatedQuery {
  readonly query: SelectNode;
  /** The owners, by those values. */
  readonly owners: ReadonlyMap<unknown, readonly State[]>;
  ownerKey(row: Values): unknown;
}

/** The condition that the expressions have one of these rows of values. */
export function among(operands: readonly ExprNode[], rows: readonly (readonly unknown[])[]): ExprNode {
  return operands.length === 1
    ? membership(
        operands,
        rows.map(([value]) => value),
        false,
      )
    : membership(operands, rows, true);
}

export function storedKey(state: State): unknown[] {
  return state.mapper.layout.primaryKey.map(({ key }) => state.storedValue(key));
}

export function primaryKeyIn(source: EntitySource): ExprNode[] {
  return source.mapper.layout.primaryKey.map(({ key }) => source.column(key));
}

/** The rows of exactly this class's own tables, whatever its filter says. */
export function ownRows(mapper: Mapper, alias?: string): EntitySource {
  return EntitySource.of(mapper).with({ alias, isFiltered: false, isOwnRowsOnly: true });
}

function memberRows(keys: readonly ExprNode[], target: EntitySource): Projection {
  const columns = [...keys];
  const member = appendProjection(columns, target.info.projection);
  const shape = {
    keys: [...keys.map((_, i) => String(i)), "member"],
    fields: [...keys.map((_, i) => i), member],
    source: undefined,
    reader: undefined,
  };
  return { columns, shape, key: undefined };
}

function chosenBy(target: EntitySource): readonly ExprNode[] {
  return target.adapt(target.settings.window?.where ?? NONE);
}

/** The query in the order of the target's window, and with no more members for each of the `owners` than that allows. */
function windowed(query: SelectNode, owners: readonly ExprNode[], target: EntitySource): SelectNode {
  if (target.settings.window === undefined) return query;
  const window = target.adapt(target.settings.window);
  const orderBy = orderOf(window, query.orderBy, primaryKeyIn(target));
  if (window.limit === undefined) return { ...query, orderBy };
  const { columns, shape } = query.projection;
  const ranked = selectFrom(withColumns({ ...query, orderBy: [] }, [...columns, rowNumber(owners, orderBy)]), "ranked");
  const rank = ranked.projection.columns.at(-1)!;
  const limit = { ...(window.limit as ValueNode), role: "typed" } as const;
  return {
    ...ranked,
    projection: { columns: ranked.projection.columns.slice(0, -1), shape, key: undefined },
    where: [{ kind: "binary", operator: "<=", left: rank, right: limit, type: BOOLEAN }],
    orderBy: [{ kind: "order", operand: rank, descending: false, nulls: undefined }],
  };
}

/** Finds the targets from the owners' values, with no need of the owners' table. */
export function byValues(relationship: Relationship, owners: readonly State[], target: EntitySource): RelatedQuery {
  const { lookup, direction, reference } = relationship;
  const { ownerKeys: keys, remote, rest } = lookup!;
  // A child is found by the key that its parent has in the database; a parent, by the key that its child has now.
  const valueOf = (owner: State, { key }: ColumnAttribute): unknown =>
    direction !== "toParent"
      ? owner.storedValue(key)
      : reference!.isInUse(owner.values)
        ? owner.currentValue(key)
        : null;
  const byKey = groupBy(owners, (owner) => identifyAll(keys, (i) => valueOf(owner, keys[i]!)));
  byKey.delete(undefined);

  const { from, orderBy, sides } = joinAlong({ ...relationship, on: rest }, undefined, target, "owner");
  const operands = fill(remote, sides);
  const values = [...byKey.values()].map(([owner]) =>
    keys.map((part, i) => convertKey(valueOf(owner!, part), part.type, operands[i]!.type)),
  );
  const query = {
    ...selectNode(memberRows(operands, target), [from]),
    where: [among(operands, values), ...fill(rest, sides), ...chosenBy(target)],
    orderBy,
  };
  const ownerKey = (row: Values): unknown =>
    identifyAll(keys, (i) => convertKey(row[i], operands[i]!.type, keys[i]!.type));
  return { query: windowed(query, operands, target), owners: byKey, ownerKey };
}

/**
 * Joins the targets to the owners' table, which any condition allows. Each owner that the statement covers has a row,
 * even with no member. The owners are named by their keys, or by the query that gave them.
 */
export function byJoin(
  relationship: Relationship,
  mapper: Mapper,
  owners: readonly State[],
  target: EntitySource,
  origin?: SelectNode,
): RelatedQuery {
  const source = ownRows(mapper, "owner");
  const keys = mapper.layout.primaryKey;
  const operands = primaryKeyIn(source);
  const { from, on, orderBy } = joinAlong(relationship, (key) => source.column(key), target, "owner");
  const chosen: ExprNode =
    origin === undefined
      ? among(operands, owners.map(storedKey))
      : { kind: "inQuery", operands, query: origin, type: BOOLEAN };
  const query = {
    ...selectNode(memberRows(operands, target), [source.info.from]),
    joins: [{ join: "left", source: from, on: logical("AND", [on, ...chosenBy(target)]) } as const],
    where: [chosen],
    orderBy,
  };
  return {
    query: windowed(query, operands, target),
    owners: groupBy(owners, ({ identity }) => identity),
    ownerKey: (row) => identifyAll(keys, (i) => row[i]),
  };
}

function shapeOf(shape: RecordShape, source: EntitySource): RecordShape | undefined {
  if (sourceIn(shape)?.id === source.id) return shape;
  return shape.fields.map((field) => (typeof field === "number" ? undefined : shapeOf(field, source))).find(Boolean);
}

/** A query of the primary keys that `source` has in the rows of `query`, if it is selected there. */
export function keysSelected(query: SelectNode, source: EntitySource): SelectNode | undefined {
  const shape = shapeOf(query.projection.shape, source);
  if (shape === undefined) return undefined;
  const rows = asDerived({ ...query, lock: undefined }, "origin");
  const keys = source.mapper.layout.primaryKey.map(({ key }) => key);
  return {
    ...rows,
    projection: flatProjection(
      keys,
      keys.map((key) => rows.projection.columns[shape.fields[shape.keys.indexOf(key)] as number]!),
    ),
  };
}

/** The source's objects whose attributes have one of these rows of values. */
export function objectsWith(
  source: EntitySource,
  attributes: readonly ColumnAttribute[],
  rows: readonly (readonly unknown[])[],
): SelectNode {
  const where = [
    among(
      attributes.map(({ key }) => source.column(key)),
      rows,
    ),
  ];
  return { ...selectNode(source.info.projection, [source.info.from]), where };
}
