import type { Transactional } from "../../engine/api.ts";
import { MigrationError } from "../error.ts";
import { statementsChecksum } from "../files/checksum.ts";
import type { MigrationFile } from "../files/folder.ts";
import { loadModule } from "../files/module-file.ts";
import type { ScriptStatement } from "../files/split.ts";
import { terminated, type Section } from "../files/sql-file.ts";
import type { ScriptSyntax } from "../../sql/script-syntax.ts";
import type { Entry } from "./history.ts";
import type { RunOptions } from "./choose.ts";
import type { Known } from "./status.ts";

export type Direction = "up" | "down";

/** What takes effect at once, as far as the database allows, and is then recorded. */
export interface Unit {
  readonly inTransaction: boolean;
  readonly statements: readonly ScriptStatement[];
  /** A module's function, which runs in place of statements. */
  readonly call?: (db: Transactional) => unknown;
}

/** What is left to do of one migration in one direction. */
export interface Job {
  readonly file: MigrationFile;
  readonly direction: Direction;
  readonly entry: Entry | undefined;
  /** The statements that have already taken effect. */
  readonly done: readonly ScriptStatement[];
  readonly units: readonly Unit[];
}

const ONLY_CHANGES_ROWS = /^(?:INSERT|UPDATE|DELETE|REPLACE) /i;

/** Where DDL commits by itself, only a run of statements that change rows can share a transaction. */
function unitsOf({ statements, commits, inTransaction }: Section, start: number, ddlIsTransactional: boolean): Unit[] {
  const groups: ScriptStatement[][] = [];
  const canShare = (i: number): boolean => ddlIsTransactional || ONLY_CHANGES_ROWS.test(statements[i]!.canonical);
  for (let i = start; i < statements.length; i++) {
    if (i > start && inTransaction && !commits.has(i) && canShare(i - 1) && canShare(i))
      groups.at(-1)!.push(statements[i]!);
    else groups.push([statements[i]!]);
  }
  return groups.map((group) => ({ inTransaction, statements: group }));
}

/** Checks and loads all that a migration needs, so that a run is refused before any of it has begun. */
export async function prepareJob(
  known: Known,
  direction: Direction,
  options: RunOptions,
  ddlIsTransactional: boolean,
): Promise<Job> {
  const { entry } = known;
  const file = known.file!;
  const skips = entry?.inDoubt === true && options.interrupted === "skip";
  const irreversible = (how: string): MigrationError =>
    new MigrationError(`${file.name} cannot be reverted: ${file.path} has no ${how}. Nothing was changed.`);

  if (file.kind === "module") {
    const module = await loadModule(file.path, file.source);
    const call = module[direction];
    if (call === undefined) throw irreversible("function down(db)");
    const units = skips ? [] : [{ inTransaction: module.inTransaction, statements: [], call }];
    return { file, direction, entry, done: [], units };
  }

  const section = file[direction];
  if (section === undefined) throw irreversible('"-- aludel:down" section');
  const count = entry?.done ?? 0;
  if (count > 0 && statementsChecksum(section.statements.slice(0, count)) !== entry!.checksum) {
    throw new MigrationError(
      `The first ${count} statement(s) of ${file.name} have taken effect, and have since been edited. ` +
        `Restore them in ${file.path}; only the statements after them may change.`,
    );
  }
  const done = section.statements.slice(0, count + Number(skips));
  return { file, direction, entry, done, units: unitsOf(section, done.length, ddlIsTransactional) };
}

/** The SQL that a job sends, as a script. */
export function scriptOf({ file, direction, units }: Job, syntax: ScriptSyntax): string {
  if (file.kind === "module") return `-- ${direction}() in ${file.path}, whose statements are known only when it runs`;
  return units.flatMap(({ statements }) => statements.map(({ sql }) => terminated(sql, syntax))).join("\n");
}
