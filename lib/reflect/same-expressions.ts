import type { TableDescription } from "../ddl/description.ts";
import type { Transactional } from "../engine/api.ts";
import type { Catalog, ExpressionPair } from "./catalog.ts";
import { defaultOrNone } from "./literal.ts";
import { canonicalSql } from "./sql-tokens.ts";

/** Whether two expressions of a table mean the same. Two that are both absent do. */
export type ExpressionTest = (found: string | undefined, wanted: string | undefined, type?: string) => boolean;

export function isSpelledAlike(a: string, b: string): boolean {
  // Where a string with a backslash ends depends on the database.
  return a === b || (!a.includes("\\") && canonicalSql(a) === canonicalSql(b));
}

function constraintExpressions({ checks, indexes }: TableDescription): string[] {
  const all = [
    ...checks.map(({ expression }) => expression),
    ...indexes.flatMap(({ keys, where }) => [where, ...keys.map(({ expression }) => expression)]),
  ];
  return all.filter((expression) => expression !== undefined);
}

function candidatePairs(found: TableDescription, wanted: TableDescription): ExpressionPair[] {
  const pairs: ExpressionPair[] = [];
  for (const after of wanted.columns) {
    const before = found.columns.find(({ name }) => name === after.name);
    const add = (a: string | undefined, b: string | undefined): void => {
      if (a !== undefined && b !== undefined && !isSpelledAlike(a, b))
        pairs.push({ found: a, wanted: b, type: before!.type });
    };
    add(before?.default, defaultOrNone(after.default));
    add(before?.computed?.expression, after.computed?.expression);
  }
  // Constraints are matched by what they say, so any of one side may be any of the other.
  const existing = constraintExpressions(found);
  for (const expression of constraintExpressions(wanted)) {
    if (existing.some((other) => isSpelledAlike(other, expression))) continue;
    pairs.push(...existing.map((other) => ({ found: other, wanted: expression })));
  }
  return pairs;
}

/** Databases rewrite the expressions that they are given, so the catalogue is asked about those that look different. */
export async function expressionTest(
  db: Transactional,
  catalog: Catalog,
  found: TableDescription,
  wanted: TableDescription,
): Promise<ExpressionTest> {
  const pairs = candidatePairs(found, wanted);
  const answers = pairs.length === 0 ? [] : await catalog.sameExpressions(db, found, pairs);
  // A stored expression has the casts that its columns' types called for, which may be wrong for their new types.
  const columns = found.columns.map((column) => wanted.columns.find(({ name }) => name === column.name) ?? column);
  const alike = pairs.filter((_, i) => answers[i]);
  const isRetyped = columns.some(({ type }, i) => type !== found.columns[i]!.type);
  const later = isRetyped && alike.length > 0 ? await catalog.sameExpressions(db, { ...found, columns }, alike) : [];
  const same = new Set(
    alike.filter((_, i) => later[i] !== false).map((pair) => JSON.stringify([pair.found, pair.wanted, pair.type])),
  );
  return (a, b, type) =>
    a === undefined || b === undefined ? a === b : same.has(JSON.stringify([a, b, type])) || isSpelledAlike(a, b);
}
