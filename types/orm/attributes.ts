import type { Scope } from "../facts.ts";
import type { Select } from "../select.ts";
import type { InstanceOf } from "../source.ts";
import type { Model } from "./model.ts";
import type { AttributesOf, MayBeAbsent, ModelOf, Relation } from "./relationship.ts";

export declare const entity: unique symbol;
export declare const association: unique symbol;

export declare const traits: unique symbol;
export declare const identity: unique symbol;
export declare const supplies: unique symbol;

// The brands of objects are getters of classes, which TypeScript leaves out of the type of a spread copy.

/** An object of a mapped class. */
export declare class Entity {
  get [entity](): true;
}

/** The keys of a class's attributes, by kind. As records, those of a subclass add up with its parent's. */
export interface Traits<
  Writable extends PropertyKey,
  Readable extends PropertyKey,
  Unshown extends PropertyKey,
  Related extends PropertyKey,
> {
  writable: Record<Writable, true>;
  readable: Record<Readable, true>;
  /** Those that a shape has only if it names them. */
  unshown: Record<Unshown, true>;
  related: Record<Related, true>;
}

/** What an object's type says of its mapping. A mark of its own keeps a subclass that adds nothing apart from its siblings. */
export declare class Described<T = unknown, Identity = unknown> extends Entity {
  get [traits](): T;
  get [identity](): Identity;
}

/** The brands of an object of type `T`. */
export declare class BrandsOf<T> extends Entity {
  get [traits](): (T & Described)[typeof traits];
  get [identity](): (T & Described)[typeof identity];
}

export type KeysIn<T, Kind extends keyof Traits<never, never, never, never>> = Kind extends unknown
  ? T extends { readonly [traits]: Record<Kind, infer Keys> }
    ? keyof Keys & keyof T
    : never
  : never;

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

/** The values of a class's columns, expressions, synonyms and composites. */
export type ValuesOf<C> = ModelOf<C>["values"] & ModelOf<C>["readOnly"];

/** The loaded value of the attribute `Key` of class `C`. */
export type AttributeValue<C, Key> = Key extends keyof AttributesOf<C>
  ? LoadedValue<ModelOf<C>, Declared<AttributesOf<C>[Key]>>
  : ValuesOf<C>[Key & keyof ValuesOf<C>];

export type LoadedValue<Owner extends Model, Declaration> =
  Declaration extends Association<infer Rel, infer Key>
    ? Holding<Owner, Rel, AttributeValue<TargetOf<Rel>, Key>>
    : Holding<Owner, Declaration, InstanceOf<TargetOf<Declaration>>>;

export type IsQuery<Declaration> =
  Declaration extends Relation<unknown, unknown, { collection: "query" }> ? true : false;

type OrUnloaded<T> = T | Unloaded<T>;

type Attribute<Owner extends Model, Declaration> =
  IsQuery<Declaration> extends true
    ? QueryCollection<TargetOf<Declaration>>
    : OrUnloaded<LoadedValue<Owner, Declaration>>;

type Deferrable<Values, Deferred> = [Deferred] extends [never]
  ? Values
  : {
      [Key in keyof Values]: Values[Key] | (Key extends Deferred ? Unloaded<Values[Key]> : never);
    };

/** The members that a mapping gives to the objects of a class. */
export type Members<M extends Model, A, Identity = unknown> = Described<
  Traits<keyof M["values"], keyof M["readOnly"], M["hidden"] | M["aliases"], keyof A>,
  Identity
> &
  Deferrable<M["values"] & M["readOnly"], M["deferred"]> & {
    -readonly [Key in keyof A]: Attribute<M, Declared<A[Key]>>;
  };

type Given<Owner extends Model, Declaration> =
  Declaration extends Relation<unknown, unknown, { viewOnly: true }>
    ? never
    : Declaration extends Relation<"many", infer C>
      ? Iterable<InstanceOf<C>> | LoadedValue<Owner, Declaration>
      : LoadedValue<Owner, Declaration>;

type SuppliedBy<Thunk> = Thunk extends { readonly [supplies]: infer Keys } ? Keys : never;

/** The attributes that a new object must be given. */
export type RequiredKeys<M extends Model, A> = Exclude<keyof M["values"], M["optional"] | SuppliedBy<A[keyof A]>>;

type InitWith<M extends Model, A, Needed extends keyof M["values"]> = { readonly [Key in Needed]: M["values"][Key] } & {
  readonly [Key in keyof M["values"] as Key extends Needed ? never : Key]?: M["values"][Key] | undefined;
} & { readonly [Key in keyof A]?: Given<M, Declared<A[Key]>> | undefined } & (M["reflected"] extends true
    ? Record<string, unknown>
    : unknown);

/** What the constructor of a mapped class takes for a new row. */
export type Init<M extends Model, A> = InitWith<M, A, RequiredKeys<M, A>>;

/** What `merge()` needs of a row that is there already: its key. */
export type KeyedInit<M extends Model, A> = InitWith<M, A, M["primaryKey"] & keyof M["values"]>;

export type NewArguments<M extends Model, A> = [RequiredKeys<M, A>] extends [never]
  ? [init?: Init<M, A>]
  : [init: Init<M, A>];

/** An object that is given a key which the database makes stands for such a row. */
export type KeyedArguments<M extends Model, A> = [M["primaryKey"] & M["generated"]] extends [never]
  ? NewArguments<M, A>
  : [init: KeyedInit<M, A>];
