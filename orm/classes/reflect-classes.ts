import { UsageError } from "../../lib/errors.ts";
import type { Transactional } from "../../lib/for-orm/runtime.ts";
import { defineColumn, type ColumnInfo, type TableInfo } from "../../lib/for-orm/schema.ts";
import { requireNode, sourceOf, wrap, type ColumnNode, type TableNode } from "../../lib/for-orm/sql.ts";
import { inspectDatabase, reflectTables, type ReflectOptions } from "../../lib/reflect/index.ts";
import type { AnyMapping } from "../../types/orm/relationship.ts";
import type { SchemaObject } from "../../types/table.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { awaitsReflection, setWholeTable, wholeColumn } from "../mapping/reflected-tables.ts";
import { findEntitySource } from "./entity-source.ts";

type OnColumn = NonNullable<ReflectOptions["onColumn"]>;

function tableBehind(object: unknown): TableInfo {
  return (sourceOf(object, "reflectClasses()").from as TableNode).table;
}

/** A declared column, with its foreign key left out if the database has one, and else leading to the whole table. */
function asOverride({ settings }: ColumnInfo, hasForeignKey: boolean): ReturnType<typeof defineColumn> {
  const { reference, ...rest } = settings;
  if (reference === undefined || hasForeignKey) return defineColumn(rest);
  const column = (): unknown => {
    const target = wholeColumn((requireNode(reference.column(), "references()") as ColumnNode).info!);
    return wrap(target.nodeIn(target.table.qualifiedName));
  };
  return defineColumn({ ...rest, reference: { ...reference, column } });
}

async function readTables(
  db: Transactional,
  partial: readonly TableInfo[],
  onColumn: OnColumn | undefined,
): Promise<void> {
  const applyDeclared: OnColumn = (column, context) => {
    const { table, inspector } = context;
    const schema = table.schema ?? inspector.defaultSchema;
    const own = partial.find(
      (candidate) => candidate.name === table.name && (candidate.schema ?? inspector.defaultSchema) === schema,
    );
    const declared = own?.columns.find(({ name }) => name === column.name);
    if (declared === undefined) return onColumn?.(column, context);
    const hasForeignKey =
      "foreignKeys" in table && table.foreignKeys.some(({ columns }) => columns.includes(column.name));
    return { key: declared.key, nullable: declared.nullable, type: asOverride(declared, hasForeignKey) };
  };
  const schemas = [...new Set(partial.map(({ schema }) => schema))];
  const named = schemas.filter((schema) => schema !== undefined);
  const usual =
    named.length > 0 && schemas.includes(undefined) ? [(await inspectDatabase(db, { include: [] })).defaultSchema] : [];
  const found = await reflectTables(db, {
    schemas: named.length === 0 ? undefined : [...new Set([...usual, ...named])],
    include: partial.map(({ qualifiedName }) => qualifiedName),
    onColumn: applyDeclared,
  });

  const wholes = partial.map(({ name, schema }) => tableBehind(found.table(name, schema)));
  partial.forEach(({ columns }, i) => {
    const stray = columns.find(({ key, name }) => wholes[i]!.findColumn(key)?.name !== name);
    if (stray === undefined) return;
    const known = wholes[i]!.columns.map(({ name }) => name).join(", ");
    throw new UsageError(
      `${stray.label} is declared, but the table has no column '${stray.name}'; it has ${known}. Give its SQL name with named().`,
    );
  });
  partial.forEach((table, i) => setWholeTable(table, wholes[i]!));
}

/**
 * Reads the `reflected()` tables of these classes, their hierarchies and any tables between them from one database,
 * and completes the classes. Classes that are related must be given together.
 */
export async function reflectClasses(
  db: Transactional,
  group: readonly (AnyMapping | SchemaObject)[],
  options: Pick<ReflectOptions, "onColumn"> = {},
): Promise<void> {
  if (!Array.isArray(group)) throw new UsageError("reflectClasses() takes an engine and an array of classes");
  const roots = new Set<Mapper>(group.flatMap((item) => findEntitySource(item)?.mapper.root ?? []));
  const waiting = [...roots].flatMap(({ hierarchy }) => hierarchy.waiting);
  const between = group.filter((item) => findEntitySource(item) === undefined).map(tableBehind);
  const partial = [...new Set([...waiting.map(({ mapper }) => mapper.table), ...between])].filter(awaitsReflection);
  if (partial.length > 0) await readTables(db, partial, options.onColumn);
  // A parent is declared before its subclasses, and so is completed first.
  for (const { hierarchy } of roots) {
    for (let next; (next = hierarchy.waiting[0]) !== undefined; hierarchy.waiting.shift()) next.complete();
  }
}
