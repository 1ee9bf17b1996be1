import {
  formatIso,
  parseTimestamp,
  toCanonical,
  type ColumnInfo,
  type SqlType,
  type TableInfo,
} from "../../lib/for-orm/schema.ts";
import {
  flatProjection,
  StatementBuilder,
  toRows,
  type Assignment,
  type ExprNode,
  type WriteNode,
} from "../../lib/for-orm/sql.ts";
import type { Result } from "../../types/executor.ts";
import type { Context } from "../context/context.ts";
import type { Database } from "../context/database.ts";
import { keyNode, type ColumnAttribute } from "../mapping/column-attribute.ts";
import { learnWritten } from "../rows/learning.ts";
import type { State, Values } from "../rows/state.ts";
import type { Workspace } from "../rows/workspace.ts";
import type { Change } from "./changes.ts";
import type { Write, WrittenRow } from "./repercussions.ts";
import { targetNode } from "./table-queries.ts";

/** More rows than this in one UPDATE or DELETE would save few statements and make each slow to plan. */
const MAX_ROWS = 1000;

/** What is to come of a statement. */
export interface Outcome {
  /** How many rows it must write, and the error if it writes another number. */
  readonly expected?: { readonly rows: number; error(found: number): Error } | undefined;
  read?(result: Result): void;
}

/** Sends the statements of one flush, and brings what the database made of the rows back into the objects. */
export class RowWriter {
  readonly database: Database;
  readonly workspace: Workspace;
  /** What has been sent. */
  readonly writes: Write[] = [];

  constructor({ database, workspace }: Context) {
    this.database = database;
    this.workspace = workspace;
  }

  /** `rows` are those that the statement is about, and `key` the columns by which it finds them. */
  async send(
    node: WriteNode,
    rows: readonly WrittenRow[],
    key: readonly ColumnInfo[] | undefined,
    outcome: Outcome,
  ): Promise<void> {
    await this.database.begin();
    this.note(node, rows, key);
    const result = await this.database.run(new StatementBuilder(node));
    if (outcome.expected !== undefined && result.rowCount !== outcome.expected.rows)
      throw outcome.expected.error(result.rowCount);
    outcome.read?.(result);
  }

  protected note(node: WriteNode, rows: readonly WrittenRow[], key: readonly ColumnInfo[] | undefined): void {
    this.workspace.noteWrite();
    const columns = node.kind === "update" ? node.set.map(({ column }) => column) : undefined;
    this.writes.push({ table: node.target.table, kind: node.kind === "merge" ? "any" : node.kind, columns, rows, key });
  }

  /** A value that was written. A writer that sends its statements later may have had something else stand for it. */
  known(value: unknown, _column: Pick<ColumnInfo, "type">): unknown {
    return value;
  }

  /** The most objects' rows in one INSERT. */
  get insertRows(): number {
    return this.database.dialect.limits.insertRows;
  }

  /** `returned` has each column under the key that the result is to have it by. */
  insert(
    table: TableInfo,
    rows: readonly Values[],
    written: readonly WrittenRow[],
    returned: readonly (readonly [string, ColumnInfo])[] = [],
    outcome: Outcome = {},
  ): Promise<void> {
    const returning =
      returned.length === 0
        ? undefined
        : flatProjection(
            returned.map(([key]) => key),
            returned.map(([, column]) => keyNode(column)),
          );
    return this.send(
      {
        kind: "insert",
        target: targetNode(table),
        ...toRows(table, rows),
        conflict: undefined,
        returning,
      },
      written,
      undefined,
      outcome,
    );
  }

  delete(
    key: readonly ColumnInfo[],
    where: readonly ExprNode[],
    rows: readonly WrittenRow[],
    outcome: Outcome = {},
  ): Promise<void> {
    const target = targetNode(key[0]!.table);
    return this.send(
      { kind: "delete", target, from: [], where, allRows: false, returning: undefined },
      rows,
      key,
      outcome,
    );
  }

  update(
    key: readonly ColumnInfo[],
    set: readonly Assignment[],
    where: readonly ExprNode[],
    rows: readonly WrittenRow[],
    outcome: Outcome = {},
  ): Promise<void> {
    const target = targetNode(key[0]!.table);
    return this.send(
      { kind: "update", target, set, from: [], where, allRows: false, returning: undefined },
      rows,
      key,
      outcome,
    );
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

  /** Has an attribute read after the flush. */
  markStale(state: State, key: string): void {
    this.workspace.doubts.aboutValues(state, [key]);
  }

  /** Notes a value that the row now has. */
  settle({ state, row }: Change, attribute: ColumnAttribute, value: unknown): void {
    row[attribute.key] = value;
    learnWritten(state, attribute, value);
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
