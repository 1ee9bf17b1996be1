import type { ColumnDefs, ColumnType } from "../../../types/column-def.ts";
import type { KindAt } from "../../../types/derived.ts";
import type { Statement } from "../../../types/statement.ts";
import type { Columns, constraint, Constraint, Table, UniqueOn, View } from "../../../types/table.ts";
import { describeValue, UsageError } from "../../errors.ts";
import { toStored } from "../../schema/canonical.ts";
import { settingsOf, type ColumnSettings } from "../../schema/column-def.ts";
import { checkName } from "../../schema/names.ts";
import type { QueryNode } from "../../schema/nodes.ts";
import { snakeCase } from "../../schema/snake-case.ts";
import { TableInfo, type ViewInfo } from "../../schema/table-info.ts";
import { findStatement, nodeOf } from "../brands.ts";
import { flatColumns, outputNames, queryOf } from "../query-columns.ts";
import { selectFrom } from "../set-operations.ts";
import { tableSource, type SourceObject } from "../source.ts";
import { addForeignKey, addPrimaryKey, addUnique, attachConstraint } from "./constraints.ts";

export interface ViewOptions {
  readonly materialized?: boolean;
}

type DefsOf<R, S> = { [Key in keyof R]: ColumnType<R[Key], KindAt<S, Key>, never, never> };

type UniqueIn<C> = C extends UniqueOn<infer Keys> ? UniqueOn<Keys> : never;

/** Makes tables and views whose names start with `Prefix`. */
export interface Schema<Prefix extends string> {
  /** Defines a table. The function lists what involves several columns: keys, checks and indexes. */
  readonly table: {
    <Name extends string, D extends ColumnDefs>(name: Name, columns: D): Table<`${Prefix}${Name}`, D, never>;
    <Name extends string, D extends ColumnDefs, C extends Constraint>(
      name: Name,
      columns: D,
      constraints: (c: Columns<`${Prefix}${Name}`, D>) => readonly C[],
    ): Table<`${Prefix}${Name}`, D, C[typeof constraint] | UniqueIn<C>>;
  };
  /** Defines a view by its query, or describes an existing one by its columns. */
  readonly view: {
    <Name extends string, R, S>(
      name: Name,
      query: Statement<R, S>,
      options?: ViewOptions,
    ): View<`${Prefix}${Name}`, DefsOf<R, S>, never>;
    <Name extends string, D extends ColumnDefs>(
      name: Name,
      columns: D,
      options?: ViewOptions,
    ): View<`${Prefix}${Name}`, D, never>;
  };
}

/** Where definitions go, and what their columns are called unless they say `named()`. */
interface Place {
  readonly schema: string | undefined;
  readonly nameFor: ((key: string) => string) | undefined;
}

function settingsByKey({ nameFor }: Place, name: string, columns: unknown): [string, ColumnSettings][] {
  if (typeof columns !== "object" || columns === null || Object.keys(columns).length === 0) {
    throw new UsageError(`'${name}' needs an object with at least one column, got ${describeValue(columns)}`);
  }
  return Object.entries(columns).map(([key, column]) => {
    const settings = settingsOf(column, `${name}.${key}`);
    return [key, nameFor === undefined ? settings : { ...settings, name: settings.name ?? nameFor(key) }];
  });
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
  place: Place,
  name: string,
  columns: unknown,
  constraints?: (c: unknown) => unknown,
): SourceObject {
  const info = describe(place.schema, name, settingsByKey(place, name, columns));
  const source = tableSource(info, info.qualifiedName);
  const listed = typeof constraints === "function" ? constraints(source.c) : constraints;
  if (listed !== undefined && (typeof constraints !== "function" || !Array.isArray(listed))) {
    throw new UsageError(`The third argument of table('${name}') must be a function that returns an array`);
  }
  for (const constraint of (listed ?? []) as unknown[]) attachConstraint(info, constraint);
  return source;
}

/** The query with its columns under the names that the rule gives them. */
function renamed(query: QueryNode, { nameFor }: Place): QueryNode {
  if (nameFor === undefined) return query;
  const own = query.kind === "text" ? selectFrom(query, "rows") : query;
  const { columns, shape } = own.projection;
  return {
    ...own,
    projection: { columns, shape: { ...shape, keys: shape.keys.map((key) => nameFor(key)) }, key: undefined },
  };
}

function defineView(place: Place, name: string, body: unknown, options?: ViewOptions): SourceObject {
  const given = findStatement(body) && queryOf(body, "view()");
  const query = given && renamed(given, place);
  const columns: [string, ColumnSettings][] = given
    ? flatColumns(given, "a view").map(({ key, type, nullable }, i) => [
        key,
        { name: outputNames(query!)[i]!, type, nullable },
      ])
    : settingsByKey(place, name, body);
  const info = describe(place.schema, name, columns, { query, materialized: options?.materialized === true });
  return tableSource(info, info.qualifiedName);
}

function definersIn<Prefix extends string>(schema: string | undefined, nameFor?: Place["nameFor"]): Schema<Prefix> {
  const place = { schema, nameFor };
  return { table: defineTable.bind(null, place), view: defineView.bind(null, place) } as unknown as Schema<Prefix>;
}

/** A named schema (in MySQL, a database; in SQLite, an attached one): `schema("billing").table(...)`. */
export function schema<Name extends string>(name: Name): Schema<`${Name}.`> {
  return definersIn(checkName(name, "A schema's name"));
}

/**
 * `table`, `view` and `schema` whose columns get their SQL names from their keys by a rule, unless they say `named()`:
 * `const { table } = naming("snake_case")`.
 */
export function naming(
  rule: "snake_case" | ((key: string) => string),
): Schema<""> & { readonly schema: typeof schema } {
  if (rule !== "snake_case" && typeof rule !== "function") {
    throw new UsageError(`naming() takes "snake_case" or a function from a key to a name, got ${describeValue(rule)}`);
  }
  const nameFor = rule === "snake_case" ? snakeCase : rule;
  return {
    ...definersIn(undefined, nameFor),
    schema: (name) => definersIn(checkName(name, "A schema's name"), nameFor),
  };
}

const defaultSchema = definersIn<"">(undefined);

/** Defines a table. The function lists what involves several columns: keys, checks and indexes. */
export const table: Schema<"">["table"] = defaultSchema.table;

/** Defines a view by its query, or describes an existing one by its columns. */
export const view: Schema<"">["view"] = defaultSchema.view;
