import { doubleAsText } from "../dialects/sqlite/types/dynamic.ts";
import {
  functionSource,
  spelledCall,
  type ByFamily,
  type CallSpelling,
  type SourceSpelling,
} from "../lib/compiler/own-spelling.ts";
import { describeValue, UsageError } from "../lib/errors.ts";
import { toStored } from "../lib/schema/canonical.ts";
import { settingsOf, type ColumnSettings } from "../lib/schema/column-def.ts";
import type { ExprNode } from "../lib/schema/nodes.ts";
import { INTEGER, JSON_VALUE, TEXT, WIDE_INTEGER } from "../lib/schema/sql-type.ts";
import { checkRecord } from "../lib/sql/assignments.ts";
import { operand } from "../lib/sql/operand.ts";
import { argumentsOf, checkFunctionName } from "../lib/sql/sql-function.ts";
import type { OrCustom, Rows, SourceFacts } from "../types/calls.ts";
import type { ColumnDefs, ColumnType } from "../types/column-def.ts";
import type { Arguments, FactsOfArguments } from "../types/custom-operators.ts";
import type { Needs } from "../types/facts.ts";
import type { RowOfDefs } from "../types/table.ts";
import type { Expression } from "../types/typed.ts";

function settingsByKey(columns: unknown, subject: string): Record<string, ColumnSettings> {
  const entries = Object.entries(columns ?? {});
  if (entries.length === 0) throw new UsageError(`${subject} needs an object with at least one column`);
  return Object.fromEntries(entries.map(([key, column]) => [key, settingsOf(column, `'${key}' in ${subject}`)]));
}

/** A table of the given rows. Each value is bound, and checked as it would be for a column of its type. */
export function values<D extends ColumnDefs, Name extends string>(
  columns: D,
  rows: readonly NoInfer<Readonly<RowOfDefs<D>>>[],
  name: Name,
): Rows<Name, D, never> {
  const given = Object.entries(settingsByKey(columns, "values()"));
  if (!Array.isArray(rows))
    throw new UsageError(`values() takes its columns and then an array of rows, got ${describeValue(rows)}`);
  const cell = ([key, { type, nullable = false }]: (typeof given)[number], row: unknown): ExprNode => {
    const value = toStored(type, nullable, checkRecord(row, "values()")[key], `${name}.${key}`);
    if (value === null) return { kind: "constant", constant: null, type };
    return { kind: "value", value, role: "typed", type: type.name === "integer" ? type.with({ wide: true }) : type };
  };
  // A query has at least one row to give its columns their types.
  const args =
    rows.length > 0
      ? rows.flatMap((row) => given.map((column) => cell(column, row)))
      : given.map(([, { type }]): ExprNode => ({ kind: "constant", constant: null, type }));
  // SQLite has no other names for the columns of VALUES.
  const names = given.map((_, i) => `column${i + 1}`);
  const inRows = (cells: readonly string[]): string[][] =>
    Array.from({ length: cells.length / names.length }, (_, i) =>
      cells.slice(i * names.length, (i + 1) * names.length),
    );
  const listed = (cells: readonly string[]): string =>
    `VALUES ${inRows(cells)
      .map((row) => `(${row.join(", ")})`)
      .join(", ")}`;
  const selected: SourceSpelling = (cells, alias) => {
    const selects = inRows(cells).map(
      (row, n) => `SELECT ${row.map((sql, i) => (n === 0 ? `${sql} AS ${names[i]}` : sql)).join(", ")}`,
    );
    return `(${selects.join(" UNION ALL ")}${rows.length === 0 ? " WHERE 1 = 0" : ""}) AS ${alias}`;
  };
  const spellings: ByFamily<SourceSpelling> = {
    standard: (cells, alias) => `(${listed(cells)}) AS ${alias} (${names.join(", ")})`,
    sqlite: (cells, alias) => `(${listed(cells)}) AS ${alias}`,
    mysql: selected,
  };
  return functionSource(name, {
    id: "values",
    args,
    options: [rows.length],
    columns: Object.fromEntries(
      given.map(([key, settings], i) => [
        key,
        {
          ...settings,
          name: names[i]!,
          type: settings.type.name === "integer" ? settings.type.with({ wide: true }) : settings.type,
        },
      ]),
    ),
    spellings: rows.length === 0 ? { standard: selected } : spellings,
  });
}

type ElementOf<T> = unknown extends T ? unknown : T extends readonly (infer Item)[] ? Item : never;

/** A table of the elements of a JSON array, each a `value` with its `index` from 0. Anything but an array has none. */
export function jsonElements<T, F, Name extends string>(
  json: Expression<T, F, OrCustom<"json">>,
  name: Name,
): Rows<Name, { value: ColumnType<ElementOf<T>, "json">; index: ColumnType<number, "integer"> }, SourceFacts<F>> {
  const node = operand(json, JSON_VALUE, "typed", "jsonElements()");
  return functionSource(name, {
    id: "jsonElements",
    args: [node],
    columns: { key: { type: INTEGER }, value: { type: JSON_VALUE, nullable: true }, type: { type: TEXT } },
    spellings: {
      sqlite: ([sql], alias) => `json_each(iif(json_type(${sql}) = 'array', ${sql}, '[]')) AS ${alias}`,
      postgres([given], alias) {
        const sql = `CAST(${given} AS jsonb)`;
        return `jsonb_array_elements(CASE WHEN jsonb_typeof(${sql}) = 'array' THEN ${sql} END) WITH ORDINALITY AS ${alias} (value, key)`;
      },
      mysql: ([sql], alias) =>
        `JSON_TABLE(IF(JSON_TYPE(${sql}) = 'ARRAY', ${sql}, '[]'), '$[*]' COLUMNS (\`key\` FOR ORDINALITY, value JSON PATH '$')) AS ${alias}`,
      mssql: ([sql], alias) => `OPENJSON(CASE WHEN left(ltrim(${sql}), 1) = N'[' THEN ${sql} END) AS ${alias}`,
    },
    present: ({ key, value, type }) => ({ value: elementValue(value!, type!), index: elementIndex(key!) }),
  });
}

/** JSON's null becomes SQL's, as it does in `get()`. Only SQLite and SQL Server have the column `type`. */
function elementValue(value: ExprNode, type: ExprNode): ExprNode {
  const spellings: ByFamily<CallSpelling> = {
    sqlite: ([sql, kind]) =>
      `CASE WHEN ${kind} IN ('true', 'false') THEN ${kind} WHEN ${kind} = 'text' THEN json_quote(${sql}) || '' WHEN ${kind} = 'real' THEN ${doubleAsText(sql)} ELSE ${sql} || '' END`,
    postgres: ([sql]) => `nullif(${sql}, 'null')`,
    mysql: ([sql]) => `IF(JSON_TYPE(${sql}) = 'NULL', NULL, ${sql})`,
    mssql: ([sql, kind]) => `CASE ${kind} WHEN 1 THEN N'"' + string_escape(${sql}, 'json') + N'"' ELSE ${sql} END`,
  };
  return spelledCall("elementValue", [value, type], JSON_VALUE, spellings, { isNullable: true });
}

function elementIndex(key: ExprNode): ExprNode {
  return spelledCall("elementIndex", [key], WIDE_INTEGER, {
    sqlite: ([sql]) => `(${sql} + 0)`,
    postgres: ([sql]) => `(${sql} - 1)`,
    mysql: ([sql]) => `(CAST(${sql} AS SIGNED) - 1)`,
    mssql: ([sql]) => `CAST(${sql} AS int)`,
  });
}

export type TableCall<Name extends string, Args, D extends ColumnDefs> = <A extends Arguments<Args, never, never>>(
  ...args: A
) => Rows<Name, D, SourceFacts<FactsOfArguments<A, Args, never>> | Needs<"tableFunctions">>;

/** Declares a function of the database that gives rows with these columns. A call is a source that has the function's name. */
export function tableFunction<Name extends string, const Args extends readonly ColumnType[], D extends ColumnDefs>(
  name: Name,
  spec: { readonly args: Args; readonly columns: D },
): TableCall<Name, Args, D>;
/** Declares a function of the database that gives a set of single values. They are in the column `value`. */
export function tableFunction<
  Name extends string,
  const Args extends readonly ColumnType[],
  Returns extends ColumnType,
>(name: Name, spec: { readonly args: Args; readonly returns: Returns }): TableCall<Name, Args, { value: Returns }>;
export function tableFunction(
  name: string,
  spec: { args: readonly ColumnType[]; columns?: ColumnDefs; returns?: ColumnType },
): unknown {
  checkFunctionName(name);
  const types = spec.args.map((type) => settingsOf(type, `Each argument type of ${name}()`).type);
  const isSingle = spec.returns !== undefined;
  const columns = settingsByKey(isSingle ? { value: spec.returns } : spec.columns, `${name}()`);
  const standard: SourceSpelling = (args, alias) => `${name}(${args.join(", ")}) AS ${alias}`;
  const postgres: SourceSpelling = (...parts) => standard(...parts) + (isSingle ? " (value)" : "");
  return (...given: unknown[]) =>
    functionSource(name, {
      id: name,
      args: argumentsOf(name, types, given),
      columns,
      options: ["declared", Number(isSingle)],
      needs: "tableFunctions",
      spellings: { standard, postgres },
    });
}
