import type { ColumnType } from "../../types/column-def.ts";
import type { AnyTable } from "../../types/table.ts";
import type { Transactional } from "../engine/api.ts";
import { UsageError } from "../errors.ts";
import { defineColumn, settingsOf, type ColumnSettings } from "../schema/column-def.ts";
import { isView, type Blueprint, type ColumnBlueprint } from "./blueprint.ts";
import { buildTables } from "./build.ts";
import { draftDefinitions } from "./draft.ts";
import { createInspector, finder, type Inspector } from "./inspector.ts";
import { readSelection } from "./read.ts";
import type { Selection } from "./selection.ts";
import {
  displayName,
  identify,
  type Problem,
  type ReflectedColumn,
  type ReflectedTable,
  type ReflectedView,
} from "./snapshot.ts";

export interface ColumnChanges {
  /** The property that holds the column in rows and under `.c`. */
  readonly key?: string | undefined;
  /** Replaces the type. What else the definition says, such as a default, is laid over what was reflected. */
  readonly type?: ColumnType<unknown, unknown> | undefined;
  readonly nullable?: boolean | undefined;
}

export interface ReflectOptions extends Selection {
  /** Sees each column before its table is made, and may change it. */
  readonly onColumn?: (
    column: ReflectedColumn & { readonly key: string },
    context: { readonly table: ReflectedTable | ReflectedView; readonly inspector: Inspector },
  ) => ColumnChanges | void | Promise<ColumnChanges | void>;
}

type AnyRow = Record<string, unknown>;

/** Tables and views made from a database's catalogue. They are checked when a statement runs, not when it compiles. */
export interface Reflection {
  readonly tables: readonly AnyTable<AnyRow>[];
  readonly views: readonly AnyTable<AnyRow>[];
  readonly problems: readonly Problem[];
  /** A table or view; throws if there is none. That it has the columns of `Has` is your promise. */
  table<Has extends object = AnyRow>(name: string, schema?: string): AnyTable<Has>;
}

function changedSettings(
  { description }: Blueprint,
  { description: column }: ColumnBlueprint,
  { type, nullable }: ColumnChanges,
): Partial<ColumnSettings> {
  const given =
    type === undefined
      ? {}
      : settingsOf(type, `The type that onColumn gave for ${displayName(description)}.${column.name}`);
  const { primaryKey, ...settings }: Partial<ColumnSettings> = {
    ...given,
    name: column.name,
    ...(nullable !== undefined && { nullable }),
  };
  // A table that has a primary key keeps it.
  return primaryKey && (isView(description) || description.primaryKey === undefined)
    ? { nullable: false, ...settings, primaryKey }
    : settings;
}

export async function reflectTables(db: Transactional, options: ReflectOptions = {}): Promise<Reflection> {
  const snapshot = await readSelection(db, options);
  const { problems } = snapshot;
  const blueprints = await draftDefinitions(db.dialect, snapshot, options);
  const inspector = createInspector(snapshot);

  const changed = new Map<ColumnBlueprint, Partial<ColumnSettings>>();
  for (const blueprint of options.onColumn === undefined ? [] : blueprints) {
    const { description: table, columns } = blueprint;
    for (const column of columns) {
      const changes = await options.onColumn!({ ...column.description, key: column.key }, { table, inspector });
      if (!changes) continue;
      column.key = changes.key ?? column.key;
      changed.set(column, changedSettings(blueprint, column, changes));
    }
    const repeated = columns.find((column, i) => columns.findIndex(({ key }) => key === column.key) < i);
    if (repeated)
      throw new UsageError(`onColumn left two columns of '${displayName(table)}' with the key '${repeated.key}'`);
  }

  const built = buildTables(blueprints, (definition, column) =>
    defineColumn({ ...settingsOf(definition, column.key), ...changed.get(column) }),
  );
  const all = blueprints.map(({ description }) => description);
  const made = (object: (typeof all)[number]): never => built.get(identify(object)) as never;
  const find = finder("table or view", all, snapshot.defaultSchema, problems);
  return {
    tables: all.filter((object) => !isView(object)).map(made),
    views: all.filter(isView).map(made),
    problems,
    table: (name, schema) => made(find(name, schema)),
  };
}
