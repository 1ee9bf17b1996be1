import { ValueError } from "../errors.ts";
import type { ExprNode } from "../schema/nodes.ts";
import { ColumnInfo, TableInfo } from "../schema/table-info.ts";
import { requireNode } from "./brands.ts";

const NULL_SAFE = new Set(["coalesce", "isNull", "isNotNull", "isDistinctFrom", "isNotDistinctFrom", "between"]);

/** The columns with which the expression is sure to be null. */
function nullWith(node: ExprNode): ColumnInfo[] {
  if (node.kind === "column") return node.info === undefined ? [] : [node.info];
  if (node.kind === "binary") return [node.left, node.right].flatMap(nullWith);
  return node.kind === "operation" && !NULL_SAFE.has(node.name) ? node.args.flatMap(nullWith) : [];
}

export function computedNode({ settings }: ColumnInfo): ExprNode {
  const { expression } = settings.computed!;
  return requireNode(typeof expression === "function" ? (expression as () => unknown)() : expression, "computed()");
}

const needed = new WeakMap<TableInfo, Map<ColumnInfo, ColumnInfo>>();

/** The nullable columns that a NOT NULL one is computed from, each with that one. */
export function neededToCompute(table: TableInfo): ReadonlyMap<ColumnInfo, ColumnInfo> {
  let found = needed.get(table);
  if (found === undefined) {
    const required = table.columns.filter(({ nullable, settings }) => !nullable && settings.computed !== undefined);
    const pairs = required.flatMap((column) => nullWith(computedNode(column)).map((input) => [input, column] as const));
    needed.set(table, (found = new Map(pairs.filter(([input]) => input.nullable))));
  }
  return found;
}

export function nullInput(input: ColumnInfo, computed: ColumnInfo): ValueError {
  return new ValueError(
    `${input.label} cannot be null, since ${computed.label} is computed from it and is not nullable; give it a value, or declare ${computed.key} nullable()`,
  );
}
