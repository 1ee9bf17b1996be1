import { UsageError } from "../errors.ts";
import { freeName } from "../schema/names.ts";
import type {
  ColumnNode,
  ExprNode,
  Projection,
  QueryNode,
  RecordShape,
  RowLayout,
  StatementNode,
} from "../schema/nodes.ts";
import { Slot } from "../schema/slot.ts";
import { SqlType } from "../schema/sql-type.ts";
import { statementOf } from "./brands.ts";
import { requiredSources } from "./from-nodes.ts";
import { isNodeLike } from "./substitute.ts";

export function queryOf(statement: unknown, subject: string): QueryNode {
  const node = statementOf(statement, subject);
  if (node.kind === "select" || node.kind === "compound" || node.kind === "text") return node;
  throw new UsageError(`${subject} takes a query, got ${node.kind.toUpperCase()}`);
}

export function projectionOf(node: StatementNode): Projection | undefined {
  return "returning" in node ? node.returning : node.projection;
}

export function requireProjection(node: StatementNode, use: string): Projection {
  const projection = projectionOf(node);
  if (projection !== undefined) return projection;
  const remedy = node.kind === "text" ? "declare them with rows()" : "add returning()";
  throw new UsageError(`The statement of ${use} has no known columns; ${remedy}`);
}

/** The keys that lead to each column in a result row. */
export function columnPaths(shape: RecordShape, prefix: readonly string[] = [], paths: string[][] = []): string[][] {
  shape.fields.forEach((field, i) => {
    const path = [...prefix, shape.keys[i]!];
    if (typeof field === "number") paths[field] = path;
    else columnPaths(field, path, paths);
  });
  return paths;
}

/** A SQL name for each column: its key, made short enough and distinct even where case does not count. */
export function outputNames(node: StatementNode): string[] {
  const { shape, columns } = requireProjection(node, "a subquery");
  if (node.kind === "text") return columns.map((column) => (column as ColumnNode).name);
  // SQLite renames a subquery's column that has one of these names.
  const taken = new Set(["true", "false"]);
  return columnPaths(shape).map((path) => {
    // MySQL has no name with a character beyond U+FFFF.
    const usable =
      path
        .join("_")
        .replace(/[\ud800-\udfff]+/g, "_")
        .replaceAll("\0", "")
        .trim() || "column";
    const name = freeName(usable, (candidate) => taken.has(candidate.toLowerCase()));
    taken.add(name.toLowerCase());
    return name;
  });
}

function requiredIn(node: StatementNode): string[] {
  if (node.kind === "select") return requiredSources(node.from, node.joins);
  if (node.kind === "compound") {
    return node.queries.map(requiredIn).reduce((all, next) => all.filter((name) => next.includes(name)));
  }
  return node.kind === "text" ? [] : [node.target.name];
}

/** False only where the expression is known not to be null. */
export function mayBeNull(node: ExprNode, statement: StatementNode): boolean {
  if (node.kind !== "column" || node.nullable) return true;
  if (statement.kind === "select" && statement.groupBy.some(({ kind }) => kind === "groupingSets")) return true;
  return node.source !== "" && !requiredIn(statement).includes(node.source);
}

export interface OutputColumn {
  readonly key: string;
  readonly name: string;
  readonly label: string;
  readonly type: SqlType;
  readonly nullable: boolean;
}

/** The columns of a query that is used as a table, whose rows must be flat. */
export function flatColumns(node: StatementNode, use: string): OutputColumn[] {
  const { shape, columns } = requireProjection(node, use);
  const names = outputNames(node);
  return shape.fields.map((field, i) => {
    const key = shape.keys[i]!;
    if (typeof field !== "number") {
      throw new UsageError(`'${key}' is an object, but the rows of ${use} are flat; select its columns one by one`);
    }
    const column = columns[field]!;
    const label = column.kind === "column" ? column.label : key;
    return { key, name: names[field]!, label, type: column.type, nullable: mayBeNull(column, node) };
  });
}

/** A column of the subquery or CTE that is in scope as `source`. */
export function derivedColumn(source: string, { name, label, type, nullable }: Omit<OutputColumn, "key">): ColumnNode {
  const key = `d${JSON.stringify([source, name, label, nullable])}${type.id}`;
  return { kind: "column", key, source, origin: "", name, label, type, nullable, info: undefined };
}

export function shapeKey({ keys, fields, source, reader }: RecordShape): string {
  let key = source === undefined ? "{" : `{${source.length}:${source}`;
  if (reader !== undefined) key += `r${reader.id};`;
  for (let i = 0; i < keys.length; i++) {
    const field = fields[i]!;
    key += `,${keys[i]!.length}:${keys[i]}${typeof field === "number" ? field : shapeKey(field)}`;
  }
  return `${key}}`;
}

/** Whether two expressions are written alike, though they may have been made apart. */
export function isWrittenAlike(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (a instanceof Slot && b instanceof Slot) return a.position === b.position;
  if (a instanceof SqlType && b instanceof SqlType) return a.id === b.id;
  if (![a, b].every((item) => Array.isArray(item) || isNodeLike(item))) return false;
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  if (left.kind === "column" && right.kind === "column") return left.key === right.key;
  // Each call has a speller of its own, which its name and options settle.
  const fields = Object.keys({ ...left, ...right }).filter((field) => field !== "spell");
  return fields.every((field) => isWrittenAlike(left[field], right[field]));
}

/** The next page starts after this one's last sort keys, so a timestamp among them is read to its last digit. */
function typeToRead(column: ExprNode, node: StatementNode): SqlType {
  const { type } = column;
  if (type.name !== "timestamp" || node.kind !== "select" || node.limit === undefined) return type;
  return node.orderBy.some(({ operand }) => isWrittenAlike(operand, column)) ? type.with({ exact: true }) : type;
}

export function layoutOf(node: StatementNode, isSingle = false): RowLayout {
  const { shape, columns } = requireProjection(node, "nested()");
  const paths = columnPaths(shape);
  const types = columns.map((column) => typeToRead(column, node));
  const labels = columns.map((column, i) => (column.kind === "column" ? column.label : `'${paths[i]!.join(".")}'`));
  const required = requiredIn(node);
  const id = `<${shapeKey(shape)}${types.map((type) => type.id).join()}${JSON.stringify([labels, required, +isSingle])}>`;
  return { id, shape, types, labels, required, isSingle };
}
