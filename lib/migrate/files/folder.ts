import { mkdir, readdir, readFile, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { MigrationError } from "../error.ts";
import { moduleChecksum, statementsChecksum } from "./checksum.ts";
import { decodeFile } from "./decode.ts";
import { checkDeclaredFormat, parseSqlFile, type Sections } from "./sql-file.ts";
import type { ScriptSyntax } from "../../sql/script-syntax.ts";

export type MigrationFile = {
  /** The file's name without its extension. */
  readonly name: string;
  readonly path: string;
  readonly checksum: string;
} & (({ readonly kind: "sql" } & Sections) | { readonly kind: "module"; readonly source: string });

const FILE_NAME = /^(\d+(?:[_-][\p{L}\p{M}\p{N}_-]*)?)\.(sql|[cm]?[jt]s)$/iu;

function numberOf(name: string): bigint {
  return BigInt(/^\d*/.exec(name)![0]);
}

/** By number, so that 10 follows 9, and then by name. */
export function compareNames(a: string, b: string): number {
  return Math.sign(Number(numberOf(a) - numberOf(b))) || (a < b ? -1 : Number(a > b));
}

/** Whether a file that is not named like a migration was probably meant as one, and must not be skipped in silence. */
function isMisnamed(file: string): boolean {
  return /^[^.#].*\.sql$|^\d.*(?<!\.d|\.test|\.spec)\.[cm]?[jt]s$|^\d[^.~]*$|^\d.*\.sql\.txt$/i.test(file);
}

async function readMigration(path: string, name: string, syntax: ScriptSyntax): Promise<MigrationFile> {
  const text = decodeFile(path, await readFile(path));
  checkDeclaredFormat(path, text);
  if (!/\.sql$/i.test(path)) return { kind: "module", name, path, source: text, checksum: moduleChecksum(text) };
  const sections = parseSqlFile(path, text, syntax);
  return { kind: "sql", name, path, ...sections, checksum: statementsChecksum(sections.up.statements) };
}

/** The migrations in their order, or nothing if there is no such folder. */
export async function readFolder(folder: string, syntax: ScriptSyntax): Promise<MigrationFile[] | undefined> {
  let entries: string[];
  try {
    entries = await readdir(folder);
  } catch (cause) {
    if ((cause as { code?: string }).code === "ENOENT") return undefined;
    throw new MigrationError(`${folder} cannot be read as a folder of migrations: ${(cause as Error).message}`, {
      cause,
    });
  }
  const files = new Map<string, MigrationFile>();
  for (const entry of entries) {
    const path = join(folder, entry);
    // macOS lists a name with its accents apart from their letters.
    const name = FILE_NAME.exec(entry.normalize())?.[1];
    if (name === undefined) {
      if (!isMisnamed(entry)) continue;
      throw new MigrationError(
        `${path} is not a file named like a migration, such as 0001_add_users.sql. Rename it or move it away.`,
      );
    }
    const twin = files.get(name.toLowerCase());
    if (twin !== undefined) throw new MigrationError(`${twin.path} and ${path} have the same name. Rename one.`);
    files.set(name.toLowerCase(), await readMigration(path, name, syntax));
  }
  return [...files.values()].sort((a, b) => compareNames(a.name, b.name));
}

/** A name that sorts after all of `existing`: the time in UTC, unless the clock is behind them. */
export function nextName(existing: readonly MigrationFile[], title: string): string {
  const now = BigInt(new Date().toISOString().replace(/\D/g, "").slice(0, 14));
  const last = numberOf(existing.at(-1)?.name ?? "");
  const words = title
    .normalize()
    .toLowerCase()
    .match(/[\p{L}\p{M}\p{N}]+/gu) ?? ["migration"];
  return `${now > last ? now : last + 1n}_${[...words.join("_")].slice(0, 50).join("")}`;
}

export async function writeMigration(folder: string, name: string, text: string): Promise<string> {
  const path = join(folder, `${name}.sql`);
  await mkdir(folder, { recursive: true });
  await writeFile(path, text, { flag: "wx" });
  return path;
}

/** A migration by its name, its file's name or its number. */
export function findByName<T extends { readonly name: string }>(items: readonly T[], given: string): T {
  const wanted = given.normalize().replace(/^.*[/\\]|\.\w+$/g, "");
  const exact = items.filter(({ name }) => name === wanted);
  const found =
    exact.length > 0 || !/^\d+$/.test(wanted) ? exact : items.filter(({ name }) => numberOf(name) === BigInt(wanted));
  if (found.length === 1) return found[0]!;
  throw new MigrationError(
    found.length === 0
      ? `There is no migration named '${given}'`
      : `'${given}' could be ${found.map(({ name }) => name).join(" or ")}; give the whole name`,
  );
}
