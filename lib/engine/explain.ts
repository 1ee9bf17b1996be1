import { Walk } from "../compiler/cache-key.ts";
import { UsageError } from "../errors.ts";
import type { RawNode, StatementNode } from "../schema/nodes.ts";
import { UNKNOWN } from "../schema/sql-type.ts";
import { StatementBuilder } from "../sql/statement.ts";

export function explanationOf(statement: StatementNode, analyze: boolean): StatementBuilder {
  const isOtherText = statement.kind === "text" && !/^\s*SELECT\b/i.test(statement.text.strings[0]!);
  if (analyze && (isOtherText || new Walk(statement).effect === "writes"))
    throw new UsageError("Analyzing a write, or SQL text other than a SELECT, would carry it out; leave analyze off");
  const text: RawNode = { kind: "raw", strings: [analyze ? "EXPLAIN ANALYZE" : "EXPLAIN"], parts: [], type: UNKNOWN };
  return new StatementBuilder({ kind: "text", text, explains: statement, projection: undefined });
}

/** A line of text under any name, or a step that names its parent. */
export type PlanRow = Record<string, unknown>;

export function planText(rows: readonly PlanRow[]): string {
  const indents = new Map<unknown, string>();
  const lines = rows.map((row) => {
    if (!("parent" in row)) return String(Object.values(row)[0]);
    const indent = indents.get(row.parent) ?? "";
    indents.set(row.id, `${indent}  `);
    return indent + String(row.detail);
  });
  return lines.join("\n");
}
