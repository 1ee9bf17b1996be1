// The rules that the shapes of pick() and toPlain() share.
import { describeValue, UsageError } from "../../lib/errors.ts";
import { hasValue } from "./layout.ts";
import type { Mapper } from "./mapper.ts";

export type Shape = Readonly<Record<string, unknown>>;

/** A key whose value is `undefined` is not there. */
export function entriesOfShape(shape: unknown, subject: string): [string, unknown][] {
  if (typeof shape !== "object" || shape === null || Array.isArray(shape))
    throw new UsageError(`${subject} takes an object such as { posts: true }, got ${describeValue(shape)}`);
  return Object.entries(shape).filter(([, request]) => request !== undefined);
}

/** The columns that a shape has without naming them: if it names none, all that are not hidden or left out. */
export function columnsOfShape({ layout }: Mapper, shape: Shape): string[] {
  if (Object.keys(shape).some((key) => shape[key] === true && hasValue(layout, key))) return [];
  const isNamed = (key: string): boolean => Object.hasOwn(shape, key) && shape[key] !== undefined;
  return [...layout.attributes.keys()].filter((key) => !layout.hidden.has(key) && !isNamed(key));
}
