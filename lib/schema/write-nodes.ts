// The nodes of INSERT, UPDATE, DELETE and MERGE. What nodes.ts says of the cache key holds for these too.

import type { Cells } from "./cells.ts";
import type { ExprNode, FromNode, OrderNode, Projection, QueryNode, Speller, TableNode } from "./nodes.ts";
import { ColumnInfo, type IndexInfo } from "./table-info.ts";

/** The rows of an INSERT, without a node for each value. */
export interface RowsNode {
  readonly kind: "rows";
  readonly count: number;
  /** Values as in a `ValueNode`, row after row. `undefined` leaves a column to its default. */
  readonly cells: Cells;
  /** The cells that hold an expression or a parameter instead, by position. */
  readonly expressions: ReadonlyMap<number, ExprNode> | undefined;
}

export interface Assignment {
  readonly column: ColumnInfo;
  readonly value: ExprNode;
}

export interface ConflictNode {
  readonly target: readonly ColumnInfo[];
  /** The unique index over those columns, if it is partial or on expressions and so must be spelled out. */
  readonly index: IndexInfo | undefined;
  /** Empty to skip the row. */
  readonly set: readonly Assignment[];
  readonly where: ExprNode | undefined;
}

export interface InsertNode {
  readonly kind: "insert";
  readonly target: TableNode;
  readonly columns: readonly ColumnInfo[];
  readonly rows: RowsNode | QueryNode;
  readonly conflict: ConflictNode | undefined;
  readonly returning: Projection | undefined;
}

export interface UpdateNode {
  readonly kind: "update";
  readonly target: TableNode;
  readonly set: readonly Assignment[];
  readonly from: readonly FromNode[];
  readonly where: readonly ExprNode[];
  readonly allRows: boolean;
  readonly orderBy?: readonly OrderNode[] | undefined;
  readonly limit?: ExprNode | undefined;
  readonly returning: Projection | undefined;
}

export interface DeleteNode {
  readonly kind: "delete";
  readonly target: TableNode;
  readonly from: readonly FromNode[];
  readonly where: readonly ExprNode[];
  readonly allRows: boolean;
  readonly orderBy?: readonly OrderNode[] | undefined;
  readonly limit?: ExprNode | undefined;
  readonly returning: Projection | undefined;
}

export interface MergeAction {
  readonly action: "update" | "delete" | "insert";
  readonly condition: ExprNode | undefined;
  readonly set: readonly Assignment[];
}

export interface MergeNode {
  readonly kind: "merge";
  readonly whyNoDelete: string | undefined;
  readonly target: TableNode;
  readonly source: FromNode;
  readonly on: ExprNode;
  readonly actions: readonly MergeAction[];
  readonly spell: Speller;
  readonly returning: undefined;
}

export type WriteNode = InsertNode | UpdateNode | DeleteNode | MergeNode;
