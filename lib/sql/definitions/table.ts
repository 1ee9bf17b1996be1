import type { ColumnDefs, ColumnType } from "../../../types/column-def.ts";
import type { KindAt } from "../../../types/derived.ts";
import type { Statement } from "../../../types/statement.ts";
import type { Columns, constraint, Constraint, Table, View } from "../../../types/table.ts";
import { describeValue, UsageError } from "../../errors.ts";
import { findStatement, nodeOf } from "../brands.ts";
import { flatColumns, queryOf } from "../query-columns.ts";
import { tableSource, type SourceObject } from "../source.ts";
import { toStored } from "../../schema/canonical.ts";
import { settingsOf, type ColumnSettings } from "../../schema/column-def.ts";
import { addForeignKey, addPrimaryKey, addUnique, attachConstraint } from "./constraints.ts";
import { checkName } from "../../schema/names.ts";
import { TableInfo, type ViewInfo } from "../../schema/table-info.ts";

export interface ViewOptions {
  readonly materialized?: boolean;
}

type DefsOf<R, S> = { [Key in keyof R]: ColumnType<R[Key], KindAt<S, Key>, never, never> };

/** Makes tables and views whose names start with `Prefix`. */
export interface Schema<Prefix extends string> {
  /** Defines a table. The function lists what involves several columns: keys, checks and indexes. */
  readonly table: {
    <Name extends string, D extends ColumnDefs>(name: Name, columns: D): Table<`${Prefix}${Name}`, D>;
    <Name extends string, D extends ColumnDefs, C extends Constraint>(
      name: Name,
      columns: D,
      constraints: (c: Columns<`${Prefix}${Name}`, D>) => readonly C[],
    ): Table<`${Prefix}${Name}`, D, C[typeof constraint]>;
  };
  /** Defines a view by its query, or describes an existing one by its columns. */
  readonly view: {
    <Name extends string, R, S>(
      name: Name,
      query: Statement<R, S>,
      options?: ViewOptions,
    ): View<`${Prefix}${Name}`, DefsOf<R, S>>;
    <Name extends string, D extends ColumnDefs>(
      name: Name,
      columns: D,
      options?: ViewOptions,
    ): View<`${Prefix}${Name}`, D>;
  };
}

function settingsByKey(name: string, columns: unknown): [string, ColumnSettings][] {
  if (typeof columns !== "object" || columns === null || Object.keys(columns).length === 0) {
    throw new UsageError(`'${name}' needs an object with at least one column, got ${describeValue(columns)}`);
  }
  return Object.entries(columns).map(([key, column]) => [key, settingsOf(column, `${name}.${key}`)]);
}

function describe(
  schema: string | undefined,
  name: string,
  columns: [string, ColumnSettings][],
  view?: ViewInfo,
): TableInfo {
  const info = new TableInfo(schema, checkName(name, "A table's name"), columns, view);
  const names = new Set<string>();
  for (const column of info.columns) {
    const { unique, reference, default: fallback } = column.settings;
    if (names.has(checkName(column.name, `The name of ${column.label}`))) {
      throw new UsageError(`Two columns of '${info.qualifiedName}' are named '${column.name}'`);
    }
    names.add(column.name);
    if (unique !== undefined) addUnique(info, [column], unique.name);
    if (reference !== undefined) addForeignKey(info, [column], reference.column, reference);
    if (fallback !== undefined && nodeOf(fallback) === undefined) {
      toStored(column.type, column.nullable, fallback, `the default of ${column.label}`);
    }
  }
  const keyColumns = info.columns.filter(({ settings }) => settings.primaryKey);
  if (keyColumns.length > 0) addPrimaryKey(info, keyColumns, undefined);
  return info;
}

function defineTable(
  schema: string | undefined,
  name: string,
  columns: unknown,
  constraints?: (c: unknown) => unknown,
): SourceObject {
  const info = describe(schema, name, settingsByKey(name, columns));
  const source = tableSource(info, info.qualifiedName);
  const listed = typeof constraints === "function" ? constraints(source.c) : constraints;
  if (listed !== undefined && (typeof constraints !== "function" || !Array.isArray(listed))) {
    throw new UsageError(`The third argument of table('${name}') must be a function that returns an array`);
  }
  for (const constraint of (listed ?? []) as unknown[]) attachConstraint(info, constraint);
  return source;
}

function defineView(schema: string | undefined, name: string, body: unknown, options?: ViewOptions): SourceObject {
  const query = findStatement(body) && queryOf(body, "view()");
  const columns: [string, ColumnSettings][] = query
    ? flatColumns(query, "a view").map(({ key, name, type, nullable }) => [key, { name, type, nullable }])
    : settingsByKey(name, body);
  const info = describe(schema, name, columns, { query, materialized: options?.materialized === true });
  return tableSource(info, info.qualifiedName);
}

function definersIn<Prefix extends string>(schema: string | undefined): Schema<Prefix> {
  return { table: defineTable.bind(null, schema), view: defineView.bind(null, schema) } as unknown as Schema<Prefix>;
}

/** A named schema (in MySQL, a database; in SQLite, an attached one): `schema("billing").table(...)`. */
export function schema<Name extends string>(name: Name): Schema<`${Name}.`> {
  return definersIn(checkName(name, "A schema's name"));
}

const defaultSchema = definersIn<"">(undefined);

/** Defines a table. The function lists what involves several columns: keys, checks and indexes. */
export const table: Schema<"">["table"] = defaultSchema.table;

/** Defines a view by its query, or describes an existing one by its columns. */
export const view: Schema<"">["view"] = defaultSchema.view;
