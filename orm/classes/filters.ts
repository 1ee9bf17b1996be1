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

/** A class's own filter. Those of its tables that are not `visible` are joined in a subquery. */
function conditionFor(source: EntitySource, mapper: Mapper, visible: readonly Part[]): ExprNode {
  const { filter, parts, primaryKey, inheritance } = mapper.layout;
  if (source.mapper.layout.inheritance === "concrete" || inheritance === undefined) return source.adapt(filter!);
  const nameOf = ({ name }: TableInfo): string => fitName(`${source.name}_${name}_filter`);
  const unseen = parts.filter((part) => !visible.some(({ table }) => table === part.table));
  const used = new Set<Part>();
  const renamed = substitute(filter!, ({ info }) => {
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
  const hasFilter = ({ layout }: Mapper): boolean => layout.filter !== undefined;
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
