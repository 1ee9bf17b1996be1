import { bulleted, MigrationError } from "../error.ts";
import { compareNames, findByName } from "../files/folder.ts";
import type { Wording } from "../wording.ts";
import type { LockOptions } from "./lock.ts";
import { refuseProblems, type Known } from "./status.ts";

export interface RunOptions extends LockOptions {
  /** The migration that is to be the last one applied, by its name or number. */
  readonly to?: string | undefined;
  /** Returns what would run, and changes nothing. */
  readonly dryRun?: boolean | undefined;
  /** What to do with a statement that a killed runner may or may not have finished. */
  readonly interrupted?: "retry" | "skip" | undefined;
}

export interface UpOptions extends RunOptions {
  /** Applies migrations that were merged after later ones had been applied. */
  readonly allowLate?: boolean | undefined;
}

export interface DownOptions extends RunOptions {
  /** Reverts every migration, not just the last. */
  readonly all?: boolean | undefined;
  readonly allowDataLoss?: boolean | undefined;
}

/** Whether a migration that stopped halfway stands in the way of a run in this direction. */
function isStuck({ entry }: Known, going: "applying" | "reverting", { interrupted }: RunOptions): boolean {
  if (entry === undefined || entry.state === "applied") return false;
  return entry.state !== going || (entry.inDoubt && interrupted === undefined);
}

/** What `up` runs, in order. */
export function chooseUp(known: readonly Known[], options: UpOptions): Known[] {
  const last = options.to === undefined ? undefined : findByName(known, options.to).name;
  const begun = known.filter(({ entry }) => entry?.state === "applying");
  const fresh = known.filter(({ name, entry }) => !entry && (last === undefined || compareNames(name, last) <= 0));
  const chosen = [...begun, ...fresh];
  const blocks = (item: Known): boolean =>
    item.state === "edited" ||
    isStuck(item, "applying", options) ||
    (item.state === "late" && options.allowLate !== true && fresh.includes(item)) ||
    // With nothing to apply, this is only an older release of the application starting beside a newer one.
    (item.state === "missing" && chosen.length > 0);
  refuseProblems(known.filter(blocks));
  return chosen;
}

function lossesOf({ name, file, entry }: Known): string[] {
  // One that is partly reverted was allowed when it began.
  if (file?.kind !== "sql" || entry?.state !== "applied") return [];
  return (file.down?.losses ?? []).map((loss) => `${name}: ${loss}`);
}

/** What `down` runs: the reverse of the order in which they were applied, which is not always that of their names. */
export function chooseDown(known: readonly Known[], options: DownOptions, say: Wording): Known[] {
  if (options.all === true && options.to !== undefined)
    throw new MigrationError(`Give ${say.option("to", options.to)} or ${say.option("all")}, not both`);
  const applied = known.filter(({ entry }) => entry).sort((a, b) => b.entry!.position - a.entry!.position);
  let count = options.all === true ? applied.length : 1;
  if (options.to !== undefined) {
    const kept = findByName(known, options.to);
    count = applied.indexOf(kept);
    if (count < 0) throw new MigrationError(`${kept.name} is not applied, so there is no going back to it`);
  }
  const chosen = applied.slice(0, count);
  const isChanged = ({ state }: Known): boolean => state === "edited" || state === "missing";
  refuseProblems(
    known.filter((item) => isStuck(item, "reverting", options) || (isChanged(item) && chosen.includes(item))),
  );
  const losses = options.allowDataLoss === true || options.dryRun === true ? [] : chosen.flatMap(lossesOf);
  if (losses.length > 0) {
    throw new MigrationError(
      `Reverting can lose data:${bulleted(losses)}\nNothing was changed. Allow it with ${say.option("allowDataLoss")}.`,
    );
  }
  return chosen;
}
