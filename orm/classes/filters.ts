import { UsageError } from "../../lib/errors.ts";
import { fitName, type TableInfo } from "../../lib/for-orm/schema.ts";
import {
  equal,
  logical,
  membership,
  negated,
  substitute,
  type ExprNode,
  type FromNode,
} from "../../lib/for-orm/sql.ts";
import type { Part } from "../mapping/layout.ts";
import type { Mapper } from "../mapping/mapper.ts";
import { wholeColumn } from "../mapping/reflected-tables.ts";
import type { EntitySource } from "./entity-source.ts";
import { anyRowOf, existsIn } from "./relationship-join.ts";

/** The condition that the source's row is of the class or of one below it. */
export function isOfClass(source: EntitySource, mapper: Mapper): ExprNode {
  const identities = mapper.family().flatMap(({ options }) => options.identity ?? []);
  return membership([source.column(mapper.layout.discriminator!)], identities, false);
}

function inForce({ settings }: EntitySource, { layout }: Mapper): ExprNode[] {
  return [...layout.filters].flatMap(([name, condition]) => (settings.without.includes(name) ? [] : condition));
}

/** The source without the filters of these names or, with no name, without any. */
export function withoutFilters(source: EntitySource, names: readonly unknown[]): EntitySource {
  if (names.length === 0) return source.with({ isFiltered: false });
  const { mapper, settings } = source;
  const known = [...mapper.lineage(), ...mapper.family()]
    .flatMap(({ layout }) => [...layout.filters.keys()])
    .filter((name) => name !== "");
  const stray = names.findIndex((name) => !known.includes(name as string));
  if (stray >= 0)
    throw new UsageError(
      `${mapper.name} has no filter named '${String(names[stray])}'; it has ${[...new Set(known)].join(", ") || "none with a name"}`,
    );
  return source.with({ without: [...new Set([...settings.without, ...(names as string[])])].sort() });
}

/** A class's own filters. Those of its tables that are not `visible` are joined in a subquery. */
function conditionFor(source: EntitySource, mapper: Mapper, visible: readonly Part[]): ExprNode {
  const { parts, primaryKey, inheritance } = mapper.layout;
  const filter = logical("AND", inForce(source, mapper));
  if (source.mapper.layout.inheritance === "concrete" || inheritance === undefined) return source.adapt(filter);
  const nameOf = ({ name }: TableInfo): string => fitName(`${source.name}_${name}_filter`);
  const unseen = parts.filter((part) => !visible.some(({ table }) => table === part.table));
  const used = new Set<Part>();
  const renamed = substitute(filter, ({ info }) => {
    const column = info && wholeColumn(info);
    const part = unseen.find(({ table }) => table === column?.table);
    if (part === undefined) return undefined;
    used.add(part);
    return column!.nodeIn(nameOf(part.table));
  });
  const condition = source.adapt(renamed, mapper);
  if (used.size === 0) return condition;
  const from = [...used].map(({ table }): FromNode => ({
    kind: "table",
    name: nameOf(table),
    table,
    filter: undefined,
  }));
  const sameKey = [...used].flatMap(({ table, columns }) =>
    primaryKey.map(({ key }) => equal(columns.get(key)!.nodeIn(nameOf(table)), source.column(key))),
  );
  return existsIn(anyRowOf(from, [...sameKey, condition]));
}

/** The filters of the source's class and its ancestors, and those of its subclasses, each for the rows of its own class. */
export function filtersOf(source: EntitySource, visible: readonly Part[]): ExprNode[] {
  const { mapper } = source;
  const hasFilter = (each: Mapper): boolean => inForce(source, each).length > 0;
  // The rows of a concrete subclass are in another table.
  const below = mapper.layout.discriminator === undefined ? [] : mapper.family().slice(1);
  return [
    ...mapper
      .lineage()
      .filter(hasFilter)
      .map((each) => conditionFor(source, each, visible)),
    ...below
      .filter(hasFilter)
      .map((each) => logical("OR", [negated(isOfClass(source, each)), conditionFor(source, each, visible)])),
  ];
}
