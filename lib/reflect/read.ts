import type { ConstraintName } from "../ddl/description.ts";
import type { Transactional } from "../engine/api.ts";
import { UsageError } from "../errors.ts";
import { catalogOf } from "./catalog.ts";
import { checkSelection, selectionTest, type Selection } from "./selection.ts";
import { byName, type Snapshot } from "./snapshot.ts";

function sorted<T extends ConstraintName>(items: readonly T[]): T[] {
  return items.toSorted(byName);
}

/** The objects of the schemas, where `undefined` is the default one, in an order that depends on their names alone. */
export async function readSnapshot(db: Transactional, schemas: readonly (string | undefined)[]): Promise<Snapshot> {
  if (db.dialect.tableSchema !== undefined) {
    throw new UsageError(
      "Reflection does not follow inSchema(). Give it the engine, and name the schema in its options.",
    );
  }
  const snapshot = await (await catalogOf(db.dialect)).read(db, schemas);
  return {
    ...snapshot,
    schemas: snapshot.schemas.toSorted(),
    tables: sorted(snapshot.tables).map((table) => ({
      ...table,
      uniques: sorted(table.uniques),
      foreignKeys: sorted(table.foreignKeys),
      checks: sorted(table.checks),
      indexes: sorted(table.indexes),
    })),
    views: sorted(snapshot.views),
    enums: sorted(snapshot.enums),
    domains: sorted(snapshot.domains),
    extensions: snapshot.extensions.toSorted(),
    problems: sorted(snapshot.problems),
  };
}

export function checkSchemasExist({ schemas }: Snapshot, named: readonly string[] = []): void {
  const missing = named.find((name) => !schemas.includes(name));
  if (missing !== undefined)
    throw new UsageError(`There is no schema '${missing}'; the database has ${schemas.join(", ")}`);
}

/** What the selection names. */
export async function readSelection(db: Transactional, selection: Selection): Promise<Snapshot> {
  checkSelection(selection);
  const snapshot = await readSnapshot(db, selection.schemas ?? [undefined]);
  checkSchemasExist(snapshot, selection.schemas);
  const isSelected = selectionTest(selection, snapshot.defaultSchema);
  const { tables, views, problems } = snapshot;
  return {
    ...snapshot,
    tables: tables.filter(isSelected),
    views: views.filter(isSelected),
    problems: problems.filter(isSelected),
  };
}
