import type { Scope } from "../facts.ts";
import type { Select } from "../select.ts";
import type { InstanceOf } from "../source.ts";
import type { Model } from "./model.ts";
import type { AttributesOf, MayBeAbsent, ModelOf, Relation } from "./relationship.ts";

export declare const entity: unique symbol;
export declare const association: unique symbol;

/** An object of a mapped class. */
export interface Entity {
  readonly [entity]: true;
}

/** An attribute that has not been loaded. Await it, or ask for it in `with()`. */
export interface Unloaded<T> extends PromiseLike<T> {
  // No entity is also unloaded, so narrowing a to-one leaves its plain type.
  readonly [entity]: false;
}

/** A collection that is too large to load. */
export interface QueryCollection<C> {
  /** A query of its members, to refine and run. */
  select(): Select<InstanceOf<C>, C, Scope<ModelOf<C>["tables"]>, never, never>;
  add(...members: InstanceOf<C>[]): void;
  remove(...members: InstanceOf<C>[]): void;
}

/** What `proxy()` declares: the attribute `Key` across the relationship `Rel`. */
export interface Association<out Rel = unknown, out Key = unknown> {
  readonly [association]: { relation: Rel; key: Key };
}

/** What the function that declares an attribute returns. */
export type Declared<Thunk> = Thunk extends () => infer Declaration ? Declaration : never;

type MapKey<C, Key> = InstanceOf<C>[Key & keyof InstanceOf<C>];

/** Values of type `Item`, held as the relationship holds its objects. */
export type Holding<Owner extends Model, Rel, Item> =
  Rel extends Relation<infer Cardinality, infer C, infer O>
    ? Cardinality extends "one"
      ? Item | MayBeAbsent<Owner, ModelOf<C>, O>
      : O extends { collection: "set" }
        ? O extends { viewOnly: true }
          ? ReadonlySet<Item>
          : Set<Item>
        : O extends { collection: { keyBy: infer Key } }
          ? O extends { viewOnly: true }
            ? ReadonlyMap<MapKey<C, Key>, Item>
            : Map<MapKey<C, Key>, Item>
          : O extends { viewOnly: true }
            ? readonly Item[]
            : Item[]
    : never;

export type TargetOf<Rel> = Rel extends Relation<unknown, infer C> ? C : never;

/** The loaded value of the attribute `Key` of class `C`. */
export type AttributeValue<C, Key> = Key extends keyof AttributesOf<C>
  ? LoadedValue<ModelOf<C>, Declared<AttributesOf<C>[Key]>>
  : (ModelOf<C>["values"] & ModelOf<C>["readOnly"])[Key & keyof (ModelOf<C>["values"] & ModelOf<C>["readOnly"])];

export type LoadedValue<Owner extends Model, Declaration> =
  Declaration extends Association<infer Rel, infer Key>
    ? Holding<Owner, Rel, AttributeValue<TargetOf<Rel>, Key>>
    : Holding<Owner, Declaration, InstanceOf<TargetOf<Declaration>>>;

export type IsQuery<Declaration> =
  Declaration extends Relation<unknown, unknown, { collection: "query" }> ? true : false;

type Attribute<Owner extends Model, Declaration> =
  IsQuery<Declaration> extends true
    ? QueryCollection<TargetOf<Declaration>>
    : LoadedValue<Owner, Declaration> | Unloaded<LoadedValue<Owner, Declaration>>;

type Deferrable<Values, Deferred> = {
  [Key in keyof Values]: Values[Key] | (Key extends Deferred ? Unloaded<Values[Key]> : never);
};

/** The members that a mapping gives to the objects of a class. */
export type Members<M extends Model, A> = Entity &
  Deferrable<M["values"] & M["readOnly"], M["deferred"]> & {
    -readonly [Key in keyof A]: Attribute<M, Declared<A[Key]>>;
  };

type Given<Owner extends Model, Declaration> =
  Declaration extends Relation<unknown, unknown, { viewOnly: true }>
    ? never
    : Declaration extends Relation<"many", infer C>
      ? Iterable<InstanceOf<C>> | LoadedValue<Owner, Declaration>
      : LoadedValue<Owner, Declaration>;

/** What the constructor of a mapped class takes. */
export type Init<M extends Model, A> = {
  readonly [Key in Exclude<keyof M["values"], M["optional"]>]: M["values"][Key];
} & {
  readonly [Key in keyof M["values"] & M["optional"]]?: M["values"][Key] | undefined;
} & { readonly [Key in keyof A]?: Given<M, Declared<A[Key]>> | undefined } & (M["reflected"] extends true
    ? Record<string, unknown>
    : unknown);
