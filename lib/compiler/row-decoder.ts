import { messageOf, TooManyRowsError, ValueError } from "../errors.ts";
import { generateCode } from "../generate-code.ts";
import type { RecordShape, RowLayout } from "../schema/nodes.ts";
import type { SqlType } from "../schema/sql-type.ts";
import { toHex, type Codec } from "./codec.ts";
import type { SqlDialect } from "./sql-dialect.ts";

/** Turns a row of the driver's values, read by position, into a result row. */
export type RowDecoder = (row: readonly unknown[], context: unknown) => unknown;

export interface ColumnDecoder {
  readonly decode: (value: unknown, context?: unknown) => unknown;
  readonly passes: Codec["passes"];
}

function show(value: unknown): string {
  const text =
    value instanceof Uint8Array
      ? `x'${toHex(value.subarray(0, 40))}'`
      : typeof value === "string"
        ? JSON.stringify(value)
        : String(value);
  return text.length > 80 ? `${text.slice(0, 80)}…` : text;
}

/** The one decoder of a type on every path: direct, nested, RETURNING and aggregate. It passes null through. */
export function columnDecoder(dialect: SqlDialect, type: SqlType, label: string): ColumnDecoder {
  const codec = dialect.codec(type);
  const custom = type.custom?.decode;
  const decode = (value: unknown): unknown => {
    if (value === null) return null;
    try {
      const decoded = codec.decode(value);
      return custom === undefined || decoded === null ? decoded : custom(decoded);
    } catch (cause) {
      throw new ValueError(`Cannot read ${show(value)} from ${label}: ${messageOf(cause)}`, { cause });
    }
  };
  if (type.layout === undefined) return { decode, passes: custom === undefined ? codec.passes : undefined };

  const decodeRow = rowDecoder(dialect, type.layout);
  const decodeRows = (value: unknown, context: unknown): unknown[] | null =>
    (decode(value) as unknown[][] | null)?.map((row) => decodeRow(row, context)) ?? null;
  const decodeOnly = (value: unknown, context: unknown): unknown => {
    const rows = decodeRows(value, context);
    if (rows === null || rows.length < 2) return rows?.[0] ?? null;
    throw new TooManyRowsError(`${label} holds one row, but there were ${rows.length}`);
  };
  return { decode: type.layout.isSingle ? decodeOnly : decodeRows, passes: undefined };
}

function refusingNull({ decode, passes }: ColumnDecoder, type: SqlType, label: string): ColumnDecoder {
  function checked(value: unknown, context: unknown): unknown {
    const decoded = decode(value, context);
    // JSON has a null of its own.
    if ((type.name === "json" ? value : decoded) !== null) return decoded;
    throw new ValueError(
      `${label} is null, but its type has no null. A cast failed, a result was out of range, a subquery had no row, or notNull() was wrong.`,
    );
  }
  return { decode: checked, passes };
}

export function rowDecoder(dialect: SqlDialect, layout: RowLayout): RowDecoder {
  const columns = layout.types.map((type, i) => {
    const column = columnDecoder(dialect, type, layout.labels[i]!);
    return layout.checked?.[i] === true ? refusingNull(column, type, layout.labels[i]!) : column;
  });
  return generated(layout, columns) ?? interpreted(layout.shape, layout, columns, true);
}

function positionsIn({ fields }: RecordShape): number[] {
  return fields.flatMap((field) => (typeof field === "number" ? field : positionsIn(field)));
}

/** The columns that are all null when an outer join found no row for the object; none if it always has one. */
function absenceColumns(shape: RecordShape, { required }: RowLayout, isRoot: boolean): number[] {
  const keepsColumns = isRoot && shape.reader === undefined;
  return shape.source === undefined || required.includes(shape.source) || keepsColumns ? [] : positionsIn(shape);
}

const PASS_TESTS = {
  strings: 'typeof v === "string"',
  numbers: 'typeof v === "number"',
  int32: 'typeof v === "number" && (v | 0) === v',
};

/**
 * Rows are plain objects of one hidden class. They come from a constructor, because once a large result has outlived a
 * collection, V8 makes all objects of a literal in its old space, at twice the cost. Keys are the only text, written as JSON.
 */
function generated(layout: RowLayout, columns: readonly ColumnDecoder[]): RowDecoder | undefined {
  const readers: unknown[] = [];
  const constructors: string[] = [];

  function field(position: number): string {
    const { passes } = columns[position]!;
    if (passes === undefined) return `d${position}(row[${position}], context)`;
    return `(v = row[${position}], ${PASS_TESTS[passes]} ? v : d${position}(v))`;
  }

  function objectOf(keys: readonly string[], values: readonly string[]): string {
    const quoted = keys.map((key) => `[${JSON.stringify(key)}]`);
    // Assigning to `__proto__` and its like would not make a property.
    if (keys.some((key) => key in Object.prototype))
      return `{ ${quoted.map((key, i) => `${key}: ${values[i]}`).join()} }`;
    const name = `Row${constructors.length}`;
    const body = quoted.map((key, i) => `this${key} = v${i};`).join("");
    constructors.push(
      `function ${name}(${keys.map((_, i) => `v${i}`).join()}) { ${body} } ${name}.prototype = Object.prototype;`,
    );
    return `new ${name}(${values.join()})`;
  }

  function record(shape: RecordShape, isRoot: boolean): string {
    const values = shape.fields.map((item) => (typeof item === "number" ? field(item) : record(item, false)));
    const object = objectOf(shape.keys, values);
    const read = shape.reader ? `readers[${readers.push(shape.reader) - 1}].read(${object}, context)` : object;
    const absent = absenceColumns(shape, layout, isRoot).map((position) => `row[${position}] === null`);
    return absent.length === 0 ? read : `(${absent.join(" && ")} ? null : ${read})`;
  }

  const declarations = columns.map((_, i) => `const d${i} = columns[${i}].decode;`).join("");
  const row = record(layout.shape, true);
  const body = `${declarations} ${constructors.join("")} return (row, context) => { let v; return ${row}; };`;
  return generateCode<RowDecoder>(body, { columns, readers });
}

/** For runtimes that forbid generating code from strings. */
function interpreted(
  shape: RecordShape,
  layout: RowLayout,
  columns: readonly ColumnDecoder[],
  isRoot: boolean,
): RowDecoder {
  const { keys, reader } = shape;
  const fields = shape.fields.map((item): RowDecoder => {
    if (typeof item !== "number") return interpreted(item, layout, columns, false);
    const { decode } = columns[item]!;
    return (row, context) => decode(row[item], context);
  });
  const absence = absenceColumns(shape, layout, isRoot);
  // Spreading a template defines every key as an own property, `__proto__` too, before any is assigned.
  const template = Object.fromEntries(keys.map((key): [string, unknown] => [key, null]));
  return (row, context) => {
    if (absence.length > 0 && absence.every((position) => row[position] === null)) return null;
    const record = { ...template };
    for (let i = 0; i < keys.length; i++) record[keys[i]!] = fields[i]!(row, context);
    return reader === undefined ? record : reader.read(record, context);
  };
}
