// Runs each supported compiler over the type tests, with their expected errors uncovered.
import { execFile } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { folder, root, testFiles } from "./project.ts";

const DIRECTIVE = /\/\/ @ts-expect-error:?(.*)/;

/** Each file of type tests, with the errors that it expects: the line, and words that the message must contain. */
export const files = testFiles.map((path) => {
  const lines = readFileSync(path, "utf8").split("\n");
  const expected = lines.flatMap((text, i) => {
    const words = DIRECTIVE.exec(text)?.[1]?.trim();
    return words === undefined ? [] : [{ line: i + 2, words }];
  });
  return { path, name: relative(folder, path), lines, expected };
});

function run(compiler: string, cwd: string) {
  const args = [join(root, "node_modules", compiler, "bin/tsc"), "--pretty", "false"];
  return new Promise<string>((resolve, reject) => {
    // It exits with a failure for the expected errors too.
    execFile(process.execPath, args, { cwd, maxBuffer: 2 ** 26 }, (error, stdout) =>
      error && stdout === "" ? reject(error) : resolve(stdout),
    );
  });
}

/** Every error that the compiler in the given package reports once the directives are gone. */
export async function errorsFrom(compiler: string) {
  // Inside the repository, where the package can import itself by name.
  mkdirSync(join(root, ".scratch"), { recursive: true });
  const copy = mkdtempSync(join(root, ".scratch/type-tests-"));
  try {
    cpSync(folder, copy, { recursive: true });
    for (const { name, lines } of files) {
      writeFileSync(join(copy, name), lines.map((text) => text.replace(DIRECTIVE, "")).join("\n"));
    }
    const reports = (await run(compiler, copy)).trim().split(/\n(?=\S)/);
    return reports.map((report) => {
      const [, file, line, message = report] = /^(.+?)\((\d+),\d+\): error TS\d+: (.*)/s.exec(report) ?? [];
      return { file, line: Number(line), message };
    });
  } finally {
    rmSync(copy, { recursive: true });
  }
}
