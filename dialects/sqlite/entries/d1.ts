import type { BatchOnlyDialect } from "../../../lib/engine/dialect.ts";
import { checkClient } from "../../shared/clients.ts";
import { d1Driver, type D1Binding } from "../drivers/d1.ts";
import { D1Compiler } from "../portable-compilers.ts";
import { createSqlite, type SqliteFeature } from "./dialect.ts";

export interface D1 extends BatchOnlyDialect<"SQLite", SqliteFeature> {}

/** Cloudflare D1 through its binding. It has no interactive transactions: use `batch()`, or a session's `commit()`. */
export function d1(binding: D1Binding): D1 {
  checkClient(binding, "d1");
  const dialect = createSqlite(d1Driver(binding), D1Compiler);
  // These keep a statement within D1's 100 KB of SQL, and its values, which may travel as one, within 2 MB.
  const limits = { ...dialect.limits, parameters: 2000, insertBytes: 300_000 };
  return Object.assign(dialect, { limits, isBatchOnly: true as const });
}
