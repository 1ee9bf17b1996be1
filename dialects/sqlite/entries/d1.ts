import type { BatchOnlyDialect } from "../../../lib/engine/dialect.ts";
import { checkClient } from "../../shared/clients.ts";
import { d1Driver, type D1Binding } from "../drivers/d1.ts";
import { QuotingCompiler } from "../portable-compilers.ts";
import { createSqlite, type SqliteFeature } from "./dialect.ts";

export interface D1 extends BatchOnlyDialect<"SQLite", SqliteFeature> {}

/** Cloudflare D1 through its binding. It has no interactive transactions: use `batch()`, or a session's `commit()`. */
export function d1(binding: D1Binding): D1 {
  checkClient(binding, "d1");
  return Object.assign(createSqlite(d1Driver(binding), QuotingCompiler), { isBatchOnly: true as const });
}
