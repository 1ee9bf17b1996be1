// Each of these loads its code when it is first called, so that importing `aludel` stays quick.
import type { SchemaObject } from "../../types/table.ts";
import type { Transactional } from "../engine/api.ts";
import type { Difference } from "./difference.ts";
import type { Inspector } from "./inspector.ts";
import type { Reflection, ReflectOptions } from "./reflect-tables.ts";
import type { Selection } from "./selection.ts";

export type { Config } from "./config.ts";
export type { Difference, Inspector, Reflection, ReflectOptions };

/** Reads what the database's catalogue says of its tables, views and types. */
export async function inspectDatabase(db: Transactional, selection: Selection = {}): Promise<Inspector> {
  const [{ readSelection }, { createInspector }] = await Promise.all([import("./read.ts"), import("./inspector.ts")]);
  return createInspector(await readSelection(db, selection));
}

/** Makes tables that can be queried from those of the database. */
export async function reflectTables(db: Transactional, options?: ReflectOptions): Promise<Reflection> {
  return (await import("./reflect-tables.ts")).reflectTables(db, options);
}

/** How the database differs from the tables and views. It only reads. */
export async function compareSchema(
  db: Transactional,
  objects: readonly SchemaObject[],
  selection?: Selection,
): Promise<Difference[]> {
  return (await import("./compare.ts")).compareSchema(db, objects, selection);
}
