import { oneOf } from "../../sql/operand.ts";
import { MigrationError } from "../error.ts";
import { findByName } from "../files/folder.ts";
import { look, requireFiles, type Project } from "../project.ts";
import { checkRunOptions } from "./check-options.ts";
import { chooseDown, chooseUp, type DownOptions, type UpOptions } from "./choose.ts";
import { executeJob } from "./execute.ts";
import { appliedEntry, nextPosition } from "./history.ts";
import { prepareJob, scriptOf, type Direction, type Job } from "./job.ts";
import { withLock, type LockOptions } from "./lock.ts";
import { survey, type Known } from "./status.ts";

export interface MigrationRun {
  readonly name: string;
  /** The statements, as a script. */
  readonly sql: string;
}

export async function run(
  project: Project,
  direction: Direction,
  options: UpOptions & DownOptions,
): Promise<MigrationRun[]> {
  checkRunOptions(direction, options);
  const { engine, migrator, say } = project;
  const files = await requireFiles(project);
  const { isTransactional } = engine.dialect.createDdl();
  const prepare = async (known: readonly Known[]): Promise<Job[]> => {
    const jobs: Job[] = [];
    for (const item of (direction === "up" ? chooseUp : chooseDown)(known, options, say)) {
      jobs.push(await prepareJob(item, direction, options, isTransactional));
    }
    return jobs;
  };
  const report = (job: Job): MigrationRun => ({ name: job.file.name, sql: scriptOf(job, migrator.syntax) });
  if (options.dryRun === true) return (await prepare(await look(project, files))).map(report);

  return await withLock(project, options, async (session) => {
    const { connection, history } = session;
    const entries = await history.read(connection);
    const jobs = await prepare(survey(files, entries, say));
    if (jobs.length > 0) await history.create(connection);
    let position = nextPosition(entries);
    for (const job of jobs) {
      options.onProgress?.(`${direction === "up" ? "Applying" : "Reverting"} ${job.file.name}`);
      await executeJob(session, job, job.entry?.position ?? position++);
    }
    return jobs.map(report);
  });
}

export async function repair(
  project: Project,
  given: string,
  as: "applied" | "pending",
  options: LockOptions,
): Promise<void> {
  oneOf(as, ["applied", "pending"], "What a migration is repaired as");
  const files = await requireFiles(project);
  await withLock(project, options, async ({ connection, history }) => {
    const entries = await history.read(connection);
    const { name, file, entry } = findByName(survey(files, entries, project.say), given);
    if (as === "pending") return entry && (await history.move(connection, entry, undefined));
    if (file === undefined) throw new MigrationError(`${name} has no file whose checksum could be recorded`);
    await history.create(connection);
    const applied = appliedEntry(file, entry?.position ?? nextPosition(entries));
    await history.move(connection, entry, entry?.appliedAt ? { ...applied, appliedAt: entry.appliedAt } : applied);
  });
}
