import type { TableInfo } from "../../lib/schema/table-info.ts";
import type { Part } from "../mapping/layout.ts";
import type { Change } from "./changes.ts";

/** A flush makes several small lists for each row, nearly all of them empty. */
export const NONE: readonly never[] = [];

/** One row to write in one table. */
export class Operation {
  readonly kind: Change["kind"];
  readonly change: Change;
  readonly part: Part;
  /** The attributes that an update sets. */
  readonly keys: readonly string[];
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

  written(key: string): unknown {
    return this.cleared.includes(key) ? null : this.change.row[key];
  }
}

/** Why one operation must come before another. The edges of one constraint are loosened together. */
export interface Reason {
  /** What a message calls it. */
  readonly label: string;
  /**
   * How a cycle can be broken here. "postpone": the later row is written without `keys`, which follow in an update.
   * "release": the earlier row gives them up first. "ignore": the database checks only at commit.
   */
  readonly remedy: "postpone" | "release" | "ignore" | undefined;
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
