import { UsageError } from "../../lib/errors.ts";
import { INTEGER } from "../../lib/for-orm/schema.ts";
import {
  compoundNode,
  flatProjection,
  selectNode,
  type ColumnNode,
  type DerivedNode,
  type ExprNode,
} from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "../mapping/column-attribute.ts";
import type { Mapper } from "../mapping/mapper.ts";
import type { EntitySource } from "./entity-source.ts";

/** In the union of a concrete hierarchy, the column that has the id of each row's mapper. */
export const CLASS_COLUMN = "~class";

/** Every concrete table of the hierarchy, each with nulls for the columns that only others have. */
export function unionOf(source: EntitySource, ownRows: (mapper: Mapper) => EntitySource): DerivedNode {
  const family = source.mapper.family();
  const concrete = family.filter(({ options }) => options.abstract !== true);
  if (concrete.length === 0)
    throw new UsageError(`${source.mapper.name} is abstract and has no subclass to query; is their module imported?`);
  const byName = new Map<string, ColumnAttribute>();
  for (const mapper of family) {
    for (const attribute of mapper.layout.attributes.values()) {
      if (attribute.column !== undefined)
        byName.set((source.column(attribute.key, mapper) as ColumnNode).name, attribute);
    }
  }
  const branches = concrete.map((mapper) => {
    const own = ownRows(mapper);
    const columns = [...byName.values()].map((attribute): ExprNode => {
      const isHeld =
        source.mapper.layout.attributes.has(attribute.key) || mapper.layout.attributes.get(attribute.key) === attribute;
      return isHeld ? own.column(attribute.key) : { kind: "constant", constant: null, type: attribute.type };
    });
    const mark: ExprNode = { kind: "value", value: mapper.id, role: "typed", type: INTEGER };
    return selectNode(flatProjection([...byName.keys(), CLASS_COLUMN], [...columns, mark]), [own.info.from]);
  });
  const query = branches.length === 1 ? branches[0]! : compoundNode("UNION ALL", branches);
  return { kind: "derived", name: source.name, query, lateral: false, origin: source.mapper.table.qualifiedName };
}
