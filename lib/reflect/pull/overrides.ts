import type { ColumnBlueprint, Blueprint } from "../blueprint.ts";
import type { Config } from "../config.ts";
import { patternTest } from "../selection.ts";

export interface Overrides {
  /** The code that the config gives for a column's type. */
  readonly codeOf: Map<ColumnBlueprint, string>;
  /** The config's keys that match no column, which are likely to be misspelled. */
  readonly unused: string[];
}

/** A column's own override wins over its type's, and among those of one kind the first that matches. */
export function findOverrides(
  { columns = {}, types = {} }: Config,
  blueprints: readonly Blueprint[],
  defaultSchema: string,
  canonicalType: (type: string) => string,
): Overrides {
  type Test = (table: Blueprint["description"], column: ColumnBlueprint["description"]) => boolean;
  const byName = (pattern: string): Test => {
    const matches = patternTest(pattern);
    return ({ schema = defaultSchema, name }, column) =>
      matches(`${name}.${column.name}`) || matches(`${schema}.${name}.${column.name}`);
  };
  const byType = (pattern: string): Test => {
    const matches = patternTest(pattern.toLowerCase());
    return (_, { type }) =>
      pattern.includes("*") ? matches(type.toLowerCase()) : canonicalType(type) === canonicalType(pattern);
  };
  const rules = [
    ...Object.entries(columns).map(([key, code]) => ({ key, code, test: byName(key) })),
    ...Object.entries(types).map(([key, code]) => ({ key, code, test: byType(key) })),
  ];
  const codeOf = new Map<ColumnBlueprint, string>();
  const unused = new Set(rules);
  for (const blueprint of blueprints) {
    for (const column of blueprint.columns) {
      const matching = rules.filter(({ test }) => test(blueprint.description, column.description));
      for (const rule of matching) unused.delete(rule);
      if (matching.length > 0) codeOf.set(column, matching[0]!.code);
    }
  }
  return { codeOf, unused: [...unused].map(({ key }) => key) };
}

/** The names that a piece of code uses, apart from those in strings, keys and after a dot. */
export function namesIn(code: string): string[] {
  return (
    code.replace(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'/g, "").match(/(?<![.\w$])[A-Za-z_$][\w$]*(?![\w$]|\??:)/g) ?? []
  );
}
