import type { TableInfo } from "../../lib/for-orm/schema.ts";
import type { ExprNode, OrderNode } from "../../lib/for-orm/sql.ts";
import type { Strategy } from "../../types/orm/relationship.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import type { JunctionEnd } from "./junction.ts";
import type { Mapper } from "./mapper.ts";
import type { Reference } from "./reference.ts";

/** Who holds the key: the owner, the target, or a table between. A view-only join may have no key at all. */
export type Direction = "toParent" | "toChildren" | "through" | "none";

export type Holding = "one" | "array" | "set" | "map" | "query";

/** The owner's attributes, and for each the expression on the far side that equals it. */
export interface Lookup {
  readonly ownerKeys: readonly ColumnAttribute[];
  readonly remote: readonly ExprNode[];
  /** The rest of the join condition, which does not involve the owner. */
  readonly rest: readonly ExprNode[];
}

/** How a relationship reaches its target. The conditions are templates (join-template.ts). */
export interface Path {
  readonly direction: Direction;
  /** Between the owner and the target, or the table between. */
  readonly on: readonly ExprNode[];
  readonly through: { readonly table: TableInfo; readonly on: readonly ExprNode[] } | undefined;
  /** Present if the targets can be found from the owners' values, without joining the owners' table. */
  readonly lookup: Lookup | undefined;
  readonly reference: Reference | undefined;
  /** The owner's end of the table between, if its rows can be written. */
  readonly end: JunctionEnd | undefined;
  /** The join is the key and nothing more, so memory can tell who is a member. */
  readonly isPlain: boolean;
}

export interface Relationship extends Path {
  readonly kind: "relationship";
  readonly owner: Mapper;
  readonly key: string;
  /** `Class.key`, for messages. */
  readonly label: string;
  readonly slot: number;
  readonly target: Mapper;
  readonly holding: Holding;
  /** The attribute of the target by which a map holds it. */
  readonly keyBy: string | undefined;
  /** The owner's attributes that the join uses. */
  readonly ownerKeys: readonly string[];
  readonly orderBy: readonly OrderNode[];
  /** The target's attribute that a flush keeps at each member's index. */
  readonly position: string | undefined;
  /** A change of its members moves its owner's version on. */
  readonly isCounted: boolean;
  readonly strategy: Strategy;
  /** Its type has no null: the key that it follows cannot be null, and its class has no filter. */
  readonly isRequired: boolean;
  readonly isViewOnly: boolean;
  readonly isSingleParent: boolean;
  readonly cascade: { readonly save: boolean; readonly delete: boolean | "database"; readonly orphans: boolean };
}

/** Whether the key alone says who the members are: no further condition, and no filter that could hide one. */
export function followsKey({ isPlain, target }: Relationship): boolean {
  return isPlain && !target.mayHide;
}

/** Whether the relationship's value is the owner's parent along the reference, and so is stored nowhere else. */
export function isParentItself(relationship: Relationship): boolean {
  return relationship.direction === "toParent" && followsKey(relationship);
}

/** One attribute across a relationship. */
export interface AssociationProxy {
  readonly kind: "proxy";
  readonly owner: Mapper;
  readonly key: string;
  readonly label: string;
  readonly relationship: Relationship;
  readonly attribute: string;
  /** The relationship or proxy that the attribute is, unless it is a column. */
  readonly next: Relationship | AssociationProxy | undefined;
  readonly create: ((value: unknown, key: unknown) => unknown) | undefined;
  /** Setting a scalar proxy to null drops the object between, instead of clearing its attribute. */
  readonly deleteOnClear: boolean;
}

/** A to-one that leads to one of several classes. It has a relationship for each, of which the type column picks one. */
export interface Choice {
  readonly kind: "choice";
  readonly owner: Mapper;
  readonly key: string;
  readonly label: string;
  readonly type: ColumnAttribute;
  readonly branches: readonly Relationship[];
}

export type DeclaredAttribute = Relationship | AssociationProxy | Choice;

/** The relationship of a choice that an object of this class belongs in: that of its nearest ancestor. */
export function branchFor({ branches }: Choice, mapper: Mapper): Relationship | undefined {
  return mapper
    .lineage()
    .flatMap((each) => branches.filter(({ target }) => target === each))
    .at(-1);
}
