import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../../lib/for-orm/schema.ts";
import type { ConstantNode, ParamNode, ValueNode } from "../../lib/for-orm/sql.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { exactKey } from "./keys.ts";
import type { Relationship } from "./relationship.ts";

/** One end of a table between two classes: its columns, and the attributes that they repeat. */
export interface JunctionEnd {
  readonly junction: Junction;
  readonly columns: readonly ColumnInfo[];
  readonly keys: readonly ColumnAttribute[];
  /** The constraint in the database, if one is declared. */
  readonly constraint: ForeignKeyInfo | undefined;
  /** The relationships whose owner is at this end. */
  readonly relationships: Relationship[];
}

/** A column of the table between that a join's condition gives one value, as in `role = 'editor'`. */
export interface FixedColumn {
  readonly column: ColumnInfo;
  readonly value: ValueNode | ParamNode | ConstantNode;
}

type EndKeys = Pick<JunctionEnd, "columns" | "keys">;

const junctions = new WeakMap<TableInfo, Junction[]>();

function describeFixed(fixed: readonly FixedColumn[]): string {
  const describe = ({ column, value }: FixedColumn): string =>
    `${column.id} ${value.kind === "param" ? `:${value.name}` : `=${exactKey([value.kind === "value" ? value.value : value.constant])}`}`;
  return fixed.map(describe).sort().join();
}

function isSameEnd(a: EndKeys, b: EndKeys): boolean {
  return (
    a.columns.length === b.columns.length &&
    a.columns.every((column, i) => b.keys[b.columns.indexOf(column)] === a.keys[i])
  );
}

/** The rows of a table between that have the same fixed columns. Relationships through them, from either end, share it. */
export class Junction {
  readonly table: TableInfo;
  readonly fixed: readonly FixedColumn[];
  readonly ends: readonly [JunctionEnd, JunctionEnd];

  private constructor(table: TableInfo, fixed: readonly FixedColumn[], first: EndKeys, second: EndKeys) {
    const toEnd = ({ columns, keys }: EndKeys): JunctionEnd => {
      const constraint = table.foreignKeys.find((key) => columns.every((column) => key.columns.includes(column)));
      return { junction: this, columns, keys, constraint, relationships: [] };
    };
    this.table = table;
    this.fixed = fixed;
    this.ends = [toEnd(first), toEnd(second)];
  }

  /** The end that is `own`, of the junction that has these two. */
  static endOf(table: TableInfo, fixed: readonly FixedColumn[], own: EndKeys, other: EndKeys): JunctionEnd {
    const known = junctions.get(table) ?? junctions.set(table, []).get(table)!;
    const ends = known
      .filter((junction) => describeFixed(junction.fixed) === describeFixed(fixed))
      .flatMap(({ ends }) => ends);
    const found = ends.find((end) => isSameEnd(end, own) && isSameEnd(otherEnd(end), other));
    return found ?? known[known.push(new Junction(table, fixed, own, other)) - 1]!.ends[0];
  }
}

export function otherEnd(end: JunctionEnd): JunctionEnd {
  const [first, second] = end.junction.ends;
  return end === first ? second : first;
}
