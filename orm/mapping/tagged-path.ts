// The joins over a key that several classes share, with a type column to say which.
import { UsageError } from "../../lib/errors.ts";
import { areComparable } from "../../lib/for-orm/schema.ts";
import { equal, operand, type ExprNode } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { sideColumn, type Side } from "./join-template.ts";
import type { Mapper } from "./mapper.ts";
import { namedColumns } from "./named-columns.ts";
import { Reference, type Tag } from "./reference.ts";
import type { Path } from "./relationship.ts";

export function ownColumn({ layout }: Mapper, given: unknown, subject: string): ColumnAttribute {
  const [column] = namedColumns([given], subject);
  const attribute = layout.attributes.get(layout.keyByColumn.get(column!)!);
  if (attribute !== undefined && !attribute.isDeferred && !attribute.isReadOnly) return attribute;
  throw new UsageError(`${subject} must be a column of its class that is neither deferred nor computed`);
}

export function taggedReference(
  child: Mapper,
  key: ColumnAttribute,
  tag: Tag,
  parent: Mapper,
  label: string,
): Reference {
  const [parentKey, ...more] = parent.layout.primaryKey as [ColumnAttribute];
  if (more.length > 0 || !areComparable(key.type, parentKey.type) || parent.isUnion) {
    throw new UsageError(
      `${label} cannot point to ${parent.name}, whose primary key must be one column of one table, of a type like that of '${key.key}'`,
    );
  }
  return Reference.between(child, parent, [[key, parentKey]], true, tag);
}

export function taggedPath(reference: Reference, direction: "toParent" | "toChildren"): Path {
  const [child, parent]: [Side, Side] = direction === "toParent" ? ["~owner", "~target"] : ["~target", "~owner"];
  const on = (side: Side, { key, type }: ColumnAttribute): ExprNode => sideColumn(side, key, type);
  const [key, parentKey, { attribute, value }] = [reference.keys[0]!, reference.parentKeys[0]!, reference.tag!];
  const hasTag = equal(on(child, attribute), operand(value, attribute.type, "compared", attribute.column!.label));
  // A child is asked about its parent only if it has the tag.
  const lookup =
    direction === "toParent"
      ? { ownerKeys: [key], remote: [on(parent, parentKey)], rest: [] }
      : { ownerKeys: [parentKey], remote: [on(child, key)], rest: [hasTag] };
  const conditions = [equal(on(child, key), on(parent, parentKey)), hasTag];
  return { direction, on: conditions, through: undefined, end: undefined, lookup, reference, isPlain: true };
}
