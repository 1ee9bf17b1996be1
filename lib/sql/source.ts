import type { ExprNode, NamedFromNode, Projection, TableNode } from "../schema/nodes.ts";
import type { TableInfo } from "../schema/table-info.ts";
import { SOURCE, type SourceInfo } from "./brands.ts";
import { wrapKeyed } from "./expression.ts";
import { derivedColumn, type OutputColumn } from "./query-columns.ts";

/** A table, view, alias, subquery or CTE as users hold it. */
export class SourceObject {
  readonly c: Readonly<Record<string, unknown>>;
  readonly [SOURCE]: SourceInfo;

  constructor(from: NamedFromNode, keys: readonly string[], columns: readonly ExprNode[], key?: string) {
    const projection = flatProjection(keys, columns, from.name, key);
    this.c = expressionsByKey(keys, columns);
    this[SOURCE] = { from, projection };
  }
}

/** The object under `.c`. Its keys are all its own, `__proto__` included. */
export function expressionsByKey(keys: readonly string[], columns: readonly ExprNode[]): Record<string, unknown> {
  return Object.fromEntries(keys.map((key, i) => [key, wrapKeyed(columns[i]!, key)]));
}

export function flatProjection(
  keys: readonly string[],
  columns: readonly ExprNode[],
  source?: string,
  key?: string,
): Projection {
  return { columns, shape: { keys, fields: keys.map((_, i) => i), source, reader: undefined }, key };
}

/** The table under its own name or an alias. */
export function tableSource(table: TableInfo, name: string): SourceObject {
  const from: TableNode = { kind: "table", name, table, filter: undefined };
  const keys = table.columns.map(({ key }) => key);
  const columns = table.columns.map((column) => column.nodeIn(name));
  return new SourceObject(from, keys, columns, `*${columns[0]!.key}`);
}

export function derivedSource(from: NamedFromNode, outputs: readonly OutputColumn[]): SourceObject {
  const keys = outputs.map(({ key }) => key);
  const columns = outputs.map((output) => derivedColumn(from.name, { ...output, label: `${from.name}.${output.key}` }));
  return new SourceObject(from, keys, columns);
}
