import { describeValue, UsageError } from "../../lib/errors.ts";
import type { Mapper } from "./mapper.ts";
import type { DeclaredAttribute } from "./relationship.ts";

/** On a mapped class, an alias, or either with loading options: its `EntitySource`. */
export const ENTITY = Symbol.for("aludel.entity");
/** On a relationship or proxy as a query uses it: what it is. */
export const ATTRIBUTE = Symbol.for("aludel.attribute");

export function mapperOf(value: unknown, subject: string): Mapper {
  const mapper = (value as { [ENTITY]?: { mapper: Mapper } } | null | undefined)?.[ENTITY]?.mapper;
  if (mapper === undefined) throw new UsageError(`${subject} takes a mapped class, got ${describeValue(value)}`);
  return mapper;
}

export function findAttribute(value: unknown): DeclaredAttribute | undefined {
  return (value as { [ATTRIBUTE]?: DeclaredAttribute } | null | undefined)?.[ATTRIBUTE];
}
