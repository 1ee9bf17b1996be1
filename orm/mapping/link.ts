import type { SqlType } from "../../lib/schema/sql-type.ts";
import type { ColumnInfo, ForeignKeyInfo, TableInfo } from "../../lib/schema/table-info.ts";
import { identifyAll, type ColumnAttribute } from "./column-attribute.ts";
import type { Mapper } from "./mapper.ts";
import type { Relationship } from "./relationship.ts";

/** A key's value as the type of the column on the other side has it, such as a bigint for an integer. */
export function convertKey(value: unknown, from: SqlType, to: SqlType): unknown {
  if (from.name === to.name || value === null || value === undefined || to.custom !== undefined) return value;
  if (to.name === "bigint") return BigInt(value as number);
  return to.name === "integer" || to.name === "double" ? Number(value) : (value as { toString(): string }).toString();
}

/**
 * A foreign key between two classes. Every relationship over the key shares its link, which is how they stay in step:
 * a child has one parent along it, whichever relationship was used to say so.
 */
export class Link {
  /** Its position among the links of the child's hierarchy. */
  readonly slot: number;
  readonly parent: Mapper;
  /** The child's attributes, and the parent's that each one repeats. */
  readonly keys: readonly ColumnAttribute[];
  readonly parentKeys: readonly ColumnAttribute[];
  /** The values are equal as they are, not through a function. */
  readonly isDirect: boolean;
  /** The child's attributes that are cleared when it has no parent: a part that its own key needs stays. */
  readonly nullableKeys: readonly string[];
  /** The constraint in the database, if one is declared. */
  readonly constraint: ForeignKeyInfo | undefined;
  readonly children = new Set<Mapper>();
  readonly toParent: Relationship[] = [];
  readonly toChildren: Relationship[] = [];
  /** For each part of the parent's primary key, its position in the link; absent if the link is to another key. */
  readonly #primaryKeyOrder: readonly number[] | undefined;

  private constructor(slot: number, parent: Mapper, pairs: readonly KeyPair[], isDirect: boolean) {
    this.slot = slot;
    this.parent = parent;
    this.keys = pairs.map(([key]) => key);
    this.parentKeys = pairs.map(([, key]) => key);
    this.isDirect = isDirect;
    const columns = this.keys.map(({ column }) => column!);
    this.nullableKeys = this.keys.filter(({ column }) => column!.nullable).map(({ key }) => key);
    this.constraint = columns[0]!.table.foreignKeys.find(
      (key) =>
        key.columns.length === columns.length &&
        columns.every((column) => key.columns.includes(column)) &&
        parent.layout.keyByColumn.has(key.targetColumns[0]!),
    );
    const order = parent.layout.primaryKey.map(({ key }) => this.parentKeys.findIndex((part) => part.key === key));
    this.#primaryKeyOrder = isDirect && order.length === pairs.length && !order.includes(-1) ? order : undefined;
  }

  static between(child: Mapper, parent: Mapper, pairs: readonly KeyPair[], isDirect: boolean): Link {
    const { links } = child.hierarchy;
    const isSame = (link: Link): boolean =>
      link.isDirect === isDirect &&
      link.parent.identityRoot === parent.identityRoot &&
      link.keys.length === pairs.length &&
      pairs.every(([key, parentKey]) =>
        link.keys.some((own, i) => own.key === key.key && link.parentKeys[i]!.key === parentKey.key),
      );
    const link = links.find(isSame) ?? links[links.push(new Link(links.length, parent, pairs, isDirect)) - 1]!;
    link.children.add(child);
    return link;
  }

  appliesTo(mapper: Mapper): boolean {
    for (const child of this.children) if (mapper.isA(child)) return true;
    return false;
  }

  get deletesOrphans(): boolean {
    return this.toChildren.some(({ cascade }) => cascade.orphans);
  }

  /** The value that the child's nth key has under a parent with these values. */
  keyFrom(parentValues: Record<string, unknown>, position: number): unknown {
    const from = this.parentKeys[position]!;
    return convertKey(parentValues[from.key], from.type, this.keys[position]!.type);
  }

  /** The parent's key in the identity map, if the link is to its primary key and the child has a value for it. */
  parentIdentity(childValues: Record<string, unknown>): unknown {
    const order = this.#primaryKeyOrder;
    if (order === undefined) return undefined;
    return identifyAll(this.parent.layout.primaryKey, (i) => {
      const { key, type } = this.keys[order[i]!]!;
      return convertKey(childValues[key], type, this.parentKeys[order[i]!]!.type);
    });
  }
}

export type KeyPair = readonly [child: ColumnAttribute, parent: ColumnAttribute];

/** One end of a table between two classes: its columns, and the attributes that they repeat. */
export interface JunctionEnd {
  readonly columns: readonly ColumnInfo[];
  readonly keys: readonly ColumnAttribute[];
  /** The relationships whose owner is at this end. */
  readonly relationships: Relationship[];
}

/** The table of a many-to-many relationship. Relationships through it, from either end, share its junction. */
export interface Junction {
  readonly table: TableInfo;
  readonly ends: readonly [JunctionEnd, JunctionEnd];
}

const junctions = new WeakMap<TableInfo, Junction[]>();

type EndKeys = Omit<JunctionEnd, "relationships">;

/** The junction with these two ends, and which of its ends `own` is. */
export function junctionBetween(table: TableInfo, own: EndKeys, other: EndKeys): [Junction, 0 | 1] {
  const known = junctions.get(table) ?? junctions.set(table, []).get(table)!;
  const isSame = (a: EndKeys, b: EndKeys): boolean =>
    a.columns.length === b.columns.length &&
    a.columns.every((column, i) => b.keys[b.columns.indexOf(column)] === a.keys[i]);
  for (const junction of known) {
    const [first, second] = junction.ends;
    if (isSame(first, own) && isSame(second, other)) return [junction, 0];
    if (isSame(second, own) && isSame(first, other)) return [junction, 1];
  }
  known.push({
    table,
    ends: [
      { ...own, relationships: [] },
      { ...other, relationships: [] },
    ],
  });
  return [known.at(-1)!, 0];
}
