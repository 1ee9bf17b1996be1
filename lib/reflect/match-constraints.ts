import type { ConstraintName } from "../ddl/description.ts";
import { freeName } from "../schema/names.ts";

export interface Matching<T> {
  /** Those of the database that the code has too. */
  readonly kept: T[];
  readonly changes: { readonly before: T | undefined; readonly after: T | undefined }[];
}

/**
 * Pairs a table's constraints of one kind. `isSame` compares all but their names; `isRelated` says that one is an
 * altered form of the other.
 */
export function matchConstraints<T extends ConstraintName>(
  found: readonly T[],
  wanted: readonly T[],
  isSame: (before: T, after: T) => boolean,
  isRelated: (before: T, after: T) => boolean = () => false,
): Matching<T> {
  const [left, missing] = [new Set(found), new Set(wanted)];
  const take = (test: (before: T, after: T) => boolean): { before: T; after: T }[] =>
    [...missing].flatMap((after) => {
      const before = [...left].find((candidate) => test(candidate, after));
      if (before === undefined) return [];
      left.delete(before);
      missing.delete(after);
      return [{ before, after }];
    });

  const kept = [
    ...take((before, after) => before.name === after.name && isSame(before, after)),
    ...take((before, after) => (before.unnamed === true || after.unnamed === true) && isSame(before, after)),
  ].map(({ before }) => before);
  const altered = [...take((before, after) => before.name === after.name), ...take(isSame), ...take(isRelated)];

  // A made-up name may be the one that a kept constraint was given when the code listed others.
  const taken = new Set(kept.map(({ name }) => name));
  const named = (after: T): T => {
    const name = after.unnamed === true ? freeName(after.name, (candidate) => taken.has(candidate)) : after.name;
    taken.add(name);
    return { ...after, name };
  };
  const changes = [
    ...[...left].map((before) => ({ before, after: undefined })),
    ...altered.map(({ before, after }) => ({ before, after: named(after) })),
    ...[...missing].map((after) => ({ before: undefined, after: named(after) })),
  ];
  return { kept, changes };
}

export function isSameList(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.length === b.length && a.every((item, i) => item === b[i]);
}
