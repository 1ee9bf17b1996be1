import type { SchemaObject } from "../../types/table.ts";
import type { ViewDescription } from "../ddl/description.ts";
import type { Difference } from "../reflect/difference.ts";
import type { Selection } from "../reflect/selection.ts";
import { bulleted, MigrationError } from "./error.ts";
import { nextName, readFolder, writeMigration } from "./files/folder.ts";
import { writeSqlFile, type Step } from "./files/sql-file.ts";
import { RenameQuestions, type RenameOptions } from "./plan/ask-renames.ts";
import { labelOf } from "./plan/change.ts";
import { createMentions } from "./plan/mentions.ts";
import { preview, viewsInTheWay } from "./plan/preview.ts";
import { planSteps } from "./plan/steps.ts";
import { look, type Project } from "./project.ts";
import { refuseProblems } from "./run/status.ts";

export interface GenerateOptions extends Selection, RenameOptions {
  /** What the migration does, for its file's name. */
  readonly name?: string | undefined;
  /** Writes steps that can lose data, each marked with a comment. */
  readonly allowDataLoss?: boolean | undefined;
}

export interface GeneratedMigration {
  readonly name: string;
  readonly path: string;
  /** What deserves a look before it is applied. Each is also a comment in the file. */
  readonly warnings: readonly string[];
}

function refuseLosses(steps: readonly Step[], drops: ReadonlySet<string>, { say }: Project): void {
  const losses = steps.flatMap((step) =>
    typeof step === "object" && "loses" in step && !drops.has(step.drops ?? "") ? step.loses : [],
  );
  if (losses.length === 0) return;
  throw new MigrationError(
    `The migration can lose data, so it was not written. It${bulleted(losses)}\nAllow that with ${say.option("allowDataLoss")}.`,
  );
}

/** No rows go with it, but somebody else may have made it, and rely on it. */
function droppedView(difference: Difference): Step[] {
  if (difference.kind !== "view" || difference.after !== undefined) return [];
  return [{ note: `It drops the view ${labelOf(difference.before!)}, which the code does not have.`, warns: true }];
}

function warningIn(step: Step): string[] {
  if (typeof step === "string" || "commit" in step) return [];
  return "loses" in step ? [`It ${step.loses}.`] : step.warns === true ? [step.note] : [];
}

export async function generate(
  project: Project,
  objects: readonly SchemaObject[],
  options: GenerateOptions,
): Promise<GeneratedMigration | undefined> {
  const { folder, migrator, say } = project;
  const files = (await readFolder(folder, migrator.syntax)) ?? [];
  // The code is compared with the database, which must therefore be just what the migrations so far make.
  const known = await look(project, files);
  refuseProblems(known.filter(({ problem }) => problem !== undefined));
  const pending = known.filter(({ state }) => state === "pending").map(({ name }) => name);
  if (pending.length > 0) {
    throw new MigrationError(
      `A new migration would repeat what these pending ones do:${bulleted(pending)}\nRun ${say.command("up")} first, or delete them.`,
    );
  }

  const questions = new RenameQuestions(options, say);
  const { renames } = questions;
  const mentions = createMentions(migrator.syntax);
  const current = await preview(project, objects, options, [], []);
  let found = current;
  let cleared: ViewDescription[] = [];
  for (const about of ["aboutTables", "aboutColumns"] as const) {
    const count = renames.length;
    await questions[about](found.differences);
    if (renames.length === count) continue;
    cleared = viewsInTheWay(current, objects, renames, mentions);
    found = await preview(project, objects, options, renames, cleared);
  }
  if (found.differences.length === 0 && renames.length === 0) return undefined;

  const { up: steps, down } = planSteps(found, renames, cleared, mentions);
  const up = [...current.differences.flatMap(droppedView), ...steps];
  if (options.allowDataLoss !== true) refuseLosses(up, questions.drops, project);
  const name = nextName(files, options.name ?? "");
  const path = await writeMigration(folder, name, writeSqlFile(up, down, migrator.syntax));
  return { name, path, warnings: up.flatMap(warningIn) };
}
