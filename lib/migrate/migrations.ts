import { fileURLToPath } from "node:url";
import type { SchemaObject } from "../../types/table.ts";
import type { Engine } from "../engine/api.ts";
import { describeValue, UsageError } from "../errors.ts";
import type { BaselineOptions } from "./baseline.ts";
import type { GeneratedMigration, GenerateOptions } from "./generate.ts";
import { migratorOf } from "./migrator.ts";
import { look, requireFiles, type Project } from "./project.ts";
import type { DownOptions, UpOptions } from "./run/choose.ts";
import type { LockOptions } from "./run/lock.ts";
import { repair, run, type MigrationRun } from "./run/runner.ts";
import type { MigrationStatus } from "./run/status.ts";
import { inCode, type Wording } from "./wording.ts";

/** The migrations in one folder, on one database. */
export interface Migrations {
  /** Writes the migration that makes the database what the tables and views say, unless it is that already. */
  generate(objects: readonly SchemaObject[], options?: GenerateOptions): Promise<GeneratedMigration | undefined>;
  /** Applies the pending migrations, and returns them. */
  up(options?: UpOptions): Promise<MigrationRun[]>;
  /** Reverts the migration that was applied last, or several, and returns them. */
  down(options?: DownOptions): Promise<MigrationRun[]>;
  /** Every migration in the folder or the history. It changes nothing. */
  status(): Promise<MigrationStatus[]>;
  /**
   * Adopts an existing database: records the first migration as applied, having written it from the database's schema if
   * the folder has none. Returns the names that it recorded.
   */
  baseline(options?: BaselineOptions): Promise<string[]>;
  /** Records a migration as applied, with its file as it is now, or as pending. It runs nothing. */
  repair(name: string, as: "applied" | "pending", options?: LockOptions): Promise<void>;
}

export function migrations(engine: Engine, folder: string | URL = "migrations"): Migrations {
  return migrationsSaying(inCode, engine, folder);
}

export function migrationsSaying(say: Wording, engine: Engine, folder: string | URL = "migrations"): Migrations {
  if (typeof (engine as Partial<Engine> | undefined)?.connect !== "function") {
    throw new UsageError("migrations() takes an engine, not a connection or a transaction: it begins and ends its own");
  }
  if (engine.dialect.tableSchema !== undefined) {
    throw new UsageError(
      "Migrations are SQL text, which inSchema() does not reach. Give them an engine whose connections have that schema as their default.",
    );
  }
  const path = folder instanceof URL ? fileURLToPath(folder) : folder;
  if (typeof path !== "string")
    throw new UsageError(`migrations() takes the path of a folder, got ${describeValue(path)}`);
  const open = async (): Promise<Project> => ({
    engine: engine.primary,
    folder: path,
    say,
    migrator: await migratorOf(engine.dialect),
  });
  return {
    // An application that migrates as it starts does not load what compares schemas.
    generate: async (objects, options = {}) =>
      await (await import("./generate.ts")).generate(await open(), objects, options),
    baseline: async (options = {}) => await (await import("./baseline.ts")).baseline(await open(), options),
    up: async (options = {}) => await run(await open(), "up", options),
    down: async (options = {}) => await run(await open(), "down", options),
    async status() {
      const project = await open();
      const known = await look(project, await requireFiles(project));
      return known.map(({ name, state, appliedAt, problem }) => ({ name, state, appliedAt, problem }));
    },
    repair: async (name, as, options = {}) => await repair(await open(), name, as, options),
  };
}
