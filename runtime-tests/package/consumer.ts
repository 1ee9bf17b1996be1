// Projects outside the checkout that install the package.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { promisify } from "node:util";

export const root = resolve(import.meta.dirname, "../..");

/** Runs a program and gives what it printed. A failure shows that too: compilers report on stdout. */
export async function run(cwd: string, command: string, args: string[], env = {}) {
  try {
    const options = { cwd, env: { ...process.env, NO_COLOR: "1", ...env }, maxBuffer: 2 ** 26 };
    return (await promisify(execFile)(command, args, options)).stdout;
  } catch (cause) {
    throw new Error(`${cause.message}\n${cause.stdout}`, { cause });
  }
}

export const node = (cwd: string, ...args: string[]) => run(cwd, process.execPath, args);

/** Runs a script of one of the checkout's own tools. */
export const tool = (cwd: string, script: string, ...args: string[]) =>
  node(cwd, join(root, "node_modules", script), ...args);

/** A git repository of the working tree. Packing the checkout itself would rebuild dist/ under the other tests. */
export async function snapshot(folder: string) {
  const skipped = ["node_modules", "dist", ".git", ".scratch"];
  cpSync(root, folder, { recursive: true, filter: (path) => !skipped.includes(basename(path)) });
  const identity = ["-c", "user.name=Aludel", "-c", "user.email=aludel@example.com", "-c", "commit.gpgsign=false"];
  await run(folder, "git", ["init", "--quiet"]);
  await run(folder, "git", ["add", "--all"]);
  await run(folder, "git", [...identity, "commit", "--quiet", "--no-verify", "--message=Snapshot"]);
}

/** A new project that has installed the package from `source`, and nothing else. */
export async function install(folder: string, source: string, env = {}) {
  mkdirSync(folder);
  writeFileSync(join(folder, "package.json"), '{ "name": "consumer", "private": true }');
  await run(folder, "npm", ["install", "--prefer-offline", "--no-audit", "--no-fund", source], env);
}

/** Gives a project a package that the checkout has installed already. */
export function lend(folder: string, name: string, lender = root) {
  const link = join(folder, "node_modules", name);
  mkdirSync(dirname(link), { recursive: true });
  symlinkSync(join(lender, "node_modules", name), link, "junction");
}

/**
 * To install from git, npm installs the development dependencies, and better-sqlite3 then takes minutes to compile
 * wherever it cannot download a binary. Returns the environment that has it take the checkout's binary instead.
 */
export async function offerSqliteBinary(folder: string) {
  const driver = join(root, "node_modules/better-sqlite3");
  const version = (await node(driver, "--print", 'require("./package.json").version')).trim();
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  mkdirSync(folder);
  await run(driver, "tar", ["-czf", join(folder, name), "build/Release/better_sqlite3.node"]);
  return { npm_config_better_sqlite3_local_prebuilds: folder };
}
