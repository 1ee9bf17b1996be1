import { execFile } from "node:child_process";
import { join } from "node:path";
import { ROOT } from "./project.ts";

/** Runs `aludel` from its source in a project's folder, with the project's database in DATABASE_URL. */
export function aludel({ root, url }, ...args: string[]) {
  const env = { ...process.env, DATABASE_URL: url };
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      ["--import", "tsx", join(ROOT, "cli/main.ts"), ...args],
      { cwd: root, env },
      (error, stdout, stderr) => resolve({ status: error?.code ?? 0, stdout, stderr }),
    );
  });
}
