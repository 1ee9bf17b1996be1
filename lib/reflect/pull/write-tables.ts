import type { Ddl } from "../../ddl/ddl.ts";
import { snakeCase } from "../../schema/snake-case.ts";
import {
  Chain,
  columnCalls,
  isView,
  OwnColumn,
  type Blueprint,
  type Call,
  type ColumnBlueprint,
} from "../blueprint.ts";
import { readableDefault } from "./defaults.ts";
import type { Printer } from "./printer.ts";
import { docComment, lineComment, stringLiteral, WIDTH } from "./source-text.ts";

export interface Writing {
  readonly printer: Printer;
  readonly ddl: Ddl;
  /** The file has `table`, `view` and `schema` from `naming("snake_case")`. */
  readonly isSnakeCase: boolean;
  readonly overrides: ReadonlyMap<ColumnBlueprint, string>;
}

/** A chain of calls on one line if it fits, and otherwise a line for each. */
function chain(indent: string, prefix: string, [head, ...methods]: readonly string[]): string[] {
  const line = `${indent}${prefix}${head}${methods.join("")},`;
  if (line.length <= WIDTH || methods.length === 0) return [line];
  return [
    indent + prefix + head!,
    ...methods.map((method, i) => `${indent}  ${method}${i === methods.length - 1 ? "," : ""}`),
  ];
}

function hasOwnColumn(value: unknown): boolean {
  if (value instanceof Chain) return hasOwnColumn([value.value, value.calls]);
  return Array.isArray(value) ? value.some(hasOwnColumn) : value instanceof OwnColumn;
}

function writeColumn(
  column: ColumnBlueprint,
  indent: string,
  { printer, ddl, overrides, isSnakeCase }: Writing,
): string[] {
  const { key, type, description } = column;
  const override = overrides.get(column);
  const usual = isSnakeCase ? snakeCase(key) : key;
  // Nothing is known of an override's values or of what it would be created as, so both are said in SQL.
  const calls =
    override === undefined
      ? columnCalls(column, usual).map((call): Call =>
          call[0] === "default" ? ["default", readableDefault(ddl, column)] : call,
        )
      : columnCalls({ ...column, sqlType: description.type }, usual);
  const links = [override ?? printer.value(type), ...calls.map((call) => `.${printer.call(call)}`)];
  return [...docComment(description.comment, indent), ...chain(indent, `${key}: `, links)];
}

export function definerOf(kind: "table" | "view" | "schema", { printer, isSnakeCase }: Writing): string {
  return isSnakeCase ? kind : printer.imported(kind);
}

/** Whether the rule spares more calls of `named()` than it costs. */
export function suitsSnakeCase(blueprints: readonly Blueprint[]): boolean {
  const columns = blueprints.flatMap((blueprint) => blueprint.columns);
  const fitting = (nameFor: (key: string) => string): number =>
    columns.filter(({ key, description }) => nameFor(key) === description.name).length;
  return fitting(snakeCase) > fitting((key) => key);
}

export function writeNaming(blueprints: readonly Blueprint[], printer: Printer): string {
  const used = blueprints.map(({ description }) =>
    description.schema !== undefined ? "schema" : isView(description) ? "view" : "table",
  );
  return `const { ${[...new Set(used)].sort().join(", ")} } = ${printer.imported("naming")}("snake_case");`;
}

export function writeTable(blueprint: Blueprint, writing: Writing): string {
  const { description, columns, remarks } = blueprint;
  const { printer, overrides } = writing;
  const constraints = [
    ...columns.flatMap((column) => (overrides.has(column) ? (column.impliedCheck ?? []) : [])),
    ...blueprint.constraints,
  ];
  const kind = isView(description) ? "view" : "table";
  const definer =
    description.schema === undefined
      ? definerOf(kind, writing)
      : `${printer.names.of("Schema", { name: description.schema })}.${kind}`;
  const start = `export const ${printer.variable(blueprint)} = ${definer}(`;
  const name = stringLiteral(description.name);
  const body = (indent: string): string[] => columns.flatMap((column) => writeColumn(column, indent, writing));

  const listed = constraints.flatMap((constraint) => chain("    ", "", printer.links(constraint, blueprint)));
  const usesColumns = constraints.some(hasOwnColumn);
  const last = isView(description)
    ? description.materialized
      ? ["  { materialized: true },"]
      : []
    : listed.length === 0
      ? []
      : [`  (${usesColumns ? "c" : ""}) => [`, ...listed, "  ],"];
  const statement =
    last.length === 0
      ? [`${start}${name}, {`, ...body("  "), "});"]
      : [start, `  ${name},`, "  {", ...body("    "), "  },", ...last, ");"];
  return [...remarks.map(lineComment), ...docComment(description.comment), ...statement].join("\n");
}
