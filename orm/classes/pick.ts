// pick() makes a class's columns and relationships into one projection, with a nested query for each relationship.
import { describeValue, UsageError } from "../../lib/errors.ts";
import { BoundedCache, nextId } from "../../lib/for-orm/runtime.ts";
import { BOOLEAN } from "../../lib/for-orm/schema.ts";
import {
  appendProjection,
  describeArgument,
  FALSE,
  isNodeLike,
  MAX_DEPTH,
  nestedNode,
  nodeOf,
  operation,
  SOURCE,
  tooDeep,
  unwrapped,
  type ExprNode,
  type Projection,
  type RecordShape,
  type RowReader,
  type SourceInfo,
} from "../../lib/for-orm/sql.ts";
import type { CheckedPickShape, Pickable, Picked, PickShape } from "../../types/orm/pick.ts";
import type { CompositeAttribute } from "../mapping/composite.ts";
import { hasValue } from "../mapping/layout.ts";
import { branchFor, type AssociationProxy, type Choice, type Relationship } from "../mapping/relationship.ts";
import { classCount, findDeclared } from "../mapping/resolve.ts";
import { columnsOfShape, entriesOfShape, type Shape } from "../mapping/shapes.ts";
import { EntitySource, entitySourceOf } from "./entity-source.ts";
import { relatedRows } from "./relationship-join.ts";
import { WINDOW_KEYS, windowOf, type Window } from "./window.ts";

/** One column, or several that a reader makes one value of. */
type Field = ExprNode | Projection;

const EVERY_MEMBER: Window = { where: [], orderBy: [], limit: undefined };

function projectionOf(fields: readonly (readonly [string, Field])[], reader?: RowReader): Projection {
  const columns: ExprNode[] = [];
  const shape: RecordShape = {
    keys: fields.map(([key]) => key),
    fields: fields.map(([, field]) => ("shape" in field ? appendProjection(columns, field) : columns.push(field) - 1)),
    source: undefined,
    reader,
  };
  return { columns, shape, key: undefined };
}

const compositeReaders = new WeakMap<CompositeAttribute, RowReader>();

function compositeField(source: EntitySource, composite: CompositeAttribute): Projection {
  const read: RowReader["read"] = (record) => composite.valueOf((name) => record[name]);
  if (!compositeReaders.has(composite)) compositeReaders.set(composite, { id: `composite ${nextId()}`, read });
  return projectionOf(
    composite.parts.map(([name, { key }]) => [name, source.column(key)]),
    compositeReaders.get(composite),
  );
}

function nestedRows(
  owner: EntitySource,
  relationship: Relationship,
  target: EntitySource,
  projection: Projection,
  window = EVERY_MEMBER,
): ExprNode {
  const query = relatedRows(relationship, owner, (key) => owner.column(key), target, { projection, where: [], window });
  return nestedNode(query, relationship.holding === "one");
}

function relatedField(owner: EntitySource, relationship: Relationship, shape: Shape, depth: number): ExprNode {
  const { label, target } = relationship;
  const source =
    shape.$ofType === undefined ? EntitySource.of(target) : entitySourceOf(shape.$ofType, `The $ofType of ${label}`);
  if (!source.mapper.isA(target))
    throw new UsageError(`${label} leads to ${target.name}, and ${source.mapper.name} is no subclass of that`);
  const own = Object.entries(shape).filter(([key]) => key !== "$ofType" && !WINDOW_KEYS.includes(key));
  const projection = projectionOf(fieldsOf(source, Object.fromEntries(own), depth + 1));
  return nestedRows(owner, relationship, source, projection, windowOf(shape, label));
}

function proxyField(owner: EntitySource, { relationship, attribute }: AssociationProxy, depth: number): ExprNode {
  const target = EntitySource.of(relationship.target);
  const projection = projectionOf([[attribute, fieldOf(target, attribute, true, depth + 1)]]);
  return nestedRows(owner, relationship, target, unwrapped(projection));
}

const FIRST_FOUND: RowReader = {
  id: "first found",
  read: (record) => Object.values(record).find((row) => row !== null) ?? null,
};

function choiceField(
  owner: EntitySource,
  choice: Choice,
  { $ofType: listed, ...shape }: Shape,
  depth: number,
): Projection {
  if (listed === undefined)
    return projectionOf(
      choice.branches.map((branch, i) => [`of${i}`, relatedField(owner, branch, shape, depth)]),
      FIRST_FOUND,
    );
  const fields = [listed].flat().map((picked, i): [string, Field] => {
    const branch =
      picked instanceof PickedRows && Object.keys(shape).length === 0
        ? branchFor(choice, picked.source.mapper)
        : undefined;
    if (branch === undefined)
      throw new UsageError(
        `For ${choice.label}, $ofType stands alone and lists a pick() for each class that is wanted`,
      );
    const { source, [SOURCE]: info } = picked as PickedRows;
    return [`of${i}`, nestedRows(owner, branch, source, info.projection)];
  });
  return projectionOf(fields, FIRST_FOUND);
}

function fieldOf(source: EntitySource, key: string, request: unknown, depth: number): Field {
  const { mapper } = source;
  const [node, declared] = [nodeOf(request), findDeclared(mapper, key)];
  if (node !== undefined) return node;
  if (key.startsWith("$") && !hasValue(mapper.layout, key))
    throw new UsageError(
      `pick() has no use for '${key}' here. $where, $orderBy, $limit and $ofType go in the shape of a relationship.`,
    );
  if (request === true && declared === undefined) {
    const composite = mapper.layout.composites.get(key);
    return composite === undefined ? source.column(key) : compositeField(source, composite);
  }
  if (request === true && declared?.kind === "proxy") return proxyField(source, declared, depth);
  if (declared === undefined || declared.kind === "proxy")
    throw new UsageError(`pick() takes true or an expression for '${key}', got ${describeArgument(request)}`);
  const shape = request === true ? {} : Object.fromEntries(entriesOfShape(request, `pick(), for ${declared.label},`));
  return declared.kind === "choice"
    ? choiceField(source, declared, shape, depth)
    : relatedField(source, declared, shape, depth);
}

function fieldsOf(source: EntitySource, shape: unknown, depth: number): [string, Field][] {
  const { mapper } = source;
  if (depth > MAX_DEPTH) throw tooDeep();
  const entries = entriesOfShape(shape, "pick()");
  // A misspelled key that is to be left out would leave its column in.
  for (const [key] of entries.filter(([, request]) => request === false))
    if (!hasValue(mapper.layout, key) && !mapper.declarations.has(key)) mapper.attribute(key);
  const all = [
    ...columnsOfShape(mapper, shape as Shape).map((key) => [key, true] as const),
    ...entries.filter(([, request]) => request !== false),
  ];
  if (all.length === 0) throw new UsageError(`pick() leaves out all of ${mapper.name}, given ${describeValue(shape)}`);
  return all.map(([key, request]) => [key, fieldOf(source, key, request, depth)]);
}

const PRESENCE = "~present";

/** The fields as part of a row, which is null where an outer join finds no object. A column that is never null tells. */
function optional(source: EntitySource, fields: readonly [string, Field][]): Projection {
  const tells = ([key, field]: [string, Field]): boolean => {
    const { column } = source.mapper.layout.attributes.get(key) ?? {};
    const isOwn =
      !("shape" in field) && field.kind === "column" && field.info === column && field.source === source.name;
    return isOwn && column?.nullable === false && column.type.name !== "json" && column.type.custom === undefined;
  };
  const witness = fields.find(tells)?.[0];
  if (witness !== undefined)
    return projectionOf(fields, { id: `if ${witness}`, read: (record) => (record[witness] === null ? null : record) });
  const read: RowReader["read"] = ({ [PRESENCE]: key, ...record }) => (key === null ? null : record);
  const isThere = operation(
    "nullIf",
    [operation("isNotNull", [source.column(source.mapper.layout.primaryKey[0]!.key)], BOOLEAN), FALSE],
    BOOLEAN,
  );
  return projectionOf([...fields, [PRESENCE, isThere]], { id: "if present", read });
}

class PickedRows {
  readonly source: EntitySource;
  readonly [SOURCE]: SourceInfo;

  constructor(source: EntitySource, shape: unknown) {
    const fields = fieldsOf(source, shape, 0);
    this.source = source;
    this[SOURCE] = { from: source.info.from, projection: projectionOf(fields), part: optional(source, fields) };
  }
}

const picks = new BoundedCache<string, PickedRows>(1000);

/** A text that only equal shapes have, or `undefined` for one with an expression or a class in it. */
function spell(request: unknown, depth: number): string | undefined {
  if (typeof request === "boolean" || typeof request === "number") return String(request);
  if (!isNodeLike(request) || depth > MAX_DEPTH || Object.getOwnPropertySymbols(request).length > 0) return undefined;
  let text = "{";
  for (const [key, value] of Object.entries(request)) {
    const inner = spell(value, depth + 1);
    if (inner === undefined) return undefined;
    text += `${key.length}:${key}${inner},`;
  }
  return `${text}}`;
}

/**
 * Plain rows of a class, to select on an engine or a session: `pick(User, { name: true, posts: { title: true } })`. They
 * come in one statement, and nothing tracks them. A shape that names no column has all that are not hidden.
 */
export function pick<C extends Pickable, const S extends PickShape<C> = Record<never, never>>(
  of: C,
  shape?: CheckedPickShape<C, S>,
): Picked<C, S>;
export function pick(of: unknown, shape: unknown = {}): unknown {
  const source = entitySourceOf(of, "pick()");
  const spelling = source.settings.over === undefined ? spell(shape, 0) : undefined;
  if (spelling === undefined) return new PickedRows(source, shape);
  const key = `${classCount()}/${source.id}/${spelling}`;
  let picked = picks.get(key);
  if (picked === undefined) picks.set(key, (picked = new PickedRows(source, shape)));
  return picked;
}
