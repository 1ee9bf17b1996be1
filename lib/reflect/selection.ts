import type { QualifiedName } from "../compiler/sql-dialect.ts";
import { describeValue, UsageError } from "../errors.ts";

/** Which tables and views to look at. A pattern is `name` or `schema.name`, where `*` stands for any text. */
export interface Selection {
  /** The schemas to read (in MySQL, databases; in SQLite, attached ones), instead of the default one. */
  readonly schemas?: readonly string[] | undefined;
  readonly include?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
}

/** Where migrations are recorded. It is Aludel's own, and no part of a user's schema. */
const HISTORY_TABLE = "aludel_migrations";

export function checkSelection(selection: Selection): void {
  for (const key of ["schemas", "include", "exclude"] as const) {
    const list: unknown = selection[key];
    if (list === undefined || (Array.isArray(list) && list.every((item) => typeof item === "string"))) continue;
    throw new UsageError(`"${key}" must be an array of strings, got ${describeValue(list)}`);
  }
}

export function patternTest(pattern: string): (text: string) => boolean {
  const parts = pattern.split("*").map((part) => part.replace(/[\\^$.+?()[\]{}|]/g, "\\$&"));
  const expression = new RegExp(`^${parts.join(".*")}$`, "s");
  return (text) => expression.test(text);
}

export function selectionTest(
  { include, exclude = [] }: Selection,
  defaultSchema: string,
): (object: QualifiedName) => boolean {
  const included = include?.map(patternTest);
  const excluded = exclude.map(patternTest);
  return ({ schema = defaultSchema, name }) => {
    const matches = (test: (text: string) => boolean): boolean => test(name) || test(`${schema}.${name}`);
    return name !== HISTORY_TABLE && (included?.some(matches) ?? true) && !excluded.some(matches);
  };
}
