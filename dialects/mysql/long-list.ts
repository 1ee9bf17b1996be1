import { toHex } from "../../lib/compiler/codec.ts";
import type { ColumnInfo } from "../../lib/schema/table-info.ts";
import type { ExprNode } from "../../lib/schema/nodes.ts";
import { exactType } from "./spellings.ts";

// IN with a list that is bound as one JSON array of rows, which JSON_TABLE reads.

/** An index key has room for this many characters. */
const PREFIX = 190;

const KEEPS_COLLATION = new Set(["lower", "upper", "trim", "concat", "substring", "replace", "coalesce", "nullIf"]);

function jsonItem(value: unknown): unknown {
  if (value instanceof Uint8Array) return toHex(value);
  if (typeof value === "boolean") return Number(value);
  // MySQL's JSON parser may miss the last bit of a double, which its reading of text does not.
  const goesAsText = typeof value === "bigint" || (typeof value === "number" && !Number.isSafeInteger(value));
  return goesAsText ? String(value) : value;
}

export function packRows(columns: unknown[][]): string {
  return JSON.stringify(columns[0]!.map((_, row) => columns.map((values) => jsonItem(values[row]))));
}

/** The type of the operand's column in JSON_TABLE, unless its values are strings. */
function fixedType({ type }: ExprNode): string | undefined {
  return type.name === "integer" || type.name === "boolean" ? "BIGINT" : exactType(type);
}

/** The query of the list's rows. Unlike a text column, the result of JSON_UNQUOTE yields to the operand's collation. */
export function listRows(list: string, operands: readonly ExprNode[]): { items: string[]; from: string } {
  const columns = operands.map((operand, i) => `c${i} ${fixedType(operand) ?? "JSON"} PATH '$[${i}]'`);
  const items = operands.map((operand, i) => {
    if (fixedType(operand) !== undefined) return `c${i}`;
    return operand.type.name === "bytes" ? `UNHEX(JSON_UNQUOTE(c${i}))` : `JSON_UNQUOTE(c${i})`;
  });
  return { items, from: `JSON_TABLE(${list}, '$[*]' COLUMNS (${columns.join(", ")})) AS aludel_json` };
}

/** The table's column that gives an expression its collation. */
function collatingColumn(node: ExprNode): ColumnInfo | undefined {
  if (node.kind === "column") return node.info;
  return node.kind === "operation" && KEEPS_COLLATION.has(node.name) ? collatingColumn(node.args[0]!) : undefined;
}

/** A character that the column's character set lacks becomes "?", which must not match a real one. */
function questionMarks(text: string): string {
  return `CHAR_LENGTH(${text}) - CHAR_LENGTH(REPLACE(${text}, '?', ''))`;
}

export interface IndexedList {
  /** A derived table. */
  readonly table: string;
  /** Each of its columns, with what that must equal. */
  readonly pairs: readonly (readonly [column: string, operand: string])[];
}

/**
 * The server indexes a list of strings only if they are short and have the operand's own collation; otherwise it
 * compares every row with every string. So the list gets a prefix of each string, and takes its collation from a
 * UNION with no rows of the operand's column. Returns nothing if there are no strings, or no such column.
 */
export function indexedList(
  list: string,
  operands: readonly ExprNode[],
  compiled: readonly string[],
  noRowsOf: (column: ColumnInfo) => string,
): IndexedList | undefined {
  const strings = operands.filter((operand) => fixedType(operand) === undefined);
  if (strings.length === 0 || !strings.every(collatingColumn)) return undefined;
  const { items, from } = listRows(list, operands);
  const columns = operands.flatMap((operand, i) => {
    const [item, sql] = [items[i]!, compiled[i]!];
    if (!strings.includes(operand)) return [["NULL", item, sql]];
    const whole = [noRowsOf(collatingColumn(operand)!), item, sql];
    return [whole.map((text) => `LEFT(${text}, ${PREFIX})`), whole, ["NULL", questionMarks(item), questionMarks(sql)]];
  });
  const none = `SELECT ${columns.map(([model], i) => `${model} AS k${i}`).join(", ")} FROM DUAL WHERE FALSE`;
  return {
    table: `(${none} UNION ALL SELECT ${columns.map(([, item]) => item).join(", ")} FROM ${from}) AS aludel_list`,
    pairs: columns.map(([, , operand], i) => [`aludel_list.k${i}`, operand!]),
  };
}
