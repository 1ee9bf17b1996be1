// Rows are ordered by the values of their keys: a row that makes or gives up a value goes before one that needs it.
import { toCanonical, type ColumnInfo } from "../../lib/for-orm/schema.ts";
import { nodeOf } from "../../lib/for-orm/sql.ts";
import { entryOf, groupBy, NONE } from "../mapping/grouping.ts";
import { exactKey, looseKey } from "../mapping/keys.ts";
import type { Part } from "../mapping/layout.ts";
import { isPosition } from "../mapping/mapper.ts";
import type { Values } from "../rows/state.ts";
import { columnValues, type Change } from "./changes.ts";
import { addEdge, type Operation, type Reason } from "./operation.ts";

export interface Claim {
  readonly operation: Operation;
  readonly values: readonly unknown[];
}

/** The values that each operation gives the columns or takes from them, in the form that the database compares. */
export function claimsOf(
  operations: readonly Operation[],
  columns: readonly ColumnInfo[],
  side: "new" | "old",
  valuesOf: (change: Change) => Values = (change) => (side === "new" ? change.row : change.stored),
): Claim[] {
  const canonical = (value: unknown, i: number): unknown =>
    value === null || value === undefined || nodeOf(value) !== undefined ? null : canonicalKey(columns[i]!, value);
  return operations.flatMap((operation) => {
    const values = operation.touches(columns, side)
      ? columnValues(operation.change, columns, valuesOf(operation.change))
      : undefined;
    return values === undefined ? [] : { operation, values: values.map(canonical) };
  });
}

export function canonicalKey({ type, label }: ColumnInfo, value: unknown): unknown {
  return typeof value === "number" || value === null ? value : toCanonical(type, value, false, label);
}

export function touchesAny(
  operations: readonly Operation[],
  columns: readonly ColumnInfo[],
  side: "new" | "old",
): boolean {
  return operations.some((operation) => operation.touches(columns, side));
}

/** Makes each operation of `earlier` precede those of `later` that have the same values. */
export function orderByValues(
  earlier: readonly Claim[],
  later: readonly Claim[],
  reasonFor: (from: Operation, to: Operation) => Reason,
): void {
  const firsts = groupBy(earlier, ({ values }) => looseKey(values));
  firsts.delete(undefined);
  if (firsts.size === 0) return;
  for (const { operation: to, values } of later) {
    const alike = firsts.get(looseKey(values)) ?? NONE;
    const exact = alike.filter((claim) => exactKey(claim.values) === exactKey(values));
    for (const { operation: from } of exact.length > 0 ? exact : alike) {
      const reason = reasonFor(from, to);
      // A row may point at itself as it is written, but not every database lets it be deleted so.
      if (from.change === to.change && !(from === to && to.kind === "delete" && reason.remedy === "release")) continue;
      // Two spellings are one value only if the column's collation says so.
      addEdge(from, to, exact.length > 0 || reason.remedy !== undefined ? reason : { ...reason, remedy: "drop" });
    }
  }
}

/** The reason for the edges of one constraint. The operation that holds its columns says which of them can be null for now. */
export function reasonOf(
  columns: readonly ColumnInfo[],
  remedy: Reason["remedy"],
  suffix = "",
): (holder: Operation) => Reason {
  const label = columns.map((column) => column.label).join(" + ") + suffix;
  const reasons = new Map<string, Reason>();
  const byPart = new Map<Part, Reason>();
  return ({ part, change }) =>
    entryOf(byPart, part, () => {
      const { mapper } = change.state;
      const { layout } = mapper;
      const mayWait = (column: ColumnInfo): boolean =>
        remedy === "release" && isPosition(mapper, layout.keyByColumn.get(column));
      const writable = columns.filter(
        (column) => (column.nullable && column.settings.computed === undefined) || mayWait(column),
      );
      const keys = writable
        .flatMap((column) => layout.keyByColumn.get(column) ?? [])
        .filter((key) => part.columns.has(key));
      return entryOf(reasons, keys.join(), () => ({
        label,
        remedy: keys.length > 0 || remedy === "ignore" ? remedy : undefined,
        keys,
      }));
    });
}
