import { toCanonical } from "../../lib/schema/canonical.ts";
import type { ColumnInfo, TableInfo } from "../../lib/schema/table-info.ts";
import { BOOLEAN, type SqlType } from "../../lib/schema/sql-type.ts";
import { formatIso, parseTimestamp } from "../../lib/schema/temporal-text.ts";
import { equal, logical } from "../../lib/sql/conditions.ts";
import { toRows } from "../../lib/sql/insert-rows.ts";
import type { ExprNode, TableNode, WriteNode } from "../../lib/sql/nodes.ts";
import { operand } from "../../lib/sql/operand.ts";
import { flatProjection } from "../../lib/sql/source.ts";
import { StatementBuilder } from "../../lib/sql/statement.ts";
import type { Result } from "../../types/executor.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { State, Values } from "../objects/state.ts";
import { putValue } from "../objects/values.ts";
import type { Database } from "../session/database.ts";
import type { Change } from "./changes.ts";

/** More rows than this in one UPDATE or DELETE would save few statements and make each slow to plan. */
const MAX_ROWS = 1000;

export function targetNode(table: TableInfo): TableNode {
  return { kind: "table", name: table.qualifiedName, table, filter: undefined };
}

export function columnNode(column: ColumnInfo): ExprNode {
  return column.nodeIn(column.table.qualifiedName);
}

/** The condition for these rows. Listed one by one, they are found by index on every database. */
export function rowsWith(columns: readonly ColumnInfo[], rows: readonly (readonly unknown[])[]): ExprNode {
  const operands = columns.map(columnNode);
  const values = rows.map((row) => columns.map(({ type, label }, i) => operand(row[i], type, "compared", label)));
  if (values.length === 1)
    return logical(
      "AND",
      operands.map((node, i) => equal(node, values[0]![i]!)),
    );
  return { kind: "inList", operands, rows: values, type: BOOLEAN };
}

/** Sends the statements of one flush, and brings what the database made of the rows back into the objects. */
export class RowWriter {
  readonly database: Database;
  /** Attributes that must be read afterwards. */
  readonly stale = new Map<State, Set<string>>();

  constructor(database: Database) {
    this.database = database;
  }

  async send(node: WriteNode): Promise<Result> {
    await this.database.begin();
    return await this.database.run(new StatementBuilder(node));
  }

  /** `returned` has each column under the key that the result is to have it by. */
  insert(
    table: TableInfo,
    rows: readonly Values[],
    returned: readonly (readonly [string, ColumnInfo])[] = [],
  ): Promise<Result> {
    const returning =
      returned.length === 0
        ? undefined
        : flatProjection(
            returned.map(([key]) => key),
            returned.map(([, column]) => columnNode(column)),
          );
    return this.send({
      kind: "insert",
      target: targetNode(table),
      ...toRows(table, rows),
      conflict: undefined,
      returning,
    });
  }

  delete(table: TableInfo, where: ExprNode): Promise<Result> {
    return this.send({
      kind: "delete",
      target: targetNode(table),
      from: [],
      where: [where],
      allRows: false,
      returning: undefined,
    });
  }

  /** The items in runs that each fit one statement, if each binds `valuesEach`. */
  chunks<T>(items: readonly T[], valuesEach: number, maxRows = MAX_ROWS): T[][] {
    const size = Math.max(
      1,
      Math.min(maxRows, Math.floor((this.database.dialect.limits.parameters - 50) / valuesEach)),
    );
    const chunks: T[][] = [];
    for (let start = 0; start < items.length; start += size) chunks.push(items.slice(start, start + size));
    return chunks;
  }

  markStale(state: State, key: string): void {
    (this.stale.get(state) ?? this.stale.set(state, new Set()).get(state)!).add(key);
  }

  /** Notes a value that the row now has. The object takes it too, unless a user has changed it again meanwhile. */
  settle({ state, row }: Change, attribute: ColumnAttribute, value: unknown): void {
    const { key } = attribute;
    row[key] = value;
    if (state.original?.has(key) === true) state.original.set(key, value);
    else if (state.valueOfAttribute(attribute) !== value) putValue(state, attribute, value);
  }

  /** Gives a value that has several spellings, such as "1.5" for a decimal, the one that reading it would give. */
  respell(change: Change, attribute: ColumnAttribute, { type, label }: ColumnInfo): void {
    const value = change.row[attribute.key];
    if (typeof value !== "string" || !hasSpellings(type)) return;
    const canonical = toCanonical(type, value, true, label) as string;
    this.settle(change, attribute, type.name === "timestamp" ? formatIso(parseTimestamp(canonical)!) : canonical);
  }
}

export function hasSpellings({ name, custom }: SqlType): boolean {
  return custom === undefined && (name === "decimal" || name === "uuid" || name === "time" || name === "timestamp");
}
