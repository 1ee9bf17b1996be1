import { bulleted, MigrationError } from "../error.ts";
import { compareNames, type MigrationFile } from "../files/folder.ts";
import type { Wording } from "../wording.ts";
import type { Entry } from "./history.ts";

export interface MigrationStatus {
  readonly name: string;
  /**
   * - `late`: pending, though a migration that follows it has been applied.
   * - `edited`, `missing`: applied, and since then its file has changed or gone.
   * - `partial`: some of its statements have taken effect, and it is known which.
   * - `interrupted`: it is not known whether one of its statements took effect.
   */
  readonly state: "applied" | "pending" | "late" | "edited" | "missing" | "partial" | "interrupted";
  readonly appliedAt: Date | undefined;
  /** In any state but `applied` and `pending`: what is wrong, and how to go on. */
  readonly problem: string | undefined;
}

/** A migration as the folder and the history know it. */
export interface Known extends MigrationStatus {
  readonly file: MigrationFile | undefined;
  readonly entry: Entry | undefined;
}

type Verdict = Pick<MigrationStatus, "state"> & { readonly problem?: string };

export function excerpt(sql: string): string {
  return (sql.length > 500 ? `${sql.slice(0, 500)}…` : sql).replace(/^/gm, "    ");
}

/** Says where a migration stopped. */
export function unfinished(file: MigrationFile, { state, done, inDoubt }: Entry, say: Wording): Verdict {
  const direction = state === "applying" ? "up" : "down";
  const statements = file.kind === "sql" ? (file[direction]?.statements ?? []) : [];
  const next = statements[done];
  const place = next && `statement ${done + 1} of ${statements.length} (${file.path}, line ${next.line})`;
  if (!inDoubt) {
    const problem =
      `${file.name} is partly ${direction === "up" ? "applied" : "reverted"}: the first ${done} statement(s) have taken effect. ` +
      `Run ${say.command(direction)} to go on${place === undefined ? "" : ` from ${place}`}. To give up instead, undo them by hand and run ` +
      `${say.repair(file.name, direction === "up" ? "pending" : "applied")}.`;
    return { state: "partial", problem };
  }
  const what =
    next === undefined
      ? `${direction}() in ${file.path}, and some of its work may have taken effect. `
      : `${place}, which may or may not have taken effect:\n${excerpt(next.sql)}\n`;
  const problem =
    `${file.name} was interrupted in ${what}Look at the database. If that work is not there, or is safe to repeat, run ` +
    `${say.command(direction, "interrupted", "retry")}; if it is all there, run ${say.command(direction, "interrupted", "skip")}.`;
  return { state: "interrupted", problem };
}

function judge(
  name: string,
  file: MigrationFile | undefined,
  entry: Entry | undefined,
  latest: string | undefined,
  say: Wording,
): Verdict {
  if (entry === undefined) {
    if (latest === undefined || compareNames(name, latest) > 0) return { state: "pending" };
    const problem =
      `${name} was merged late: ${latest}, which follows it, is already applied. ` +
      `If the two do not depend on their order, run ${say.command("up", "allowLate")}.`;
    return { state: "late", problem };
  }
  if (file === undefined) {
    const problem = `${name} is in the history, but its file is missing. Restore the file, or forget it with ${say.repair(name, "pending")}.`;
    return { state: "missing", problem };
  }
  if (entry.state !== "applied") return unfinished(file, entry, say);
  if (entry.checksum === file.checksum) return { state: "applied" };
  const problem =
    `${name} was edited after it was applied. Restore ${file.path} and put the change in a new migration, ` +
    `or accept the edit without running it: ${say.repair(name, "applied")}.`;
  return { state: "edited", problem };
}

/** Every migration of the folder or the history, in the order of their names. */
export function survey(files: readonly MigrationFile[], entries: readonly Entry[], say: Wording): Known[] {
  const fileOf = new Map(files.map((file) => [file.name, file]));
  const entryOf = new Map(entries.map((entry) => [entry.name, entry]));
  const names = [...new Set([...fileOf.keys(), ...entryOf.keys()])].sort(compareNames);
  const latest = names.findLast((name) => entryOf.has(name));
  return names.map((name) => {
    const [file, entry] = [fileOf.get(name), entryOf.get(name)];
    const { state, problem } = judge(name, file, entry, latest, say);
    return { name, state, problem, appliedAt: entry?.appliedAt, file, entry };
  });
}

export function refuseProblems(blocking: readonly Known[]): void {
  if (blocking.length === 1) throw new MigrationError(blocking[0]!.problem);
  if (blocking.length > 1)
    throw new MigrationError(`Nothing was changed:${bulleted(blocking.map(({ problem }) => problem!))}`);
}
