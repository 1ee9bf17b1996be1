import { describeValue, UsageError } from "../../lib/errors.ts";
import type { EntitySource } from "./entity-source.ts";
import type { AssociationProxy, Relationship } from "./relationship.ts";

/** On a mapped class, an alias, or either with loading options: its `EntitySource`. */
export const ENTITY = Symbol.for("aludel.entity");
/** On a relationship or proxy as a query uses it: what it is. */
export const ATTRIBUTE = Symbol.for("aludel.attribute");

export function findEntitySource(value: unknown): EntitySource | undefined {
  return (value as { [ENTITY]?: EntitySource } | null | undefined)?.[ENTITY];
}

export function entitySourceOf(value: unknown, subject: string): EntitySource {
  const source = findEntitySource(value);
  if (source === undefined) throw new UsageError(`${subject} takes a mapped class, got ${describeValue(value)}`);
  return source;
}

export function findAttribute(value: unknown): Relationship | AssociationProxy | undefined {
  return (value as { [ATTRIBUTE]?: Relationship | AssociationProxy } | null | undefined)?.[ATTRIBUTE];
}
