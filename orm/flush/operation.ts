import type { ColumnInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import { NONE } from "../mapping/grouping.ts";
import type { Part } from "../mapping/layout.ts";
import type { State } from "../rows/state.ts";
import { columnValues, type Change } from "./changes.ts";
import type { WrittenRow } from "./repercussions.ts";

/** One row to write in one table. */
export class Operation implements WrittenRow {
  readonly kind: Change["kind"];
  readonly change: Change;
  readonly part: Part;
  /** The attributes that an update sets. */
  keys: readonly string[];
  /** An update that only breaks a cycle, before or after the object's own write. */
  readonly phase: "before" | "after" | undefined;
  /** Attributes that are written as null for now. */
  cleared: readonly string[] = NONE;
  /** The edges that must be satisfied first, and those that this satisfies. */
  needs: Edge[] | undefined = undefined;
  enables: Edge[] | undefined = undefined;
  waitingFor = 0;
  isDone = false;

  constructor(
    kind: Change["kind"],
    change: Change,
    part: Part,
    keys: readonly string[] = NONE,
    phase?: "before" | "after",
  ) {
    this.kind = kind;
    this.change = change;
    this.part = part;
    this.keys = keys;
    this.phase = phase;
  }

  get table(): TableInfo {
    return this.part.table;
  }

  get state(): State {
    return this.change.state;
  }

  valuesIn(columns: readonly ColumnInfo[]): unknown[][] | undefined {
    const { change } = this;
    const after = columnValues(change, columns, change.row);
    return after && (change.stored === change.row ? [after] : [columnValues(change, columns, change.stored)!, after]);
  }

  /** Whether it gives any of the columns a value, or else takes their old ones away. */
  touches(columns: readonly ColumnInfo[], side: "new" | "old"): boolean {
    if (this.kind !== "update") return (this.kind === "insert") === (side === "new");
    const { keyByColumn } = this.change.state.mapper.layout;
    for (const column of columns) if (this.change.keys!.has(keyByColumn.get(column)!)) return true;
    return false;
  }

  written(key: string): unknown {
    if (!this.cleared.includes(key)) return this.change.row[key];
    // A position that cannot be null waits at a place below zero that no other member has.
    return this.part.columns.get(key)!.nullable ? null : -1 - (this.change.stored[key] as number);
  }
}

/** Why one operation must come before another. The edges of one constraint are loosened together. */
export interface Reason {
  /** What a message calls it. */
  readonly label: string;
  /**
   * How a cycle can be broken here. "postpone": the later row is written without `keys`, which follow in an update.
   * "release": the earlier row gives them up first. "ignore": the database checks only at commit.
   * "drop": the order may not be needed at all, so it is the last resort.
   */
  readonly remedy: "postpone" | "release" | "ignore" | "drop" | undefined;
  readonly keys: readonly string[];
}

export interface Edge {
  readonly from: Operation;
  readonly to: Operation;
  readonly reason: Reason;
  isMet: boolean;
}

export function addEdge(from: Operation, to: Operation, reason: Reason): void {
  const edge = { from, to, reason, isMet: false };
  // Most have one edge, and an empty array would grow to room for seventeen.
  if (from.enables === undefined) from.enables = [edge];
  else from.enables.push(edge);
  if (to.needs === undefined) to.needs = [edge];
  else to.needs.push(edge);
  to.waitingFor++;
}

export const KEY_FIRST: Reason = { label: "a key that changes", remedy: undefined, keys: [] };
