import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { createEngine, sql } from "aludel";
import { migrations } from "aludel/migrate";
import { onTestFinished } from "vitest";
import { targets } from "../support/targets.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

/** A folder that lasts until the end of the test. It is inside the repository, so that its modules find packages. */
export function scratchFolder() {
  mkdirSync(join(ROOT, ".scratch"), { recursive: true });
  const folder = mkdtempSync(join(ROOT, ".scratch", "migrate-"));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return folder;
}

/** An empty database and a folder of migrations with these files, until the end of the test. */
export async function project(targetName: string, files = {}) {
  const target = targets.find(({ driver }) => driver === targetName)!;
  const { url, drop } = await target.createDatabase();
  const engines = [];
  const engine = (options?) => engines[engines.push(createEngine(target.dialect(url, options))) - 1];
  onTestFinished(async () => {
    await Promise.all(engines.map((own) => own.close()));
    await drop();
  });
  const db = engine();
  const root = scratchFolder();
  const folder = join(root, "migrations");
  mkdirSync(folder);
  const write = (more) => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
  };
  write(files);
  const m = migrations(db, folder);
  return {
    db,
    url,
    root,
    folder,
    m,
    engine,
    write,
    async run(...statements: string[]) {
      for (const statement of statements) await db.execute(sql.unsafe(statement));
    },
    /** The first column of a query's rows. */
    values: async (query: string) => (await db.all(sql.unsafe(query))).map((row) => Object.values(row)[0]),
    states: async () => (await m.status()).map(({ name, state }) => `${name} ${state}`),
  };
}

export const namesOf = (runs) => runs.map(({ name }) => name);
