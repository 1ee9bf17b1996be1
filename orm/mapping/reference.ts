import type { ForeignKeyInfo } from "../../lib/for-orm/schema.ts";
import type { ColumnAttribute } from "./column-attribute.ts";
import { convertKey, identifyAll } from "./keys.ts";
import type { Mapper } from "./mapper.ts";
import type { Relationship } from "./relationship.ts";

/**
 * A foreign key between two classes. Every relationship over the key shares its reference, which is how they stay in step:
 * a child has one parent along it, whichever relationship was used to say so.
 */
export class Reference {
  /** Its position among the references of the child's hierarchy. */
  readonly slot: number;
  readonly parent: Mapper;
  /** The child's attributes, and the parent's that each one repeats. */
  readonly keys: readonly ColumnAttribute[];
  readonly parentKeys: readonly ColumnAttribute[];
  /** For a key that several classes share: the child's attribute that says which, and its value for this one. */
  readonly tag: Tag | undefined;
  /** All of the child's attributes that have a say in who its parent is. */
  readonly inputs: readonly ColumnAttribute[];
  /** The values are equal as they are, not through a function. */
  readonly isDirect: boolean;
  /** The child's attributes that are cleared when it has no parent: a part that its own key needs stays. */
  readonly nullableKeys: readonly string[];
  /** The constraint in the database, if one is declared. */
  readonly constraint: ForeignKeyInfo | undefined;
  readonly children = new Set<Mapper>();
  readonly toParent: Relationship[] = [];
  readonly toChildren: Relationship[] = [];
  /** For each part of the parent's primary key, its position in the reference; absent if the reference is to another key. */
  readonly #primaryKeyOrder: readonly number[] | undefined;

  private constructor(
    slot: number,
    parent: Mapper,
    pairs: readonly KeyPair[],
    isDirect: boolean,
    tag: Tag | undefined,
  ) {
    this.slot = slot;
    this.parent = parent;
    this.keys = pairs.map(([key]) => key);
    this.parentKeys = pairs.map(([, key]) => key);
    this.tag = tag;
    this.inputs = tag === undefined ? this.keys : [...this.keys, tag.attribute];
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

  static between(child: Mapper, parent: Mapper, pairs: readonly KeyPair[], isDirect: boolean, tag?: Tag): Reference {
    const { references } = child.hierarchy;
    const isSame = (reference: Reference): boolean =>
      reference.isDirect === isDirect &&
      reference.tag?.attribute === tag?.attribute &&
      reference.tag?.value === tag?.value &&
      reference.parent.identityRoot === parent.identityRoot &&
      reference.keys.length === pairs.length &&
      pairs.every(([key, parentKey]) =>
        reference.keys.some((own, i) => own.key === key.key && reference.parentKeys[i]!.key === parentKey.key),
      );
    const reference =
      references.find(isSame) ??
      references[references.push(new Reference(references.length, parent, pairs, isDirect, tag)) - 1]!;
    reference.children.add(child);
    return reference;
  }

  appliesTo(mapper: Mapper): boolean {
    for (const child of this.children) if (mapper.isA(child)) return true;
    return false;
  }

  /** Whether a child with these values uses the key for this parent's class. */
  isInUse(values: Record<string, unknown>): boolean {
    return this.tag === undefined || values[this.tag.attribute.key] === this.tag.value;
  }

  /** Whether it uses the key for another class. */
  isForOther(values: Record<string, unknown>): boolean {
    return !this.isInUse(values) && (values[this.tag!.attribute.key] ?? null) !== null;
  }

  /** The value that the child's nth key has under a parent with these values. */
  keyFrom(parentValues: Record<string, unknown>, position: number): unknown {
    const from = this.parentKeys[position]!;
    return convertKey(parentValues[from.key], from.type, this.keys[position]!.type);
  }

  /** The child's values of the key, as the parent has them. */
  parentValues(valueOf: (key: string) => unknown): unknown[] {
    if (this.tag !== undefined && valueOf(this.tag.attribute.key) !== this.tag.value) return [null];
    return this.keys.map(({ key, type }, i) => convertKey(valueOf(key), type, this.parentKeys[i]!.type));
  }

  get leadsToPrimaryKey(): boolean {
    return this.#primaryKeyOrder !== undefined;
  }

  /** The parent's key in the identity map, if the reference is to its primary key and the child has a value for it. */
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

export interface Tag {
  readonly attribute: ColumnAttribute;
  readonly value: unknown;
}
