// A folder in which the built `aludel` command runs as it does in a user's project. `npm test` builds it first.
import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { onTestFinished } from "vitest";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** Whether these lines appear depends on how busy the machine is. */
const PROGRESS = /^.*… \d+ s\n/gm;

export const COMPILER_OPTIONS = {
  strict: true,
  noUncheckedIndexedAccess: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  target: "es2023",
  module: "nodenext",
  allowImportingTsExtensions: true,
  noEmit: true,
  skipLibCheck: true,
  types: [],
};

/** It lasts until the end of the test. It is inside the repository, where "aludel" names the built package. */
export function project(files: Record<string, string | Uint8Array> = {}) {
  mkdirSync(join(root, ".scratch"), { recursive: true });
  const folder = mkdtempSync(join(root, ".scratch", "project-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));

  const node = (args: string[], env = {}) =>
    new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) => {
      const options = { cwd: folder, env: { ...process.env, DATABASE_URL: undefined, ...env } };
      execFile(process.execPath, args, options, (error, stdout, stderr) =>
        resolve({ status: error?.code ?? 0, stdout, stderr: stderr.replace(PROGRESS, "") }),
      );
    });
  const path = (name: string) => join(folder, name);
  const write = (name: string, content: string | Uint8Array) => {
    mkdirSync(dirname(path(name)), { recursive: true });
    writeFileSync(path(name), content);
  };
  for (const [name, content] of Object.entries(files)) write(name, content);
  write("tsconfig.json", JSON.stringify({ compilerOptions: COMPILER_OPTIONS }));

  return {
    path,
    write,
    read: (name: string) => readFileSync(path(name), "utf8"),
    aludel: (args: string[], env?) => node([join(root, "dist/es/cli.js"), ...args], env),
    /** What the compiler says of the folder's files under strict: nothing, if they are right. */
    async typeErrors() {
      const { status, stdout, stderr } = await node([join(root, "node_modules/typescript/bin/tsc")]);
      return status === 0 ? "" : stdout + stderr;
    },
  };
}
