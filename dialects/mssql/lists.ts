// IN, where T-SQL has no syntax for it: with tuples, and with a list that is bound as one JSON value.
import { toHex } from "../../lib/compiler/codec.ts";
import { parseDecimal } from "../../lib/schema/decimal-text.ts";
import type { SqlType } from "../../lib/schema/sql-type.ts";
import { DEFAULT_SCALE, MAX_PRECISION, isTooFine, roomyTypeName } from "./type-names.ts";

export function listColumns(count: number): string[] {
  return Array.from({ length: count }, (_, i) => `item_${i}`);
}

/** A tuple that matches no row is unknown, not false, if it would match one but for a null on either side. */
export function tupleIn(operands: readonly string[], query: string): string {
  const pairs = listColumns(operands.length).map((name, i) => [operands[i]!, `[in_list].[${name}]`]);
  const some = (conditions: string[]): string =>
    `EXISTS (SELECT 1 FROM (${query}) AS [in_list] WHERE ${conditions.join(" AND ")})`;
  const matches = some(pairs.map(([a, b]) => `${a} = ${b}`));
  const mayMatch = some(pairs.map(([a, b]) => `(${a} = ${b} OR ${a} IS NULL OR ${b} IS NULL)`));
  return `(${matches} OR 1 = NULL AND ${mayMatch})`;
}

/** A value with more digits than its column equals none of its values, but might once the server had rounded it. */
function canMatch(value: unknown, type: SqlType): boolean {
  const { name, scale } = type;
  if (name !== "decimal") return !isTooFine(value, type);
  const { whole, fraction } = parseDecimal(value as string)!;
  const digits = scale ?? DEFAULT_SCALE;
  const fits = fraction.length <= digits && whole.length <= MAX_PRECISION - digits;
  if (fits || scale !== undefined) return fits;
  throw new Error("a decimal in it has too many digits for a column that declares no precision and scale");
}

function jsonItem(value: unknown): unknown {
  if (value instanceof Uint8Array) return toHex(value);
  return typeof value === "bigint" ? String(value) : value;
}

export function packRows(columns: readonly unknown[][], types: readonly SqlType[]): string {
  const rows = columns[0]!.map((_, row) => columns.map((values) => jsonItem(values[row])));
  return JSON.stringify(rows.filter((row) => row.every((value, i) => canMatch(value, types[i]!))));
}

/** The query of the rows that `packRows` wrote. */
export function unpackRows(list: string, types: readonly SqlType[]): string {
  const names = listColumns(types.length);
  const isText = ({ name }: SqlType): boolean => name === "bytes" || name === "native";
  const columns = types.map(
    (type, i) => `[${names[i]}] ${isText(type) ? "nvarchar(max)" : roomyTypeName(type)} '$[${i}]'`,
  );
  const items = names.map((name, i) =>
    types[i]!.name === "bytes" ? `CONVERT(varbinary(max), [${name}], 2) AS [${name}]` : `[${name}]`,
  );
  return `SELECT ${items.join(", ")} FROM OPENJSON(${list}) WITH (${columns.join(", ")})`;
}
