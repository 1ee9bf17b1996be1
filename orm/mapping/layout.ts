import { UsageError } from "../../lib/errors.ts";
import { BOOLEAN, type ColumnInfo, type TableInfo } from "../../lib/for-orm/schema.ts";
import { operation, requireCondition, type ExprNode } from "../../lib/for-orm/sql.ts";
import type { MappingOptions, SubclassOptions } from "../../types/orm/model.ts";
import { ColumnAttribute } from "./column-attribute.ts";
import { CompositeAttribute } from "./composite.ts";
import { checkLayout, loadedColumn } from "./layout-checks.ts";
import { toValidate, type Validate } from "./validation.ts";
import { versioningOf, type Versioning } from "./versions.ts";

export type Options = MappingOptions<string> & Partial<SubclassOptions<string>>;

export type Inheritance = "single" | "joined" | "concrete";

/** A table that holds part of an object, with the attribute that each of its mapped columns has. */
export interface Part {
  readonly table: TableInfo;
  readonly columns: ReadonlyMap<string, ColumnInfo>;
}

/** Where the attributes of a class are stored. */
export interface Layout {
  readonly inheritance: Inheritance | undefined;
  /** The base table first. */
  readonly parts: readonly Part[];
  readonly attributes: ReadonlyMap<string, ColumnAttribute>;
  /** The attribute of each column, also of the columns that a concrete class inherits the names of. */
  readonly keyByColumn: ReadonlyMap<ColumnInfo, string>;
  readonly primaryKey: readonly ColumnAttribute[];
  readonly version: string | undefined;
  readonly versioning: Versioning | undefined;
  /** The timestamp that a delete sets, instead of taking the row away. */
  readonly softDelete: string | undefined;
  readonly discriminator: string | undefined;
  readonly synonyms: ReadonlyMap<string, string>;
  readonly composites: ReadonlyMap<string, CompositeAttribute>;
  readonly hidden: ReadonlySet<string>;
  readonly validators: ReadonlyMap<string, Validate>;
  /** The class's own filters by name, without those that it inherits. The option `filter` has the name "". */
  readonly filters: ReadonlyMap<string, ExprNode>;
  /** The attributes that a trigger sets. */
  readonly readBack: readonly string[];
}

/** Whether the name is that of a column, an expression, a synonym or a composite. */
export function hasValue({ attributes, synonyms, composites }: Layout, key: string): boolean {
  return attributes.has(key) || synonyms.has(key) || composites.has(key);
}

function inheritanceOf(parent: Layout, table: TableInfo, { concrete }: Options): Inheritance {
  if (concrete === true) return "concrete";
  return parent.parts.some((part) => part.table === table) ? "single" : "joined";
}

/** The attribute of the parent's key that each column of a joined table's key repeats. */
function sharedKey(parent: Layout, table: TableInfo): Map<ColumnInfo, string> {
  const columns = table.primaryKey?.columns ?? [];
  if (columns.length !== parent.primaryKey.length) {
    throw new UsageError(
      `The table '${table.qualifiedName}' of a subclass needs a primary key like its parent's, or 'concrete: true'`,
    );
  }
  const toParent = table.foreignKeys.find(
    (key) => columns.every((column) => key.columns.includes(column)) && parent.keyByColumn.has(key.targetColumns[0]!),
  );
  const keyOf = (column: ColumnInfo, i: number): string =>
    (toParent && parent.keyByColumn.get(toParent.targetColumns[toParent.columns.indexOf(column)]!)) ??
    parent.primaryKey[i]!.key;
  return new Map(columns.map((column, i) => [column, keyOf(column, i)]));
}

/** The name of the filter that hides rows which were deleted softly. */
export const SOFT_DELETE = "softDelete";

function filtersOf(table: TableInfo, { filter, filters = {}, softDelete }: Options): Layout["filters"] {
  if (Object.hasOwn(filters, SOFT_DELETE) || Object.hasOwn(filters, ""))
    throw new UsageError(`A filter of the class on '${table.qualifiedName}' needs a name, other than '${SOFT_DELETE}'`);
  const given = Object.entries(filter === undefined ? filters : { "": filter, ...filters });
  const all = new Map(given.map(([name, condition]) => [name, requireCondition(condition, "A class's filter")]));
  if (softDelete !== undefined)
    all.set(SOFT_DELETE, operation("isNull", [table.column(softDelete).nodeIn(table.qualifiedName)], BOOLEAN));
  return all;
}

/** What a class says of its values, on top of what its parent says. */
function valueRules(
  table: TableInfo,
  options: Options,
  parent: Layout | undefined,
  attributeOf: (column: ColumnInfo) => ColumnAttribute | undefined,
): Pick<Layout, "composites" | "hidden" | "validators"> {
  const keyOf = (key: string): string => attributeOf(table.column(key))?.key ?? key;
  const composites = new Map(parent?.composites);
  for (const [key, declared] of Object.entries(options.composites ?? {}))
    composites.set(key, new CompositeAttribute(key, declared, attributeOf));
  const validators = new Map(parent?.validators);
  for (const [key, given] of Object.entries(options.validate ?? {}))
    if (given !== undefined)
      validators.set(keyOf(key), toValidate(given, table.column(key), validators.get(keyOf(key))));
  const hidden = (options.hidden ?? []).map(keyOf);
  const shown = hidden.find((key) => parent?.attributes.has(key) === true && !parent.hidden.has(key));
  if (shown !== undefined)
    throw new UsageError(`A subclass cannot hide '${shown}', which a query of its parent shows; hide it there`);
  return { composites, validators, hidden: new Set([...(parent?.hidden ?? []), ...hidden]) };
}

export function layOut(table: TableInfo, options: Options, parent: Layout | undefined): Layout {
  const inheritance = parent && inheritanceOf(parent, table, options);
  const inherited = inheritance === "concrete" ? undefined : parent;
  const attributes = new Map(inherited?.attributes);
  const keyByColumn = new Map(parent?.keyByColumn);
  const synonyms = new Map([...(parent?.synonyms ?? []), ...Object.entries(options.synonyms ?? {})]);
  const listed = (keys: readonly string[] = []): ColumnInfo[] => keys.map((key) => table.column(key));
  const deferred = listed(options.deferred);
  const omitted = listed(options.omit);
  const shared = inheritance === "joined" ? sharedKey(parent!, table) : undefined;

  const versioning = parent?.versioning ?? versioningOf(options.version, table.qualifiedName);
  const add = (attribute: ColumnAttribute): void => {
    if (attributes.has(attribute.key) || attribute.key === "__proto__") {
      throw new UsageError(
        `A class on '${table.qualifiedName}' cannot have another attribute named '${attribute.key}'; change the key`,
      );
    }
    attributes.set(attribute.key, attribute);
  };

  const columns = new Map(inheritance === "single" ? parent!.parts.find((part) => part.table === table)!.columns : []);
  for (const column of inheritance === "single" ? listed(options.columns) : table.columns) {
    if (omitted.includes(column) || keyByColumn.has(column)) continue;
    const key = shared?.get(column) ?? column.key;
    const isDeferred = deferred.includes(column) || parent?.attributes.get(key)?.isDeferred === true;
    if (!shared?.has(column)) add(new ColumnAttribute(key, column, { isDeferred, isVersion: key === versioning?.key }));
    if (key !== column.key) synonyms.set(column.key, key);
    keyByColumn.set(column, key);
    columns.set(key, column);
  }
  if (inheritance === "concrete") {
    for (const attribute of parent!.attributes.values()) {
      if (attribute.column === undefined) add(attribute);
      else table.column(attribute.key);
    }
  }
  for (const [key, expression] of Object.entries(options.expressions ?? {}))
    add(new ColumnAttribute(key, undefined, { expression }));

  const parts =
    inheritance === "single"
      ? parent!.parts.map((part) => (part.table === table ? { table, columns } : part))
      : [...(inherited?.parts ?? []), { table, columns }];
  const keys =
    parent?.primaryKey.map(({ key }) => key) ??
    options.primaryKey ??
    table.primaryKey?.columns.map(({ key }) => key) ??
    [];
  const layout = {
    inheritance,
    parts,
    attributes,
    keyByColumn,
    primaryKey: keys.map((key) => loadedColumn(attributes, table, key, "primary key")),
    version: versioning?.key,
    versioning,
    softDelete: parent?.softDelete ?? options.softDelete,
    discriminator: parent?.discriminator ?? options.discriminator,
    synonyms,
    ...valueRules(table, options, parent, (column) => attributes.get(keyByColumn.get(column)!)),
    filters: filtersOf(table, options),
    readBack: [
      ...(parent?.readBack ?? (versioning?.isByDatabase === true ? [versioning.key] : [])),
      ...listed(options.readBack).flatMap((column) => keyByColumn.get(column) ?? []),
    ],
  };
  checkLayout(layout, table);
  return layout;
}
