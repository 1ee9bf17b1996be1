// A subquery or CTE whose rows stand for those of a class.
import { UsageError } from "../../lib/errors.ts";
import { fitName } from "../../lib/for-orm/schema.ts";
import {
  derivedColumn,
  equal,
  flatProjection,
  selectNode,
  type ColumnNode,
  type CteNode,
  type DerivedNode,
  type FromNode,
  type SourceInfo,
  type StatementNode,
} from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { EntitySource } from "./entity-source.ts";
import { anyRowOf, existsIn } from "./relationship-join.ts";

export interface QueryRows {
  readonly from: DerivedNode | CteNode;
  /** By their keys in the query's rows. */
  readonly columns: ReadonlyMap<string, ColumnNode>;
}

export function queryRowsOf(mapper: Mapper, { from, projection }: SourceInfo): QueryRows {
  if (from.kind !== "derived" && from.kind !== "cte")
    throw new UsageError("aliased() takes a class and then a name, a subquery() or a cte()");
  if (mapper.isUnion)
    throw new UsageError(`A row does not say which subclass of ${mapper.name} it is of; name the subclass`);
  const columns = new Map(projection.shape.keys.map((key, i) => [key, projection.columns[i] as ColumnNode]));
  const { primaryKey, discriminator, attributes } = mapper.layout;
  const lacking = [...primaryKey.map(({ key }) => key), discriminator].find(
    (key) => key !== undefined && !columns.has(key),
  );
  if (lacking !== undefined)
    throw new UsageError(`'${from.name}' must select '${lacking}' to give objects of ${mapper.name}`);
  for (const [key, { type }] of columns) {
    const wanted = attributes.get(key)?.type ?? type;
    if (type.name !== wanted.name || type.custom !== wanted.custom || type.asString !== wanted.asString)
      throw new UsageError(`'${from.name}' selects '${key}' as another type than ${mapper.name}.${key} has; cast() it`);
  }
  const query = from.kind === "derived" ? from.query : from.definition?.query;
  const isStored = (key: string): boolean =>
    attributes.get(key)?.column !== undefined && key !== discriminator && !primaryKey.includes(attributes.get(key)!);
  const computed = projection.shape.keys.find((key, i) => isStored(key) && isComputed(query, i));
  if (computed !== undefined)
    throw new UsageError(
      `'${from.name}' computes '${computed}', which would be taken for the stored value of ${mapper.name}.${computed}; select it under another key`,
    );
  return { from, columns };
}

/** Whether a column of the query is anything but a column of its sources, cast or not. */
function isComputed(query: StatementNode | undefined, position: number): boolean {
  if (query?.kind === "compound") return query.queries.some((each) => isComputed(each, position));
  let node = query?.kind === "select" ? query.projection.columns[position] : undefined;
  while (node?.kind === "operation" && node.name === "cast") node = node.args[0];
  return node !== undefined && node.kind !== "column";
}

export function columnIn(
  { from, columns }: QueryRows,
  name: string,
  key: string,
  attribute: ColumnAttribute,
): ColumnNode {
  const column = columns.get(key);
  if (column === undefined) throw new UsageError(`'${from.name}' does not select '${attribute.key}'`);
  return derivedColumn(name, {
    ...column,
    type: attribute.type.exact === true ? column.type.with({ exact: true }) : column.type,
  });
}

/** The rows under the source's name. If not each is of the class, or a filter may hide one, the class's own table says which stay. */
export function rowsFrom(rows: QueryRows, source: EntitySource): FromNode {
  const { mapper, name, settings } = source;
  const from = { ...rows.from, name };
  const isSubclass = mapper.parent !== undefined && mapper.layout.discriminator !== undefined;
  if (!isSubclass && !(mapper.mayHide && settings.isFiltered)) return from;
  const own = source.with({ over: undefined, alias: fitName(`${name}_row`), included: [] });
  const sameKey = mapper.layout.primaryKey.map(({ key }) => equal(own.column(key), source.column(key)));
  const columns = [...rows.columns.values()].map((column) => derivedColumn(name, column));
  const projection = flatProjection(
    columns.map((column) => column.name),
    columns,
  );
  const query = { ...selectNode(projection, [from]), where: [existsIn(anyRowOf([own.info.from], sameKey))] };
  return { kind: "derived", name, query, lateral: from.kind === "derived" && from.lateral };
}
