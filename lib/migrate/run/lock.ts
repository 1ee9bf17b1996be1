import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import type { Connection } from "../../engine/api.ts";
import { describeValue, UsageError } from "../../errors.ts";
import { MigrationError } from "../error.ts";
import type { Migrator, Undo } from "../migrator.ts";
import type { Project } from "../project.ts";
import type { Wording } from "../wording.ts";
import { History } from "./history.ts";
import { checkInteractive } from "../../engine/dialect.ts";

export interface LockOptions {
  /** Milliseconds to wait for another runner to finish: ten minutes by default. */
  readonly lockTimeout?: number | undefined;
  /** Called with a line of text as the work goes on. */
  readonly onProgress?: ((message: string) => void) | undefined;
}

/** What a runner works with while it holds the lock. */
export interface Session {
  readonly connection: Connection;
  readonly migrator: Migrator;
  readonly history: History;
  readonly say: Wording;
}

const POLL_INTERVAL = 100;

async function tryOnce<T>(
  { engine, migrator, say }: Project,
  work: (session: Session) => Promise<T>,
): Promise<{ result: T } | undefined> {
  const connection = await engine.connect({ isolation: "autocommit" });
  let unlock: Undo | undefined;
  try {
    const history = await History.open(connection, migrator);
    const digest = createHash("sha256").update(history.schema ?? "");
    unlock = await migrator.tryLock(connection, `aludel_migrate_${digest.digest("hex").slice(0, 32)}`, engine);
    return unlock && { result: await work({ connection, migrator, history, say }) };
  } finally {
    // A lock that cannot be released has gone with its connection.
    await unlock?.().catch(() => undefined);
    await connection.release();
  }
}

/**
 * Runs `work` as the only runner on the database. A waiting runner asks again and again, holding nothing in between:
 * one that blocked in the database could keep the other from a connection, or from building an index concurrently.
 */
export async function withLock<T>(
  project: Project,
  { lockTimeout = 600_000, onProgress }: LockOptions,
  work: (session: Session) => Promise<T>,
): Promise<T> {
  if (!(lockTimeout >= 0))
    throw new UsageError(`lockTimeout must be 0 or more milliseconds, got ${describeValue(lockTimeout)}`);
  checkInteractive(project.engine.dialect, "applying migrations", "Apply their SQL with the database's own tool");
  const deadline = performance.now() + lockTimeout;
  for (let attempt = 0; ; attempt++) {
    const outcome = await tryOnce(project, work);
    if (outcome !== undefined) return outcome.result;
    if (performance.now() >= deadline) {
      throw new MigrationError(
        `Another runner still holds the migration lock after ${lockTimeout} ms. Nothing was changed.`,
      );
    }
    if (attempt === 0) onProgress?.("Waiting for another runner to finish");
    await sleep(POLL_INTERVAL);
  }
}
