import { readSnapshot } from "../reflect/read.ts";
import { selectionTest, type Selection } from "../reflect/selection.ts";
import { MigrationError } from "./error.ts";
import { findByName, nextName, readFolder, writeMigration } from "./files/folder.ts";
import { writeSqlFile, type Step } from "./files/sql-file.ts";
import { createMentions } from "./plan/mentions.ts";
import { inViewOrder } from "./plan/obstacles.ts";
import { hasQuery, inKeyOrder } from "./plan/to-change.ts";
import { requireFiles, type Project } from "./project.ts";
import { appliedEntry } from "./run/history.ts";
import { withLock, type LockOptions, type Session } from "./run/lock.ts";

export interface BaselineOptions extends Selection, LockOptions {
  /** The last migration whose work the database already has: the first one by default. */
  readonly to?: string | undefined;
}

/** The statements that would make the present schema in an empty database. */
async function presentSchema({ connection, migrator, say }: Session, selection: Selection): Promise<Step[]> {
  const all = await readSnapshot(connection, selection.schemas ?? [undefined]);
  const isSelected = selectionTest(selection, all.defaultSchema);
  const isOwn = (object: (typeof all.tables | typeof all.views)[number]): boolean =>
    isSelected(object) && object.extension === undefined;
  const tables = inKeyOrder(all.tables.filter(isOwn));
  const views = inViewOrder(all.views.filter(isOwn).filter(hasQuery), createMentions(migrator.syntax));
  if (tables.length + views.length === 0) {
    throw new MigrationError(`The database has no tables to adopt. Start with ${say.command("generate")} instead.`);
  }
  const schemas = [
    ...new Set([...tables, ...views, ...all.enums, ...all.domains].flatMap(({ schema }) => schema ?? [])),
  ];
  const objects = { schemas, extensions: all.extensions, enums: all.enums, tables, views };
  return [
    { note: "The schema as it was when migrations began. It runs only on a database that starts out empty." },
    ...all.problems.map(({ name, message }) => ({ note: `${name} could not be read in full: ${message}` })),
    ...(await (await migrator.createAlterer(connection)).dump(objects, connection)),
  ];
}

/** Records migrations as applied without running them, and returns their names. */
export async function baseline(project: Project, options: BaselineOptions): Promise<string[]> {
  const { folder, migrator, say } = project;
  return await withLock(project, options, async (session) => {
    const { connection, history } = session;
    if ((await history.read(connection)).length > 0) {
      throw new MigrationError(
        `The database already has a history of migrations. To correct it, see ${say.command("repair")}.`,
      );
    }
    let files = (await readFolder(folder, migrator.syntax)) ?? [];
    if (files.length === 0 && options.to === undefined) {
      const text = writeSqlFile(await presentSchema(session, options), undefined, migrator.syntax);
      await writeMigration(folder, nextName(files, "baseline"), text);
      files = await requireFiles(project);
    } else if (files.length > 0) {
      const { tables, defaultSchema } = await readSnapshot(connection, options.schemas ?? [undefined]);
      if (!tables.some(selectionTest({}, defaultSchema))) {
        throw new MigrationError(
          `The database has no tables, so no migration has been applied to it. Run ${say.command("up")} instead.`,
        );
      }
    }
    const adopted = files.slice(0, options.to === undefined ? 1 : files.indexOf(findByName(files, options.to)) + 1);
    await history.create(connection);
    await connection.transaction(async (tx) => {
      for (const [i, file] of adopted.entries()) await history.move(tx, undefined, appliedEntry(file, i + 1));
    });
    return adopted.map(({ name }) => name);
  });
}
