// Times `aludel pull --orm`, the type check of its output and `aludel check` on 500 tables with 1,000 foreign keys.
//
//   npm run build && npx tsx bench/pull.ts [url...]
//
// A URL names an empty database, which is left empty again. Without one, an SQLite file is used.
import { spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import {
  boolean,
  check,
  createEngine,
  createTables,
  decimal,
  dropTables,
  index,
  inspectDatabase,
  integer,
  now,
  table,
  text,
  timestamp,
  varchar,
} from "aludel";
import { dialectFor } from "aludel/url";

const TABLES = 500;

const root = fileURLToPath(new URL("..", import.meta.url));
// Inside the repository, where "aludel" names the built package.
mkdirSync(join(root, ".scratch"), { recursive: true });
const folder = mkdtempSync(join(root, ".scratch", "bench-"));

/** Each table has two foreign keys: one along a chain through all of them, and one to a hub or across. */
const tables = Array.from({ length: TABLES }, (_, i) =>
  table(
    `part_${i}_items`,
    {
      id: integer().primaryKey().generated(),
      ownerId: integer()
        .named("owner_id")
        .references(() => tables[Math.max(i - 1, 0)].c.id),
      originId: integer()
        .named("origin_id")
        .nullable()
        .references(() => tables[i % 5 === 0 ? 0 : i >> 1].c.id),
      code: varchar(40).unique(),
      title: varchar(200),
      notes: text().nullable(),
      price: decimal(10, 2).default("0.00"),
      quantity: integer().default(1),
      isActive: boolean().named("is_active").default(true),
      createdAt: timestamp().named("created_at").default(now()),
    },
    (c) => [check(c.quantity.gte(0)), index(c.title)],
  ),
);

function seconds(script: string, ...args: string[]): number {
  const start = performance.now();
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(root, script), ...args], {
    cwd: folder,
    encoding: "utf8",
  });
  if (status !== 0) throw new Error(`${script} failed:\n${stdout.slice(0, 2000)}${stderr}`);
  return Number(((performance.now() - start) / 1000).toFixed(1));
}

function measure(url: string): Record<string, number> {
  const aludel = (...args: string[]): number => seconds("dist/es/cli.js", ...args);
  const flags = ["--strict", "--noEmit", "--skipLibCheck", "--module", "nodenext", "--target", "es2023", "schema.ts"];
  const typeCheck = (): number => seconds("node_modules/typescript/bin/tsc", ...flags);
  return {
    pull: aludel("pull", url),
    tsc: typeCheck(),
    "pull --orm": aludel("pull", url, "--orm"),
    "tsc, with classes": typeCheck(),
    check: aludel("check", url),
    lines: readFileSync(join(folder, "schema.ts"), "utf8").split("\n").length,
  };
}

const urls = process.argv.length > 2 ? process.argv.slice(2) : [`sqlite:${join(folder, "bench.db")}`];
const results: Record<string, object> = {};
try {
  for (const url of urls) {
    await using db = createEngine(dialectFor(url));
    if ((await inspectDatabase(db)).tables.length > 0) throw new Error(`The ${db.dialect.name} database is not empty`);
    try {
      await createTables(db, tables);
      results[db.dialect.name] = measure(url);
    } finally {
      await dropTables(db, tables);
    }
  }
} finally {
  rmSync(folder, { recursive: true });
}
console.log(`Seconds for ${TABLES} tables and ${TABLES * 2} foreign keys, each command with its start-up:`);
console.table(results);
