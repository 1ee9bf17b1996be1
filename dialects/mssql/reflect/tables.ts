import type { ReferentialAction } from "../../../types/column-def.ts";
import type { ForeignKeyDescription, KeyDescription } from "../../../lib/ddl/description.ts";
import { groupBy } from "../../../lib/reflect/catalog-rows.ts";
import type { ReflectedColumn, ReflectedIndex, ReflectedTable } from "../../../lib/reflect/snapshot.ts";
import { meaningOf } from "./meaning.ts";
import type { ColumnRow, ForeignKeyRow, IndexRow } from "./queries.ts";
import { withoutParentheses } from "./tokens.ts";

/** What reading one table needs. */
export interface Context {
  /** A schema's name, or `undefined` for the default one. */
  readonly local: (schema: string) => string | undefined;
  readonly quote: (name: string) => string;
  readonly report: (message: string) => void;
}

export const HIDDEN = "is hidden: it takes the permission VIEW DEFINITION";

/** The rows of each key or index, which has one for each of its columns. */
function byName<Row extends { readonly name: string }>(rows: readonly Row[]): Row[][] {
  return [...new Set(rows.map(({ name }) => name))].map(groupBy(rows, ({ name }) => name));
}

export function toColumn(row: ColumnRow, type: string, { report }: Context): ReflectedColumn {
  const { name, numbering, fallback, expression } = row;
  if (row.isComputed && expression === null) report(`The expression of the column '${name}' ${HIDDEN}`);
  const modifiers = [numbering !== null && numbering !== "1, 1" && `IDENTITY(${numbering})`, row.isSparse && "SPARSE"];
  return {
    name,
    type,
    // An INSERT must leave a rowversion out, which it may only if the column is nullable.
    nullable: row.nullable || type === "rowversion",
    default: fallback === null ? undefined : withoutParentheses(fallback),
    generated: numbering !== null || undefined,
    identity: numbering === null ? undefined : "by default",
    computed:
      expression === null ? undefined : { expression: withoutParentheses(expression), stored: row.isStored === true },
    comment: row.comment ?? undefined,
    collation: row.collation ?? undefined,
    modifiers: modifiers.filter(Boolean).join(" ") || undefined,
  };
}

/** In the order of the catalogue's numbers for them. */
const ACTIONS: (ReferentialAction | undefined)[] = [undefined, "cascade", "set null", "set default"];

export function toForeignKeys(rows: readonly ForeignKeyRow[], { local, report }: Context): ForeignKeyDescription[] {
  return byName(rows).flatMap((parts) => {
    const { name, unnamed, targetSchema, target, onDelete, onUpdate } = parts[0]!;
    if (targetSchema === null || target === null) {
      report(`The table that the foreign key '${name}' refers to ${HIDDEN}`);
      return [];
    }
    return {
      name,
      unnamed: unnamed || undefined,
      columns: parts.map(({ column }) => column),
      target: { schema: local(targetSchema), name: target },
      targetColumns: parts.map(({ targetColumn }) => targetColumn),
      onDelete: ACTIONS[onDelete],
      onUpdate: ACTIONS[onUpdate],
    };
  });
}

/** Whether the index is how a unique key with nullable columns is kept: see `uniqueUnlessNull` in ddl.ts. */
function isUniqueUnlessNull(index: ReflectedIndex, columns: readonly ReflectedColumn[], { quote }: Context): boolean {
  const { unique, where, keys, modifiers } = index;
  if (!unique || where === undefined || modifiers !== undefined || keys.some(({ descending }) => descending))
    return false;
  const nullable = columns.filter(({ name, nullable }) => nullable && keys.some(({ column }) => column === name));
  return meaningOf(where) === meaningOf(nullable.map(({ name }) => `${quote(name)} IS NOT NULL`).join(" AND "));
}

export function toKeysAndIndexes(
  rows: readonly IndexRow[],
  columns: readonly ReflectedColumn[],
  context: Context,
): Pick<ReflectedTable, "primaryKey" | "uniques" | "indexes"> {
  let primaryKey: KeyDescription | undefined;
  const uniques: KeyDescription[] = [];
  const indexes: ReflectedIndex[] = [];
  for (const parts of byName(rows)) {
    const { name, kind, isUnique, constraintType, unnamed, condition } = parts[0]!;
    const keyed = parts.filter(({ position }) => position > 0);
    const included = parts.filter(({ isIncluded }) => isIncluded).map(({ column }) => context.quote(column));
    const key = { name, unnamed: unnamed || undefined, columns: keyed.map(({ column }) => column) };
    const index: ReflectedIndex = {
      name,
      keys: keyed.map(({ column, descending }) => ({ column, descending })),
      unique: isUnique,
      where: condition === null ? undefined : withoutParentheses(condition),
      method: kind === "CLUSTERED" ? "clustered" : undefined,
      modifiers: included.length === 0 ? undefined : `INCLUDE (${included.join(", ")})`,
    };
    if (constraintType === "PK") primaryKey = key;
    else if (constraintType === "UQ" || isUniqueUnlessNull(index, columns, context)) uniques.push(key);
    else if (/^(NON)?CLUSTERED$/.test(kind)) indexes.push(index);
    else context.report(`The ${kind.toLowerCase()} index '${name}' is left out: a definition cannot state it`);
  }
  return { primaryKey, uniques, indexes };
}
