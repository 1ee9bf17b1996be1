import { UsageError } from "../../lib/errors.ts";
import type { ColumnInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import { requireCondition, type ExprNode } from "../../lib/for-orm/sql.ts";
import type { MappingOptions, SubclassOptions } from "../../types/orm/model.ts";
import { ColumnAttribute } from "./column-attribute.ts";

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
  readonly discriminator: string | undefined;
  readonly synonyms: ReadonlyMap<string, string>;
  /** The class's own filter, without those that it inherits. */
  readonly filter: ExprNode | undefined;
  /** The attributes that a trigger sets. */
  readonly readBack: readonly string[];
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
    if (!shared?.has(column))
      add(
        new ColumnAttribute(key, column, deferred.includes(column) || parent?.attributes.get(key)?.isDeferred === true),
      );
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
    add(new ColumnAttribute(key, undefined, false, expression));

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
    version: parent?.version ?? options.version,
    discriminator: parent?.discriminator ?? options.discriminator,
    synonyms,
    filter: options.filter === undefined ? undefined : requireCondition(options.filter, "A class's filter"),
    readBack: [
      ...(parent?.readBack ?? []),
      ...listed(options.readBack).flatMap((column) => keyByColumn.get(column) ?? []),
    ],
  };
  check(layout, table);
  return layout;
}

function loadedColumn(attributes: Layout["attributes"], table: TableInfo, key: string, role: string): ColumnAttribute {
  const attribute = attributes.get(key);
  if (attribute?.column !== undefined && !attribute.isDeferred) return attribute;
  throw new UsageError(
    `The ${role} of a class on '${table.qualifiedName}' is '${key}', which must be a column that is mapped and not deferred`,
  );
}

function check(
  { inheritance, attributes, primaryKey, version, discriminator, synonyms, readBack }: Layout,
  table: TableInfo,
): void {
  const name = table.qualifiedName;
  if (primaryKey.length === 0) {
    throw new UsageError(
      `'${name}' has no primary key; name the columns that identify a row, as in { primaryKey: ["id"] }`,
    );
  }
  if (
    version !== undefined &&
    !["integer", "bigint"].includes(loadedColumn(attributes, table, version, "version").type.name)
  ) {
    throw new UsageError(`The version column ${name}.${version} must be an integer`);
  }
  const { computed } = (version === undefined ? undefined : attributes.get(version)!.column!.settings) ?? {};
  if (computed !== undefined || primaryKey.some(({ key }) => key === version)) {
    throw new UsageError(
      `The version column ${name}.${version} is counted by the session, so it cannot be computed or be in the key`,
    );
  }
  const lost = primaryKey.find(({ key }) => readBack.includes(key));
  if (lost !== undefined)
    throw new UsageError(`${name}.${lost.key} cannot be in readBack: a row is read back by its primary key`);
  if (discriminator !== undefined) loadedColumn(attributes, table, discriminator, "discriminator");
  if (inheritance !== undefined && (inheritance === "concrete") === (discriminator !== undefined)) {
    throw new UsageError(
      `The subclass on '${name}' needs either a discriminator on its base class or 'concrete: true', and not both`,
    );
  }
  for (const [synonym, key] of synonyms) {
    if (attributes.has(synonym) || !attributes.has(key)) {
      throw new UsageError(`The synonym '${synonym}' on '${name}' must be a new name for an attribute that exists`);
    }
  }
}
