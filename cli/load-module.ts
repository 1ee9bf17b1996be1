import { statSync } from "node:fs";
import { extname, resolve } from "node:path";
import { messageOf, UsageError } from "../lib/errors.ts";
import { findSource } from "../lib/sql/brands.ts";
import type { SchemaObject } from "../types/table.ts";
import { readText } from "./text-file.ts";

/**
 * A Babel plugin. For the sake of decorators, jiti scans a whole file again after each class, which takes minutes
 * for the hundreds of classes in a large schema. A file without decorators needs only the first scan.
 */
const SCAN_ONCE = {
  name: "scan-once",
  pre({ code, scope }: { code: string; scope: { crawl: () => void } }): void {
    if (!/^\s*@/m.test(code)) scope.crawl = () => undefined;
  },
};

/** The exports of a TypeScript, JavaScript or JSON file of the user's. */
export async function loadModule(path: string): Promise<Record<string, unknown>> {
  if (statSync(path, { throwIfNoEntry: false })?.isFile() !== true) throw new UsageError(`There is no file ${path}`);
  const filename = resolve(path);
  const source = readText(path);
  const ext = extname(path).toLowerCase();
  try {
    if (ext === ".json") return { default: JSON.parse(source) };
    const { createJiti } = await import("jiti");
    const jiti = createJiti(filename, {
      interopDefault: false,
      tsconfigPaths: true,
      transformOptions: { babel: { plugins: [SCAN_ONCE] } },
    });
    return (await jiti.evalModule(source, { filename, ext, async: true, forceTranspile: true })) as Record<
      string,
      unknown
    >;
  } catch (cause) {
    throw new UsageError(`Could not load ${path}: ${messageOf(cause).split("\nRequire stack")[0]!.trim()}`, { cause });
  }
}

/** The tables and views that a file exports, themselves or through mapped classes, each once. */
export async function loadSchema(path: string): Promise<SchemaObject[]> {
  const found = new Map<unknown, SchemaObject>();
  for (const exported of Object.values(await loadModule(path))) {
    const from = findSource(exported)?.from;
    if (from?.kind === "table" && !found.has(from.table)) found.set(from.table, exported as SchemaObject);
  }
  if (found.size === 0) throw new UsageError(`${path} exports no table or view`);
  return [...found.values()];
}
