import { UsageError } from "../errors.ts";
import type { ExprNode, Projection, RecordShape } from "../schema/nodes.ts";
import { describeArgument, findSource, findStatement, nodeOf } from "./brands.ts";
import { MAX_DEPTH, tooDeep } from "./limits.ts";
import { standalone } from "./operand.ts";

function isShape(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  const isPlain = prototype === null || Object.getPrototypeOf(prototype) === null;
  return isPlain && nodeOf(value) === undefined && findStatement(value) === undefined;
}

/** Flattens what `select()` or `returning()` was given into a list of columns and the shape that they form. */
export function toProjection(selection: unknown, subject: string): Projection {
  const whole = findSource(selection);
  if (whole !== undefined) return whole.projection;
  if (!isShape(selection)) {
    const example = "a table or an object such as { id: users.c.id }";
    throw new UsageError(`${subject} takes ${example}, got ${describeArgument(selection)}`);
  }
  const columns: ExprNode[] = [];
  return { columns, shape: flatten(selection, columns, subject, 0), key: undefined };
}

function flatten(record: Record<string, unknown>, columns: ExprNode[], subject: string, depth: number): RecordShape {
  if (depth > MAX_DEPTH) throw tooDeep();
  const keys = Object.keys(record);
  if (keys.length === 0) throw new UsageError(`${subject} was given an object with nothing in it`);
  const fields = keys.map((key) => {
    const item = record[key];
    const node = nodeOf(item);
    if (node !== undefined) return columns.push(node) - 1;
    const source = findSource(item);
    if (source !== undefined) return appendProjection(columns, source.part ?? source.projection);
    if (isShape(item)) return flatten(item, columns, subject, depth + 1);
    return columns.push(standalone(item, `'${key}' in ${subject}`)) - 1;
  });
  return { keys, fields, source: undefined, reader: undefined };
}

/** Adds a projection's columns to the list, and returns its shape over their new positions. */
export function appendProjection(columns: ExprNode[], projection: Projection): RecordShape {
  const offset = columns.length;
  columns.push(...projection.columns);
  const shift = (shape: RecordShape): RecordShape => ({
    ...shape,
    fields: shape.fields.map((field) => (typeof field === "number" ? field + offset : shift(field))),
  });
  return offset === 0 ? projection.shape : shift(projection.shape);
}
