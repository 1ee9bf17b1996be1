import type { TableInfo } from "../../lib/for-orm/schema.ts";
import type { AnyNode, ExprNode } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { entryOf } from "../mapping/grouping.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { EntitySource } from "./entity-source.ts";
import { joinAlong } from "./relationship-join.ts";

/** For each table, by its name: the SQL names of the columns that are read, or `undefined` for any. */
export type Columns = Map<string, { readonly table: TableInfo; names: Set<string> | undefined }>;

/** What the value of an expression or a join depends on. */
export interface Reads {
  /** Of the rows that it is about, and of other rows, which it reaches by a subquery or a view. */
  readonly near: Columns;
  readonly far: Columns;
  readonly params: Set<string>;
}

/** Calls `visit` for each node, which returns what to pass on to the nodes inside it. */
export function eachNode<T>(item: unknown, given: T, visit: (node: AnyNode, given: T) => T): void {
  if (typeof item !== "object" || item === null) return;
  const isNode = Object.getPrototypeOf(item) === Object.prototype;
  if (!isNode && !Array.isArray(item)) return;
  const passed = isNode && "kind" in item ? visit(item as AnyNode, given) : given;
  for (const [field, value] of Object.entries(item))
    if (field !== "value" && field !== "shape") eachNode(value, passed, visit);
}

export function readsOf(nodes: unknown): Reads {
  const reads: Reads = { near: new Map(), far: new Map(), params: new Set() };
  const entryFor = (columns: Columns, table: TableInfo): { names: Set<string> | undefined } =>
    entryOf(columns, table.qualifiedName, () => ({ table, names: new Set() }));
  let hasText = false;
  function visit(node: AnyNode, columns: Columns): Columns {
    hasText ||= node.kind === "raw";
    if (node.kind === "param") reads.params.add(node.name);
    if (node.kind === "inPacked" && node.param !== undefined) reads.params.add(node.param);
    if (node.kind === "table") {
      entryFor(columns, node.table);
      eachNode(node.table.view?.query, reads.far, visit);
    }
    if (node.kind === "column" && node.info !== undefined) {
      // A computed column changes with others.
      const entry = entryFor(columns, node.info.table);
      if (node.info.settings.computed === undefined) entry.names?.add(node.name);
      else entry.names = undefined;
    }
    return node.kind === "subquery" || node.kind === "inQuery" ? reads.far : columns;
  }
  eachNode(nodes, reads.near, visit);
  // SQL text may name any column of the tables around it.
  if (hasText) for (const entry of [...reads.near.values(), ...reads.far.values()]) entry.names = undefined;
  return reads;
}

interface Known {
  readonly revision: number;
  readonly reads: Reads;
}

const known = new WeakMap<object, Known>();

function cached(key: object, { hierarchy: { revision } }: Mapper, find: () => Reads): Reads {
  if (known.get(key)?.revision !== revision) known.set(key, { revision, reads: find() });
  return known.get(key)!.reads;
}

/** What decides a relationship's members, apart from the owner's own columns. */
export function readsOfRelationship(relationship: Relationship): Reads {
  const { owner, target } = relationship;
  return cached(relationship, target, () => {
    const unknown = (key: string): ExprNode => ({ kind: "constant", constant: null, type: owner.attribute(key).type });
    const unfiltered = (mapper: Mapper): EntitySource => EntitySource.of(mapper).with({ isFiltered: false });
    const { from, on } = joinAlong(relationship, unknown, unfiltered(target), "owner");
    const filters = [...target.lineage(), ...target.family()].map(({ layout }) => [...layout.filters.values()]);
    // An object is not whole until all of its tables have their rows.
    const tables = target.family().map((mapper) => unfiltered(mapper).info.from);
    // A concrete class has columns of its own for those that an inherited filter names.
    const own = target.isUnion || target.layout.inheritance === "concrete" ? EntitySource.of(target).info.from : [];
    const position = relationship.position === undefined ? [] : target.attribute(relationship.position).node;
    return readsOf([from, on, filters, tables, own, position]);
  });
}

export function readsOfExpression(mapper: Mapper, attribute: ColumnAttribute): Reads {
  return cached(attribute, mapper, () => readsOf(attribute.node));
}

export function readsOfView(mapper: Mapper): Reads {
  return cached(mapper, mapper, () => readsOf(EntitySource.of(mapper).info.from));
}

export function readsOfWindow(relationship: Relationship, target: EntitySource): Reads {
  const { orderBy } = joinAlong({ ...relationship, on: [] }, undefined, target, "owner");
  const key = target.mapper.layout.primaryKey.map(({ node }) => node);
  return readsOf([target.settings.window, orderBy, key]);
}
