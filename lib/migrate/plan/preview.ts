import type { SchemaObject } from "../../../types/table.ts";
import { orderedTables } from "../../ddl/table-statements.ts";
import type { ViewDescription } from "../../ddl/description.ts";
import type { Transactional } from "../../engine/api.ts";
import { compareSnapshot, schemasOf } from "../../reflect/compare.ts";
import type { Difference } from "../../reflect/difference.ts";
import { readSnapshot } from "../../reflect/read.ts";
import type { Selection } from "../../reflect/selection.ts";
import type { ReflectedView, Snapshot } from "../../reflect/snapshot.ts";
import { sql } from "../../sql/raw.ts";
import type { Project } from "../project.ts";
import type { Alterer } from "./alterer.ts";
import { isSameName, type Rename } from "./change.ts";
import type { Mentions } from "./mentions.ts";
import { inViewOrder } from "./obstacles.ts";
import { renamedSnapshot } from "./renamed-snapshot.ts";
import { hasQuery } from "./to-change.ts";
import { isBatchOnly } from "../../engine/dialect.ts";

/** The database as it would be after some renames, and how the code differs from that. */
export interface Preview {
  readonly snapshot: Snapshot;
  readonly differences: readonly Difference[];
  readonly alterer: Alterer;
  /** The views that the database does not keep in step with the renames, as they are and as they must become. */
  readonly staleViews: readonly { readonly before: ReflectedView; readonly after: ReflectedView }[];
}

async function rolledBack<T>(db: Transactional, work: (tx: Transactional) => Promise<T>): Promise<T> {
  const undo = new Error("The preview is over");
  let result: T;
  try {
    await db.transaction(async (tx) => {
      result = await work(tx);
      throw undo;
    });
  } catch (error) {
    if (error !== undo) throw error;
  }
  return result!;
}

/**
 * The views to drop before the renames. The comparison then finds them missing, and they are made from the code. One
 * that has triggers, or that the code cannot make again, is left to the database to complain about.
 */
export function viewsInTheWay(
  { snapshot, differences, alterer }: Preview,
  objects: readonly SchemaObject[],
  renames: readonly Rename[],
  mentions: Mentions,
): ViewDescription[] {
  if (!alterer.nestedViewsBlockRenames) return [];
  const defined = orderedTables(objects, "generate()").filter(({ view }) => view?.query !== undefined);
  const isOurs = (view: ReflectedView): boolean =>
    defined.some((other) => isSameName(view, other)) || differences.some(({ before }) => before === view);
  const blocking = snapshot.views
    .filter(isOurs)
    .filter(hasQuery)
    .filter(
      ({ name, query }) =>
        renames.some(({ column }) => column !== undefined && mentions(query, column)) &&
        snapshot.views.some((other) => mentions(query, other.name)) &&
        !alterer.programs.some(({ owner }) => owner === name),
    );
  return inViewOrder(blocking, mentions);
}

/** Where it can, the database itself shows what a rename does to checks, indexes, views and triggers. */
export async function preview(
  { engine, migrator }: Project,
  objects: readonly SchemaObject[],
  selection: Selection,
  renames: readonly Rename[],
  cleared: readonly ViewDescription[],
): Promise<Preview> {
  const ddl = engine.dialect.createDdl();
  const read = async (db: Transactional, untried: readonly Rename[]): Promise<Preview> => {
    const current = await readSnapshot(db, schemasOf(objects, selection));
    const quote = (name: string): string => ddl.writer.identifier(name);
    const snapshot = untried.reduce((found, rename) => renamedSnapshot(found, rename, migrator.syntax, quote), current);
    const alterer = await migrator.createAlterer(db);
    alterer.assume(untried, current.tables, snapshot.tables);
    const views = current.views.map((before, i) => ({ before, after: snapshot.views[i]! }));
    const staleViews = views.filter(({ before, after }) => before.query !== after.query);
    return { snapshot, alterer, staleViews, differences: await compareSnapshot(db, snapshot, objects, selection) };
  };
  if (renames.length === 0 || !ddl.isTransactional || isBatchOnly(engine.dialect)) return await read(engine, renames);
  return await rolledBack(engine, async (tx) => {
    const alterer = await migrator.createAlterer(tx);
    for (const statement of [...alterer.dropViews(cleared), ...alterer.rename(renames)])
      await tx.execute(sql.unsafe(statement));
    return await read(tx, []);
  });
}
