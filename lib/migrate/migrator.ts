import type { Connection, EngineView, Transactional } from "../engine/api.ts";
import type { Dialect } from "../engine/dialect.ts";
import type { ScriptSyntax } from "../sql/script-syntax.ts";
import type { Alterer } from "./plan/alterer.ts";

export type Undo = () => Promise<void>;

/** Sends a migration's statements, calling `beforeEach` ahead of each. */
export type UnitWork = (tx: Transactional, beforeEach?: (statement: string) => Promise<void>) => Promise<void>;

/** What can be told of a part of a migration before it runs. */
export interface UnitOutline {
  readonly inTransaction: boolean;
  /** Without comments, and with a space between tokens. */
  readonly statements: readonly string[];
  /** The text of a module's function, which runs in place of statements. */
  readonly code: string | undefined;
}

/** What migrations need from a dialect. Every connection that it is given is in autocommit. */
export interface Migrator {
  readonly syntax: ScriptSyntax;
  /**
   * A query of one value: the schema in which unqualified names are created, or null where they need none. The history
   * table is named through it, so that a migration which changes the current schema cannot lose the table.
   */
  readonly currentSchema: string;
  /**
   * Takes the lock called `name` without waiting, and returns how to release it, or nothing if another runner has it.
   * The lock must outlast commits, and end with the process that holds it. Migrations then run on `connection`.
   */
  tryLock(connection: Connection, name: string, engine: EngineView): Promise<Undo | undefined>;
  /** Runs `work`, where that takes more than calling it on the connection or in `connection.transaction`. */
  runUnit?(connection: Connection, unit: UnitOutline, work: UnitWork): Promise<void>;
  /** Notes the connection's settings, and returns how to put them back after a migration that may have changed them. */
  saveSettings?(connection: Connection): Promise<Undo>;
  /** What writes the changes to this database's schema. It may first read what descriptions do not say. */
  createAlterer(db: Transactional): Promise<Alterer>;
}

/** What every dialect has for migrations. */
export interface HasMigrator {
  /** Loads the code that changes an existing schema. */
  loadMigrator(): Promise<Migrator>;
}

export function migratorOf(dialect: Dialect): Promise<Migrator> {
  return (dialect as Dialect & HasMigrator).loadMigrator();
}
