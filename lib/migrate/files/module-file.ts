import { resolve } from "node:path";
import type { Transactional } from "../../engine/api.ts";
import { messageOf } from "../../errors.ts";
import { MigrationError } from "../error.ts";

export type MigrationFunction = (db: Transactional) => unknown;

export interface MigrationModule {
  readonly up: MigrationFunction;
  readonly down: MigrationFunction | undefined;
  readonly inTransaction: boolean;
}

/** Runs the text that was read and summed, whatever its encoding, and whatever the file holds by now. */
export async function loadModule(path: string, source: string): Promise<MigrationModule> {
  const { createJiti } = await import("jiti");
  const filename = resolve(path);
  let exported: { up?: unknown; down?: unknown };
  try {
    // The module gets the running copy of Aludel, so that it can tell errors by their class.
    const virtualModules = { aludel: await import("../../../index.ts") };
    const jiti = createJiti(filename, { fsCache: false, moduleCache: false, virtualModules });
    exported = (await jiti.evalModule(source, { filename, async: true, forceTranspile: true })) as typeof exported;
  } catch (cause) {
    throw new MigrationError(`${path} could not be loaded: ${messageOf(cause)}`, { cause });
  }
  const { up, down } = exported;
  if (typeof up !== "function" || (down !== undefined && typeof down !== "function")) {
    throw new MigrationError(`${path} must export a function up(db), and may export a function down(db)`);
  }
  return {
    up: up as MigrationFunction,
    down: down as MigrationFunction | undefined,
    inTransaction: !/^\s*\/\/\s*aludel:\s*no-transaction\s*$/m.test(source),
  };
}
