// What a driver that is written outside the package needs.
import type { Driver } from "../lib/engine/driver.ts";
import { createSqlite, type Sqlite } from "./sqlite/entries/dialect.ts";
import { PortableCompiler } from "./sqlite/portable-compilers.ts";

export type { DriverResult } from "../lib/compiler/plan.ts";
export { conformance, type ConformanceCheck } from "../lib/conformance/index.ts";
export type {
  ConnectionSource,
  Driver,
  DriverConnection,
  DriverCursor,
  DriverError,
  DriverListener,
  DriverRequest,
} from "../lib/engine/driver.ts";
export { postgresDialect } from "./postgres/entries/dialect.ts";
export { splitSqlite } from "./sqlite/drivers/scripts.ts";

/** SQLite 3.42 or later through a driver of your own. */
export function sqliteDialect(driver: Driver): Sqlite {
  return createSqlite(driver, PortableCompiler);
}
