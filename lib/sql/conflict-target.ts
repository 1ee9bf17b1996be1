import { UsageError } from "../errors.ts";
import { SqlType } from "../schema/sql-type.ts";
import type { ColumnInfo, IndexInfo, TableInfo } from "../schema/table-info.ts";
import { nodeOf } from "./brands.ts";
import type { ConflictNode, ExprNode } from "../schema/nodes.ts";
import { freeColumns } from "./substitute.ts";

export type ConflictTarget = Pick<ConflictNode, "target" | "index">;

/** Equal for expressions that are written alike. */
function spelling(node: ExprNode): string {
  return JSON.stringify(node, (_, item: unknown) => {
    if (item instanceof SqlType) return item.id;
    if (typeof item === "bigint") return String(item);
    return (item as ExprNode | null | undefined)?.kind === "column" ? `column ${(item as ColumnInfo).name}` : item;
  });
}

function columnsIn(nodes: readonly ExprNode[]): (ColumnInfo | undefined)[] {
  return [...new Set(freeColumns(nodes).map(({ info }) => info))];
}

function isSameSet(a: readonly unknown[], b: readonly unknown[]): boolean {
  return a.every((item) => b.includes(item)) && b.every((item) => a.includes(item));
}

function isPlain({ keys, where }: IndexInfo): boolean {
  return where === undefined && keys.every(({ operand }) => operand.kind === "column");
}

/** The unique key that `onConflict()` names: by its very keys or, failing that, by the columns that those are made of. */
export function conflictTarget(table: TableInfo, named: readonly unknown[]): ConflictTarget {
  const nodes = named.flatMap((item) => nodeOf(item) ?? []);
  const target = columnsIn(nodes) as ColumnInfo[];
  const subject = `'${table.qualifiedName}'`;
  if (nodes.length < named.length || target.some((column: ColumnInfo | undefined) => column?.table !== table))
    throw new UsageError(`onConflict() takes columns of ${subject}, or the expressions of one of its unique indexes`);

  const areColumns = nodes.every(({ kind }) => kind === "column");
  const isConstraint = [table.primaryKey, ...table.uniques].some((key) => key && isSameSet(key.columns, target));
  if (nodes.length === 0 || (areColumns && isConstraint)) return { target, index: undefined };

  const keysOf = ({ keys }: IndexInfo): ExprNode[] => keys.map(({ operand }) => operand);
  const unique = table.indexes.filter((index) => index.unique);
  const exact = unique.filter((index) => isSameSet(keysOf(index).map(spelling), nodes.map(spelling)));
  const found =
    exact.length > 0 || !areColumns ? exact : unique.filter((index) => isSameSet(columnsIn(keysOf(index)), target));
  if (areColumns && (found.length === 0 || found.some(isPlain))) return { target, index: undefined };
  const index = found.length === 1 ? found[0] : found.find((each) => exact.includes(each) && each.where === undefined);
  if (index !== undefined) return { target, index };
  throw new UsageError(
    found.length === 0
      ? `onConflict() was given an expression that no unique index of ${subject} has as its key`
      : `onConflict() cannot tell which unique index of ${subject} is meant: ${found.map(({ name }) => name).join(" or ")}`,
  );
}
