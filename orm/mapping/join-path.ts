import { UsageError } from "../../lib/errors.ts";
import type { ColumnInfo, ForeignKeyInfo, SqlType, TableInfo } from "../../lib/for-orm/schema.ts";
import { equal, expressionsByKey, type ExprNode } from "../../lib/for-orm/sql.ts";
import { keysOn, sideColumn, type Side } from "./join-template.ts";
import type { Mapper } from "./mapper.ts";

/** One side of a join: a class, or the table between two. */
export interface End {
  readonly side: Side;
  readonly name: string;
  readonly foreignKeys: readonly ForeignKeyInfo[];
  keyOf(column: ColumnInfo): string | undefined;
  /** The type of each attribute that a condition may use. */
  types(): [key: string, type: SqlType][];
}

export function classEnd(mapper: Mapper, side: Side): End {
  const { keyByColumn, primaryKey } = mapper.layout;
  const keyOf = (column: ColumnInfo): string | undefined => keyByColumn.get(column);
  // The key that joins a subclass's table to its parent's is no path, and a concrete table may repeat its base's keys.
  const byDescription = new Map<string, ForeignKeyInfo>();
  for (const key of [...new Set([...keyByColumn.keys()].map(({ table }) => table))].flatMap(
    ({ foreignKeys }) => foreignKeys,
  )) {
    const keys = key.columns.map(keyOf);
    const isInheritance = keys.every(
      (own, i) => own === keyOf(key.targetColumns[i]!) && primaryKey.some((part) => part.key === own),
    );
    if (!keys.includes(undefined) && !isInheritance) byDescription.set(JSON.stringify([keys, key.target.id]), key);
  }
  const types = (): [string, SqlType][] =>
    [...mapper.layout.attributes.keys(), ...mapper.layout.synonyms.keys()].map((key) => [
      key,
      mapper.attribute(key).type,
    ]);
  return { side, name: mapper.table.qualifiedName, foreignKeys: [...byDescription.values()], keyOf, types };
}

export function throughEnd(table: TableInfo): End {
  return {
    side: "~through",
    name: table.qualifiedName,
    foreignKeys: table.foreignKeys,
    keyOf: (column) => (column.table === table ? column.key : undefined),
    types: () => table.columns.map(({ key, type }) => [key, type]),
  };
}

/** What a user's join condition is given for one side. */
export function sideColumns(end: End): Record<string, unknown> {
  const types = end.types();
  return expressionsByKey(
    types.map(([key]) => key),
    types.map(([key, type]) => sideColumn(end.side, key, type)),
  );
}

/** The foreign keys of `child` that lead to `parent` and have all of the named columns. */
export function keysBetween(child: End, parent: End, named: readonly ColumnInfo[]): ForeignKeyInfo[] {
  return child.foreignKeys.filter(
    ({ columns, targetColumns }) =>
      targetColumns.every((column) => parent.keyOf(column) !== undefined) &&
      named.every((column) => columns.some((own) => child.keyOf(own) === child.keyOf(column))),
  );
}

export function soleKey(
  found: readonly ForeignKeyInfo[],
  child: End,
  parent: End,
  subject: string,
  option: string,
): ForeignKeyInfo {
  if (found.length === 1) return found[0]!;
  const route = `from '${child.name}' to '${parent.name}'`;
  if (found.length === 0)
    throw new UsageError(`${subject}: no foreign key leads ${route}; declare one with references(), or give 'on'`);
  const choices = found.map(({ columns }) => columns.map(({ label }) => label).join(" + ")).join(", ");
  throw new UsageError(`${subject}: several foreign keys lead ${route}; name one in '${option}': ${choices}`);
}

export function keyConditions({ columns, targetColumns }: ForeignKeyInfo, child: End, parent: End): ExprNode[] {
  const column = (end: End, info: ColumnInfo): ExprNode => sideColumn(end.side, end.keyOf(info)!, info.type);
  return columns.map((own, i) => equal(column(child, own), column(parent, targetColumns[i]!)));
}

/** A condition `f(child.key) = g(parent.parentKey)`. It is direct if there is no `f` or `g`. */
export interface Equality {
  readonly condition: ExprNode;
  readonly key: string;
  readonly parentKey: string;
  readonly isDirect: boolean;
}

/** The conditions that equate one attribute of `child` with one of `parent`. */
function equalities(conditions: readonly ExprNode[], child: End, parent: End): Equality[] {
  return conditions.flatMap((condition) => {
    if (condition.kind !== "binary" || condition.operator !== "=") return [];
    const { left, right } = condition;
    const only = (node: ExprNode, end: End, other: End): string | undefined => {
      const keys = keysOn(node, end.side);
      return keys.length === 1 && keysOn(node, other.side).length === 0 ? keys[0] : undefined;
    };
    const [ofChild, ofParent] = only(left, child, parent) === undefined ? [right, left] : [left, right];
    const key = only(ofChild, child, parent);
    const parentKey = only(ofParent, parent, child);
    if (key === undefined || parentKey === undefined) return [];
    return { condition, key, parentKey, isDirect: left.kind === "column" && right.kind === "column" };
  });
}

/** The equalities by which `child` refers to `parent`: those of a declared key, or else those on the named columns. */
export function referringEqualities(
  conditions: readonly ExprNode[],
  child: End,
  parent: End,
  named: readonly ColumnInfo[],
): Equality[] {
  const all = equalities(conditions, child, parent);
  for (const { columns, targetColumns } of keysBetween(child, parent, named)) {
    const matched = columns.map((column, i) =>
      all.find(({ key, parentKey }) => key === child.keyOf(column) && parentKey === parent.keyOf(targetColumns[i]!)),
    );
    if (!matched.includes(undefined)) return matched as Equality[];
  }
  const marked = named.map((column) => all.find(({ key }) => key === child.keyOf(column)));
  return marked.includes(undefined) ? [] : (marked as Equality[]);
}
