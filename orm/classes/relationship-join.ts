import { BOOLEAN, fitName, freeName } from "../../lib/for-orm/schema.ts";
import {
  flatProjection,
  logical,
  selectNode,
  substitute,
  TRUE,
  type ExprNode,
  type FromNode,
  type OrderNode,
  type Projection,
  type SelectNode,
} from "../../lib/for-orm/sql.ts";
import { fill, type Sides } from "../mapping/join-template.ts";
import type { Relationship } from "../mapping/relationship.ts";
import type { EntitySource } from "./entity-source.ts";
import { orderOf, type Window } from "./window.ts";

/** A relationship's SQL for one use of it. */
export interface RelationshipJoin {
  /** The target, with the table between if there is one. */
  readonly from: FromNode;
  readonly on: ExprNode;
  readonly orderBy: readonly OrderNode[];
  readonly sides: Sides;
}

/** `owner` gives the owner's attributes; `prefix` makes the name of the table between distinct, unless that is given. */
export function joinAlong(
  relationship: Relationship,
  owner: Sides["~owner"],
  target: EntitySource,
  prefix: string,
  throughName?: string,
): RelationshipJoin {
  const { through } = relationship;
  const name = throughName ?? fitName(`${prefix}_${relationship.key}_via`);
  const sides: Sides = {
    "~owner": owner,
    "~target": (key) => target.column(key),
    "~through": (key) => through!.table.column(key).nodeIn(name),
  };
  const orderBy = fill(relationship.orderBy, sides);
  const on = fill(relationship.on, sides);
  const { from } = target.info;
  if (through === undefined) return { from, on: logical("AND", on), orderBy, sides };
  const first: FromNode = { kind: "table", name, table: through.table, filter: undefined };
  const joins = [{ join: "inner", source: from, on: logical("AND", fill(through.on, sides)) } as const];
  return { from: { kind: "joined", first, joins }, on: logical("AND", on), orderBy, sides };
}

function namesIn(source: EntitySource): string[] {
  return source.parts().map(({ table }) => source.nameOf(table));
}

const ANYTHING = flatProjection(["found"], [TRUE]);

export function existsIn(query: SelectNode): ExprNode {
  return { kind: "subquery", form: "exists", query, type: BOOLEAN };
}

export function anyRowOf(from: readonly FromNode[], where: readonly ExprNode[]): SelectNode {
  return { ...selectNode(ANYTHING, from), where };
}

/** What a query of related rows says of them, in the target's own names. With a window, they are sorted too. */
export interface Clauses {
  readonly projection?: Projection;
  readonly where: readonly ExprNode[];
  readonly window?: Window;
}

/** The clauses with the columns that they take from one source taken from another. */
function renamed(clauses: Clauses, from: EntitySource, to: EntitySource): Clauses {
  const renames = new Map(from.parts().map(({ table }) => [from.nameOf(table), to.nameOf(table)]));
  return substitute(clauses, (column) => {
    const source = renames.get(column.source);
    if (source === undefined) return undefined;
    return column.info?.nodeIn(source) ?? { ...column, source, key: `${column.key}>${source.length}:${source}` };
  });
}

/**
 * A query of the owner's related rows. A target that would hide its owner's table gets another name, and so do its
 * columns in the clauses: inside `User.boss.has(...)`, `User.c` is the boss.
 */
export function relatedRows(
  relationship: Relationship,
  owner: EntitySource,
  ownerColumn: (key: string) => ExprNode,
  target: EntitySource,
  clauses: Clauses,
): SelectNode {
  const taken = new Set(namesIn(owner));
  let inner = target;
  if (namesIn(target).some((name) => taken.has(name))) {
    substitute(clauses, ({ source }, bound) => void [source, ...bound].forEach((name) => taken.add(name)));
    inner = target.with({ alias: freeName(target.name, (name) => taken.has(name)) });
  }
  const { projection = ANYTHING, where, window } = inner === target ? clauses : renamed(clauses, target, inner);
  const { from, on, orderBy } = joinAlong(relationship, ownerColumn, inner, owner.name);
  const query = { ...selectNode(projection, [from]), where: [on, ...where, ...(window?.where ?? [])] };
  if (window === undefined) return query;
  const primaryKey = inner.mapper.layout.primaryKey.map(({ key }) => inner.column(key));
  return { ...query, orderBy: orderOf(window, orderBy, primaryKey), limit: window.limit };
}
