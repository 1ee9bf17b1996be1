import type { EngineView } from "../engine/api.ts";
import { MigrationError } from "./error.ts";
import { readFolder, type MigrationFile } from "./files/folder.ts";
import type { Migrator } from "./migrator.ts";
import { History } from "./run/history.ts";
import { survey, type Known } from "./run/status.ts";
import type { Wording } from "./wording.ts";

/** A database and its folder of migrations. */
export interface Project {
  readonly engine: EngineView;
  readonly migrator: Migrator;
  readonly folder: string;
  readonly say: Wording;
}

/** A mistyped path, or a folder left out of a deployment, must not look like a database that is up to date. */
export async function requireFiles({ folder, migrator, say }: Project): Promise<MigrationFile[]> {
  const files = await readFolder(folder, migrator.syntax);
  if (files !== undefined) return files;
  throw new MigrationError(
    `There is no folder ${folder}. Check the path, or write the first migration with ${say.command("generate")}.`,
  );
}

/** Reads the history without the lock, and writes nothing. */
export async function look({ engine, migrator, say }: Project, files: readonly MigrationFile[]): Promise<Known[]> {
  const history = await History.open(engine, migrator);
  return survey(files, await history.read(engine), say);
}
