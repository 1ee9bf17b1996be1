import type { Dialect } from "../../lib/engine/dialect.ts";
import type { HasMigrator } from "../../lib/migrate/migrator.ts";
import type { HasCatalog } from "../../lib/reflect/catalog.ts";

/** A dialect with the parts that reflection and migrations load. */
export type WholeDialect<D extends Dialect> = D & HasCatalog & HasMigrator;
