import { Cells } from "../schema/cells.ts";
import type { ExprNode, InsertNode, RowsNode } from "../schema/nodes.ts";
import type { Limits } from "./sql-dialect.ts";

export type RowsInsert = InsertNode & { readonly rows: RowsNode };

/** The rows from `start` up to `end`, without the columns that none of them gives. */
export function sliceRows(node: RowsInsert, start: number, end: number): RowsInsert {
  const width = node.columns.length;
  const { rows } = node;
  const kept = node.columns.flatMap((_, column) => {
    for (let row = start; row < end; row++) if (isGiven(rows, row * width + column)) return column;
    return [];
  });
  const count = end - start;
  if (kept.length === width && rows.expressions === undefined) {
    return { ...node, rows: { ...rows, count, cells: Cells.of(rows.cells.toArray(start * width, end * width)) } };
  }
  const cells: unknown[] = [];
  const expressions = new Map<number, ExprNode>();
  for (let row = start; row < end; row++) {
    for (const column of kept) {
      const expression = rows.expressions?.get(row * width + column);
      if (expression !== undefined) expressions.set(cells.length, expression);
      cells.push(rows.cells.at(row * width + column));
    }
  }
  const columns = kept.map((column) => node.columns[column]!);
  return { ...node, columns, rows: { kind: "rows", count, cells: Cells.of(cells), expressions } };
}

function isGiven({ cells, expressions }: RowsNode, position: number): boolean {
  return cells.at(position) !== undefined || expressions?.has(position) === true;
}

/** Whether a row gives values to the same columns as the one before it. */
function givesSame(rows: RowsNode, row: number, width: number): boolean {
  for (let cell = row * width; cell < (row + 1) * width; cell++) {
    if (isGiven(rows, cell) !== isGiven(rows, cell - width)) return false;
  }
  return true;
}

/** Splits an INSERT, keeping the order of its rows. Full batches are of one size, so they share one plan. */
export function splitInsert(node: RowsInsert, limits: Limits): RowsInsert[] {
  const { rows } = node;
  if (rows.count === 1) return [node];
  const width = node.columns.length;
  const maxRows = Math.max(1, Math.min(limits.insertRows, Math.floor(limits.parameters / width)));
  const batches: RowsInsert[] = [];
  let start = 0;
  let bytes = 0;
  let previousGaps = 0;
  const onlyCountMatters = limits.insertBytes === Infinity && width > 0 && !rows.cells.hasGaps;
  for (let row = 0; row < rows.count; row++) {
    let rowBytes = 0;
    let gaps = 0;
    for (let cell = row * width; cell < (row + 1) * width && !onlyCountMatters; cell++) {
      const value = rows.cells.at(cell);
      if (typeof value === "string") rowBytes += 3 * value.length;
      else if (typeof value === "object" && value instanceof Uint8Array) rowBytes += value.length;
      if (value === undefined && !isGiven(rows, cell)) gaps++;
    }
    const isEmpty = gaps === width;
    const differs = !limits.defaultInValues && row > 0 && gaps + previousGaps > 0 && !givesSame(rows, row, width);
    // A row of nothing but defaults has a syntax of its own, for one row only.
    const startsBatch =
      differs || isEmpty || previousGaps === width || row - start === maxRows || bytes + rowBytes > limits.insertBytes;
    if (startsBatch && row > start) {
      batches.push(sliceRows(node, start, row));
      start = row;
      bytes = 0;
    }
    bytes += rowBytes;
    previousGaps = gaps;
  }
  if (start < rows.count) batches.push(start === 0 ? node : sliceRows(node, start, rows.count));
  return batches;
}
