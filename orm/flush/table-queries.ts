// Statements about the rows of one table, whichever classes map it.
import { BOOLEAN, type ColumnInfo, type TableInfo } from "../../lib/for-orm/schema.ts";
import {
  equal,
  flatProjection,
  logical,
  operand,
  selectNode,
  type ExprNode,
  type SelectNode,
  type TableNode,
} from "../../lib/for-orm/sql.ts";
import { among } from "../loading/related-queries.ts";
import { keyNode } from "../mapping/column-attribute.ts";

export function targetNode(table: TableInfo): TableNode {
  return { kind: "table", name: table.qualifiedName, table, filter: undefined };
}

/** The condition for these rows. Listed one by one, they are found by index on every database. */
export function rowsWith(columns: readonly ColumnInfo[], rows: readonly (readonly unknown[])[]): ExprNode {
  const operands = columns.map((column) => keyNode(column));
  const values = rows.map((row) => columns.map(({ type, label }, i) => operand(row[i], type, "compared", label)));
  if (values.length === 1)
    return logical(
      "AND",
      operands.map((node, i) => equal(node, values[0]![i]!)),
    );
  return { kind: "inList", operands, rows: values, type: BOOLEAN };
}

/** These columns, under their keys, of the rows that have one of the `values` in the columns `by`. */
export function selectColumns(
  columns: readonly ColumnInfo[],
  by: readonly ColumnInfo[],
  values: readonly (readonly unknown[])[],
): SelectNode {
  const projection = flatProjection(
    columns.map(({ key }) => key),
    columns.map((column) => keyNode(column)),
  );
  const where = [
    among(
      by.map((column) => keyNode(column)),
      values,
    ),
  ];
  return { ...selectNode(projection, [targetNode(by[0]!.table)]), where };
}
