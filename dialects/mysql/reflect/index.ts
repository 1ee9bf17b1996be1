import type { Dialect } from "../../../lib/dialect.ts";
import type { Catalog } from "../../../lib/reflect/catalog.ts";

export function createCatalog(dialect: Dialect): Catalog {
  throw new Error(`${dialect.name} has no catalogue reader`);
}
