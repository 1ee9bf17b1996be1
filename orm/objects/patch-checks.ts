// What the data of assign() and create() may hold.
import { describeValue, ValueError } from "../../lib/errors.ts";
import { toStored } from "../../lib/for-orm/schema.ts";
import { assignedExpression } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import { hasValue } from "../mapping/layout.ts";
import { isPosition, type Mapper } from "../mapping/mapper.ts";
import type { Relationship } from "../mapping/relationship.ts";
import { isContainer } from "../rows/contents.ts";
import { findState, type State } from "../rows/state.ts";
import { checkAssignable } from "./assign.ts";

/** The keys that data may have, with dots between those of nested data. Without a list, it may have any. */
export type Allowed = readonly string[] | undefined;

export function within(allowed: Allowed, key: string): Allowed {
  return allowed?.flatMap((path) => (path.startsWith(`${key}.`) ? path.slice(key.length + 1) : []));
}

export function entriesOf(mapper: Mapper, data: unknown): [string, unknown][] {
  if (isContainer(data) && !Array.isArray(data)) return Object.entries(data).filter(([, value]) => value !== undefined);
  const isInstance =
    typeof data === "object" && data !== null && !(Symbol.iterator in data) && findState(data) === undefined;
  if (isInstance && !(data instanceof Date) && !("then" in data)) return entriesOf(mapper, { ...data });
  throw new ValueError(`The data for ${mapper.anObject} must be an object of attributes, got ${describeValue(data)}`);
}

export function checkKeys(mapper: Mapper, entries: readonly [string, unknown][], allowed: Allowed): void {
  for (const [key] of entries) {
    const isListed = allowed?.some((path) => path === key || path.startsWith(`${key}.`)) ?? true;
    if (!isListed)
      throw new ValueError(`${JSON.stringify(key)} is not among the attributes of ${mapper.name} that may be set here`);
    if (!hasValue(mapper.layout, key) && !mapper.declarations.has(key))
      throw new ValueError(`${mapper.name} has no attribute ${JSON.stringify(key)}`);
  }
}

/** The attributes that a column, a synonym or a composite comes to, each with its value. */
export function columnsFor(mapper: Mapper, key: string, value: unknown): [ColumnAttribute, unknown][] {
  const parts = mapper.layout.composites.get(key)?.split(value) ?? [[{ key }, value]];
  return parts.map(([part, own]) => [mapper.attribute(part.key), own]);
}

/** Says now what the flush would. */
export function checkValue(mapper: Mapper, attribute: ColumnAttribute, value: unknown): void {
  if (attribute.isReadOnly)
    throw new ValueError(`${mapper.name}.${attribute.key} is computed by the database and cannot be set`);
  checkAssignable({ mapper }, attribute, value);
  const { type, nullable, label } = attribute.column!;
  if (assignedExpression(value, attribute.column!) !== undefined) return;
  if (toStored(type, nullable, value, label) === null && !nullable)
    throw new ValueError(`Invalid value for ${label}: it cannot be null`);
  const tags = mapper.hierarchy.references.flatMap(({ tag }) =>
    tag?.attribute.key === attribute.key ? [tag.value] : [],
  );
  if (tags.length > 0 && value !== null && !tags.includes(value))
    throw new ValueError(
      `Invalid value for ${label}: it is one of ${tags.map((tag) => JSON.stringify(tag)).join(", ")}`,
    );
}

/** Refuses data that gives a foreign key, and relates the object to another parent than that key names. */
export function checkKeyAgrees(
  { reference, label }: Relationship,
  entries: readonly [string, unknown][],
  parent: State | null,
): void {
  if (!reference!.isDirect) return;
  reference!.keys.forEach((part, i) => {
    const given = entries.find(([key]) => key === part.key);
    if (given === undefined || (parent === null && !reference!.nullableKeys.includes(part.key))) return;
    if (!part.isSame(given[1], parent && reference!.keyFrom(parent.values, i)))
      throw new ValueError(`The data gives '${part.key}' a value that disagrees with ${label}`);
  });
}

/** A relationship, on either side, or the flush can supply these. */
export function isSupplied(mapper: Mapper, { key, column }: ColumnAttribute): boolean {
  const isInForeignKey = column!.table.foreignKeys.some(({ columns }) => columns.includes(column!));
  const isLink = mapper.hierarchy.references.some(({ inputs }) => inputs.some((part) => part.key === key));
  return isInForeignKey || isLink || isPosition(mapper, key) || key === mapper.layout.version;
}
