// Applications that have the built package installed, with only the other packages that they are lent.
import { cpSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { lend, root } from "../package/consumer.ts";
import { targets } from "../support/targets.ts";

export const runtimes = join(root, "runtime-tests/runtimes");

/** A copy of `source`, until the end of the test. */
export function project(source: string, packages: string[] = [], parent = tmpdir()) {
  mkdirSync(parent, { recursive: true });
  const folder = realpathSync(mkdtempSync(join(parent, "aludel-build-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  cpSync(join(root, source), folder, { recursive: true });
  for (const path of ["dist", "package.json"])
    cpSync(join(root, path), join(folder, "node_modules/aludel", path), { recursive: true });
  for (const name of ["tarn", ...packages]) lend(folder, name);
  return folder;
}

/** The URL of an empty database, until the end of the test. */
export async function database(name: string) {
  const { url, drop } = await targets.find(({ driver }) => driver === name)!.createDatabase();
  onTestFinished(drop);
  return url;
}
